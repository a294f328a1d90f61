import { expect, test } from 'vitest';
import { float, floats, ints, tensor } from '../models/builder.ts';
import { agreesWithOnnxruntime, outputOf, type Case, type Draw } from '../models/random-cases.ts';
import { times, vector } from '../models/values.ts';

const agrees = (name: string, make: (draw: Draw) => Case) =>
  agreesWithOnnxruntime(name, (draw) => ({ opset: draw.int(7, 9), ...make(draw) }), undefined, 1 / 4);
const factor = (draw: Draw) => float(draw.int(-9, 9) / 5);

for (const name of ['Affine', 'ParametricSoftplus', 'ScaledTanh']) {
  agrees(name, (draw) => ({
    inputs: [draw.tensor(draw.dims(0, 3))],
    attributes: { alpha: factor(draw), beta: factor(draw) },
  }));
}

agrees('Scale', (draw) => ({
  inputs: [draw.tensor(draw.dims(0, 3))],
  attributes: { scale: draw.maybe(() => factor(draw)) },
}));

agrees('ImageScaler', (draw) => {
  const dims = draw.dims(4, 4);
  const bias = floats(times(dims[1], () => draw.int(-9, 9) / 5));
  return { inputs: [draw.tensor(dims)], attributes: { scale: draw.maybe(() => factor(draw)), bias } };
});

agrees('Crop', (draw) => ({
  inputs: [draw.data([...draw.dims(2, 2, 1, 2), ...draw.dims(2, 2, 5, 6)], 'float32')],
  attributes: { border: ints(times(4, () => draw.int(0, 2))), scale: draw.maybe(() => ints(draw.dims(2, 2, 1, 3))) },
}));

agrees('DynamicSlice', (draw) => {
  const dims = draw.dims(1, 3);
  const axes = draw.shuffled(dims.length).slice(0, draw.int(1, dims.length));
  const bounds = () =>
    vector(
      axes.map(() => draw.int(-5, 5)),
      'int64',
    );
  return { inputs: [draw.data(dims), bounds(), bounds(), draw.maybe(() => vector(axes, 'int64'))] };
});

test.each(['MemcpyFromHost', 'MemcpyToHost'])('%s gives its input', async (operator) => {
  const { data } = await outputOf({ operator, inputs: [vector([1, -2], 'float32')] });
  expect([...data]).toEqual([1, -2]);
});

test.each([
  ['ImageScaler', { bias: floats([1, 2]) }, 'one entry for each channel'],
  ['Crop', { border: [2, 0, 1, 0] }, 'reaches beyond axis 3'],
  ['Crop', { border: [0, 1, 0, 0], scale: [2, 2] }, 'reaches beyond axis 2'],
  ['Crop', { border: [1] }, 'needs 4'],
])('%s with %o is refused', async (operator, attributes, message) => {
  const inputs = [tensor('float32', [1, 3, 2, 2], () => 1)];
  await expect(outputOf({ operator, opset: 8, inputs, attributes }, 'symbolic')).rejects.toThrow(message);
});
