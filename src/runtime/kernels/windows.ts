import type { Storage } from './storage.ts';

/**
 * A sliding window as offsets into one padded channel. A "row" runs along the last axis. Output cell x of row r reads
 * the cells at `outputRows[r] + x * step + taps[t]`.
 */
export interface WindowLayout {
  readonly inputCells: number;
  readonly paddedCells: number;
  readonly outputCells: number;
  readonly inputWidth: number;
  readonly outputWidth: number;
  readonly step: number;
  /** Where each row of the input lies in the padded channel. */
  readonly inputRows: Int32Array;
  readonly outputRows: Int32Array;
  readonly taps: Int32Array;
}

export interface Convolution {
  readonly input: Storage;
  readonly weights: Storage;
  readonly output: Storage;
  readonly images: number;
  readonly channels: number;
  readonly filters: number;
  readonly groups: number;
}

function pad(input: Storage, plane: number, layout: WindowLayout, value: number): Float64Array {
  const padded = new Float64Array(layout.paddedCells).fill(value);
  layout.inputRows.forEach((offset, row) => {
    const start = plane * layout.inputCells + row * layout.inputWidth;
    padded.set(input.cells.subarray(start, start + layout.inputWidth), offset);
  });
  return padded;
}

export function convolveCells(job: Convolution, layout: WindowLayout): void {
  const { outputRows, outputWidth, outputCells, step, taps } = layout;
  const channels = job.channels / job.groups;
  const filters = job.filters / job.groups;
  const output = job.output.cells.fill(0);
  for (let plane = 0; plane < job.images * job.channels; plane++) {
    const padded = pad(job.input, plane, layout, 0);
    const first = Math.floor(plane / channels) * filters;
    for (let target = first; target < first + filters; target++) {
      for (let tap = 0; tap < taps.length; tap++) {
        const weight = job.weights.cells[((target % job.filters) * channels + (plane % channels)) * taps.length + tap];
        for (let row = 0, i = target * outputCells; row < outputRows.length; row++) {
          for (let x = 0; x < outputWidth; x++) output[i++] += weight * padded[outputRows[row] + x * step + taps[tap]];
        }
      }
    }
  }
}

export function poolCells(
  op: 'max' | 'average',
  input: Storage,
  output: Storage,
  planes: number,
  layout: WindowLayout,
): void {
  const start = op === 'max' ? -Infinity : 0;
  for (let plane = 0, i = 0; plane < planes; plane++) {
    const padded = pad(input, plane, layout, start);
    for (const row of layout.outputRows) {
      for (let x = 0; x < layout.outputWidth; x++) {
        let value = start;
        for (const tap of layout.taps) {
          const cell = padded[row + x * layout.step + tap];
          value = op === 'max' ? Math.max(value, cell) : value + cell;
        }
        output.cells[i++] = op === 'max' ? value : value / layout.taps.length;
      }
    }
  }
}
