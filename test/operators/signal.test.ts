import { expect, test } from 'vitest';
import { tensor } from '../models/builder.ts';
import { agreesWithOnnxruntime, outputOf } from '../models/random-cases.ts';
import { int64 } from '../models/values.ts';

// onnxruntime's transforms run in float32.
const TOLERANCE = { rtol: 1e-3, atol: 1e-3 };

agreesWithOnnxruntime(
  'DFT',
  (draw) => {
    const [inverse, onesided, others] = [draw.int(0, 1), draw.int(0, 1), draw.dims(1, 2, 1, 3)];
    const axis = draw.int(0, others.length);
    const dims = [...others.toSpliced(axis, 0, draw.pick([2, 5, 8, 12, 135])), onesided ? 1 + inverse : draw.int(1, 2)];
    // onnxruntime departs from numpy where a one-sided spectrum has more or fewer bins than the length needs.
    const [least, most] = inverse && onesided ? [2 * dims[axis] - 2, 2 * dims[axis] - 1] : [2, 17];
    const [x, length] = [draw.tensor(dims), draw.maybe(() => int64(draw.int(least, most)))];
    if (draw.int(0, 1)) return { opset: 17, inputs: [x, length], attributes: { inverse, onesided, axis } };
    return { inputs: [x, length, int64(draw.signed(axis, dims.length))], attributes: { inverse, onesided } };
  },
  TOLERANCE,
);

agreesWithOnnxruntime(
  'STFT',
  (draw) => {
    const [length, onesided] = [draw.int(2, 12), draw.int(0, 1)];
    const signal = draw.tensor([draw.int(1, 3), length + draw.int(0, 20), onesided ? 1 : draw.int(1, 2)]);
    const window = signal.dims[2] === 1 ? draw.maybe(() => draw.tensor([length])) : undefined;
    const inputs = [signal, int64(draw.int(1, 5)), window, window && draw.int(0, 1) ? undefined : int64(length)];
    return { inputs, attributes: { onesided } };
  },
  TOLERANCE,
);

agreesWithOnnxruntime('Each window', (draw) => ({
  operator: draw.pick(['HannWindow', 'HammingWindow', 'BlackmanWindow']),
  inputs: [int64(draw.int(2, 50))],
  attributes: { periodic: draw.int(0, 1), output_datatype: draw.pick([undefined, 1, 11]) },
}));

agreesWithOnnxruntime('MelWeightMatrix', (draw) => {
  const rate = draw.pick([8000, 16000, 44100]);
  const edges = [draw.pick([0, 20, 125]), rate / draw.pick([2, 3])].map((hertz) => tensor('float32', [], [hertz]));
  return { inputs: [int64(draw.int(1, 40)), int64(draw.pick([16, 64, 400, 512])), int64(rate), ...edges] };
});

// A square matrix of 60,000 would take 29 GB. 2,053 is a prime, and 262 is 2 x 131.
test.each([60_000, 2053, 262])('a pure tone of %i samples has all its weight in one bin', async (n) => {
  const bin = 101;
  const angle = (i: number) => (2 * Math.PI * bin * i) / n;
  const tone = tensor('float64', [1, n, 2], (i) => (i % 2 ? Math.sin : Math.cos)(angle(i >> 1)));
  const y0 = await outputOf({ operator: 'DFT', inputs: [tone] }, 'symbolic');
  const cells = Array.from(y0.data as Float64Array);
  expect(cells).toHaveLength(2 * n);
  expect(cells.filter((value, i) => !(Math.abs(value - (i === 2 * bin ? n : 0)) < 1e-6))).toEqual([]);
});

test('the inverse of a one-sided spectrum adds or drops bins to fit its length', async () => {
  for (const bins of [2, 5]) {
    // Bin 1 is a cosine of one period. Bins 3 and 4 are beyond a signal of 4 samples.
    const spectrum = tensor('float32', [1, bins, 2], (i) => Number(i === 2 || i > 5));
    const spec = { operator: 'DFT', inputs: [spectrum, int64(4)], attributes: { inverse: 1, onesided: 1 } };
    const y0 = await outputOf(spec, 'symbolic');
    expect([...y0.data]).toEqual([0.5, 0, -0.5, 0].map((value) => expect.closeTo(value, 9)));
  }
});
