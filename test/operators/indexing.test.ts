import { expect, test } from 'vitest';
import { tensor } from '../models/builder.ts';
import { expectSameAsOnnxruntime } from '../models/compare.ts';
import { agreesWithOnnxruntime, modelOf, outputOf, type Draw } from '../models/random-cases.ts';
import { int64 } from '../models/values.ts';

/** Data, and indices along one axis that may be shorter on the others. */
function elements(draw: Draw) {
  const dims = draw.dims(1, 4);
  const axis = draw.int(0, dims.length - 1);
  const shape = dims.map((dim, i) => (i === axis ? draw.int(0, 6) : draw.pick([dim, draw.int(1, dim)])));
  const indices = tensor(draw.pick(['int64', 'int32']), shape, () => draw.int(-dims[axis], dims[axis] - 1));
  return { dims, indices, axis: draw.signed(axis, dims.length) };
}

function coordinates(draw: Draw, leading: number[], sizes: number[]) {
  return tensor('int64', [...leading, sizes.length], (i) =>
    draw.int(-sizes[i % sizes.length], sizes[i % sizes.length] - 1),
  );
}

function scattered(draw: Draw, dims: number[], shape: readonly number[]) {
  const reduction = draw.pick(['none', 'add', 'mul', 'max', 'min']);
  const type = reduction === 'none' ? draw.type() : draw.pick(['float32', 'int64', 'int8']);
  // SystemDS has 0 * Inf = 0 where all are zeros, and onnxruntime's max and min keep NaN only on one side.
  const special =
    reduction === 'mul' ? [] : [Infinity, -Infinity, ...(['none', 'add'].includes(reduction) ? [NaN] : [])];
  return { reduction, data: draw.tensor(dims, type, special), updates: draw.tensor(shape, type, special) };
}

agreesWithOnnxruntime('GatherElements', (draw) => {
  const { dims, indices, axis } = elements(draw);
  return { inputs: [draw.data(dims), indices], attributes: { axis } };
});

agreesWithOnnxruntime('GatherND', (draw) => {
  const [batch, sizes] = [draw.dims(0, 2), draw.dims(1, 2)];
  const inputs = [
    draw.data([...batch, ...sizes, ...draw.dims(0, 1)]),
    coordinates(draw, [...batch, ...draw.dims(0, 2, 0)], sizes),
  ];
  return { inputs, attributes: { batch_dims: batch.length } };
});

agreesWithOnnxruntime('ScatterElements', (draw) => {
  const { dims, indices, axis } = elements(draw);
  const { reduction, data, updates } = scattered(draw, dims, indices.dims);
  const inputs = [data, indices, updates];
  if (reduction === 'none' && draw.int(0, 1)) return { operator: 'Scatter', opset: 10, inputs, attributes: { axis } };
  return { inputs, attributes: { axis, reduction } };
});

agreesWithOnnxruntime('ScatterND', (draw) => {
  const [leading, sizes, rest] = [draw.dims(0, 2, 0), draw.dims(1, 2), draw.dims(0, 2)];
  const { reduction, data, updates } = scattered(draw, [...sizes, ...rest], [...leading, ...rest]);
  return { inputs: [data, coordinates(draw, leading, sizes), updates], attributes: { reduction } };
});

agreesWithOnnxruntime('TensorScatter', (draw) => {
  const dims = draw.dims(2, 4);
  const [axis, mode] = [draw.int(1, dims.length - 1), draw.pick(['linear', 'circular'])];
  const length = draw.int(1, dims[axis]);
  const starts = draw.maybe(() =>
    tensor('int64', [dims[0]], () => draw.int(0, mode === 'linear' ? dims[axis] - length : 9)),
  );
  const inputs = [draw.data(dims, 'float32'), draw.data(dims.with(axis, length), 'float32'), starts];
  return { opset: 24, inputs, attributes: { axis: draw.signed(axis, dims.length), mode } };
});

agreesWithOnnxruntime('OneHot', (draw) => {
  const [dims, depth] = [draw.dims(1, 3, 0), draw.int(1, 5)];
  const [indexType, valueType] = draw.pick([
    ['int64', 'float32'],
    ['int64', 'int64'],
    ['int64', 'string'],
    ['float32', 'float32'],
  ]);
  const values =
    valueType !== 'string' && draw.int(0, 1) ? tensor(valueType, [2], [0, draw.int(1, 2)]) : draw.data([2], valueType);
  const inputs = [
    tensor(indexType, dims, () => draw.int(-7, 7)),
    tensor(indexType, draw.pick([[], [1]]), [depth]),
    values,
  ];
  return { inputs, attributes: { axis: draw.int(-dims.length - 1, dims.length) } };
});

