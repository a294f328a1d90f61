import { ScriptError } from '../../errors.ts';
import { tabulate, transposed, type Panel } from './panel.ts';

export type ComplexPanel = readonly [real: Panel, imaginary: Panel];

/** The discrete Fourier transform of each row, in place, by radix-2 butterflies. The inverse divides by the length. */
export function transformRows(signal: ComplexPanel, inverse: boolean): ComplexPanel {
  const [{ cols: n, cells: re }, { cells: im }] = signal;
  if (n < 1 || (n & (n - 1)) !== 0)
    throw new ScriptError(`a Fourier transform needs a length that is a power of 2, not ${n}`);
  // The cosine is taken as a sine so that a quarter turn gives exactly 0.
  const cos = Float64Array.from({ length: n / 2 }, (_, k) => Math.sin(Math.PI * (0.5 - (2 * k) / n)));
  const sin = cos.map((_, k) => (inverse ? 1 : -1) * Math.sin((2 * Math.PI * k) / n));
  const mirrored = new Int32Array(n);
  for (let i = 1; i < n; i++) mirrored[i] = (mirrored[i >> 1] >> 1) | (i & 1 ? n >> 1 : 0);
  for (let start = 0; start < re.length; start += n) {
    for (let p = start; p < start + n; p++) {
      const q = start + mirrored[p - start];
      if (p < q) [re[p], re[q], im[p], im[q]] = [re[q], re[p], im[q], im[p]];
    }
    for (let half = 1, step = n / 2; half < n; half *= 2, step /= 2) {
      for (let group = start; group < start + n; group += 2 * half) {
        for (let p = group, q = group + half, k = 0; p < group + half; p++, q++, k += step) {
          const turnedRe = re[q] * cos[k] - im[q] * sin[k];
          const turnedIm = re[q] * sin[k] + im[q] * cos[k];
          re[q] = re[p] - turnedRe;
          im[q] = im[p] - turnedIm;
          re[p] += turnedRe;
          im[p] += turnedIm;
        }
      }
    }
  }
  if (inverse) for (const cells of [re, im]) for (let p = 0; p < cells.length; p++) cells[p] /= n;
  return signal;
}

/** The two-dimensional transform. */
export function transformPlane(signal: ComplexPanel, inverse: boolean): ComplexPanel {
  const flipped = ([re, im]: ComplexPanel): ComplexPanel => [transposed(re), transposed(im)];
  return flipped(transformRows(flipped(transformRows(signal, inverse)), inverse));
}

/** The transforms of overlapping windows along each row, side by side. The last window is filled up with zeros. */
export function transformWindows([re, im]: ComplexPanel, size: number, overlap: number): ComplexPanel {
  if (overlap < 0 || overlap >= size) throw new ScriptError(`windows of ${size} cannot overlap by ${overlap}`);
  const { rows, cols } = re;
  const hop = size - overlap;
  const count = Math.max(Math.ceil((cols - overlap) / hop), 0);
  const windows = ({ cells }: Panel): Panel =>
    tabulate(rows * count, size, (window, i) => {
      const col = (window % count) * hop + i;
      return col < cols ? cells[Math.floor(window / count) * cols + col] : 0;
    });
  const joined = ({ cells }: Panel): Panel => ({ rows, cols: count * size, cells });
  const [real, imaginary] = transformRows([windows(re), windows(im)], false);
  return [joined(real), joined(imaginary)];
}
