import { expect, test } from 'vitest';
import { tensor } from '../models/builder.ts';
import { agreesWithOnnxruntime, outputOf } from '../models/random-cases.ts';
import { int64 } from '../models/values.ts';

agreesWithOnnxruntime('DepthToSpace', (draw) => {
  const [[n, c, h, w], blocksize] = [draw.dims(4, 4, 1, 3), draw.int(1, 3)];
  const x = draw.data([n, c * blocksize ** 2, h, w], 'float32');
  return { inputs: [x], attributes: { blocksize, mode: draw.pick(['DCR', 'CRD']) } };
});

agreesWithOnnxruntime('SpaceToDepth', (draw) => {
  const [[n, c, h, w], blocksize] = [draw.dims(4, 4, 1, 3), draw.int(1, 3)];
  return { inputs: [draw.data([n, c, h * blocksize, w * blocksize], 'float32')], attributes: { blocksize } };
});

agreesWithOnnxruntime('ReverseSequence', (draw) => {
  const [dims, time] = [draw.dims(2, 4), draw.int(0, 1)];
  const lengths = tensor('int64', [dims[1 - time]], () => draw.int(0, dims[time]));
  return { inputs: [draw.data(dims), lengths], attributes: { time_axis: time, batch_axis: 1 - time } };
});

agreesWithOnnxruntime('Trilu', (draw) => ({
  inputs: [
    draw.data(draw.dims(2, 4, 0), draw.pick(['float32', 'int64', 'bool'])),
    draw.maybe(() => int64(draw.int(-5, 5))),
  ],
  attributes: { upper: draw.int(0, 1) },
}));

test.each([4, -1])('ReverseSequence refuses a length of %i for 3 steps', async (length) => {
  const spec = { operator: 'ReverseSequence', inputs: [tensor('float32', [3, 1], [1, 2, 3]), int64([length])] };
  await expect(outputOf(spec)).rejects.toThrow(/a length must be from 0/);
});

test('SpaceToDepth refuses an image that its blocks do not cover', async () => {
  const spec = {
    operator: 'SpaceToDepth',
    inputs: [tensor('float32', [1, 1, 3, 2], (i) => i)],
    attributes: { blocksize: 2 },
  };
  await expect(outputOf(spec, 'symbolic')).rejects.toThrow(/height must be a multiple of 2/);
});