agreesWithOnnxruntime('NonZero', (draw) => ({
  inputs: [draw.data(draw.dims(1, 4, 0), draw.pick(['float32', 'int64', 'bool']))],
}));

agreesWithOnnxruntime('Compress', (draw) => {
  const dims = draw.dims(1, 3, 0);
  const axis = draw.maybe(() => draw.int(-dims.length, dims.length - 1));
  return { inputs: [draw.data(dims), draw.tensor([draw.int(0, 6)], 'bool')], attributes: { axis } };
});

test('OneHot of opset 9 has no 1 for a negative index', async () => {
  const inputs = [int64([-1, 1]), int64(3), tensor('float32', [2], [0, 1])];
  expect(await outputOf({ operator: 'OneHot', opset: 9, inputs })).toEqual(
    tensor('float32', [2, 3], [0, 0, 0, 0, 1, 0]),
  );
});

test('NonZero of a scalar has no coordinates', async () => {
  expect(await outputOf({ operator: 'NonZero', inputs: [int64(3)] })).toMatchObject({ dims: [0, 1] });
});

const grid = tensor('float32', [2, 3], (i) => i);
const one = tensor('float32', [1, 1], [9]);

// Each of these would land on a cell of another row if only the place in the whole tensor were checked.
test.each([
  { operator: 'GatherElements', inputs: [grid, tensor('int64', [1, 1], [3])], attributes: { axis: 1 } },
  { operator: 'GatherND', inputs: [grid, int64([1, -4])] },
  { operator: 'ScatterElements', inputs: [grid, tensor('int64', [1, 1], [3]), one], attributes: { axis: 1 } },
  { operator: 'ScatterND', inputs: [grid, tensor('int64', [1, 1, 2], [0, 3]), one] },
  {
    operator: 'TensorScatter',
    opset: 24,
    inputs: [grid, tensor('float32', [2, 1], [9, 9]), int64([3, 0])],
    attributes: { axis: 1 },
  },
])('$operator refuses an index beyond its axis', async (spec) => {
  await expect(outputOf(spec)).rejects.toThrow(/out of range/);
  await expect(outputOf(spec, 'constant')).rejects.toThrow(/is outside an axis of 3/);
});

// onnxruntime's threads race where many updates meet, so the expected values come from a plain loop.
test.each([
  ['none', (_: number, update: number) => update],
  ['add', (a: number, b: number) => a + b],
  ['max', Math.max],
])('ScatterND with reduction %s takes in thousands of updates for a few rows', async (reduction, combine) => {
  const [count, expected] = [5000, Array.from({ length: 300 }, () => 0)];
  const [rowOf, valueOf] = [(i: number) => (i * i) % 293, (i: number) => (i * 7919) % 1009];
  for (let i = 0; i < count; i++) expected[rowOf(i)] = combine(expected[rowOf(i)], valueOf(i));
  const inputs = [
    tensor('float32', [300], () => 0),
    tensor('int64', [count, 1], rowOf),
    tensor('float32', [count], valueOf),
  ];
  expect(await outputOf({ operator: 'ScatterND', inputs, attributes: { reduction } })).toEqual(
    tensor('float32', [300], expected),
  );
});

// SystemDS has its own ways with a size that turns out to be 0.
test.each([
  {
    operator: 'GatherND',
    inputs: [tensor('int32', [1, 3], [1, 2, 3]), tensor('int64', [1, 1, 0, 1], [])],
    attributes: { batch_dims: 1 },
  },
  {
    operator: 'ScatterND',
    inputs: [tensor('string', [1, 3], ['a', 'b', 'c']), tensor('int64', [0, 1], []), tensor('string', [0, 3], [])],
  },
  {
    operator: 'NonMaxSuppression',
    inputs: [tensor('float32', [2, 0, 4], []), tensor('float32', [2, 1, 0], []), int64([5])],
  },
])('$operator takes inputs that are empty at run time', async (spec) => {
  await expectSameAsOnnxruntime(...modelOf(spec, () => 'symbolic'));
});
