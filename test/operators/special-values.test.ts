// NaN, infinities, signed zeros and tensors without cells, where one operator meets the next and an engine rewrites the two.
import { describe, expect, test } from 'vitest';
import type { TensorValue } from '../../src/onnx/graph.ts';
import { floats, graph, model, node, tensor, type ModelSpec, type NodeSpec } from '../models/builder.ts';
import { expectSameAsOnnxruntime, runModel } from '../models/compare.ts';
import { int64, ones, vector } from '../models/values.ts';

type Tensors = Record<string, TensorValue>;

/** Every axis of the inputs is free. */
function agrees(nodes: NodeSpec[], feeds: Tensors, initializers: Tensors = {}, more: Partial<ModelSpec> = {}) {
  const declared = Object.entries(feeds).map(([name, x]) => [name, `${x.type}[${x.dims.map(() => '?').join()}]`]);
  const inputs = Object.fromEntries(declared);
  return expectSameAsOnnxruntime(model({ opset: 21, inputs, outputs: ['y'], nodes, initializers, ...more }), feeds);
}

const scalar = (value: number, type: TensorValue['type'] = 'float32') => tensor(type, [], [value]);

describe.each(['Less', 'Greater', 'LessOrEqual', 'GreaterOrEqual'])('%s of NaN', (comparison) => {
  const x = vector([NaN, -1, 0, 1]);
  const compared = [node(comparison, ['x', 'zero'], 'c'), node('Cast', 'c', 'n', { to: 7 })];

  test('equals 0 and FALSE', async () => {
    const constants = { zero: scalar(0), k: int64(0), no: scalar(0, 'bool') };
    await agrees([...compared, node('Equal', ['n', 'k'], 'y')], { x }, constants);
    await agrees([...compared, node('Equal', ['no', 'c'], 'y')], { x }, constants);
    await agrees([...compared, node('Equal', ['n', 'k'], 'y')], { x, k: int64(0) }, { zero: scalar(0) });
  });

  test('is imputed as a 0', async () => {
    const impute = node('ai.onnx.ml::Imputer', 'f', 'y', { imputed_value_floats: floats([7]) });
    const nodes = [compared[0], node('Cast', 'c', 'f', { to: 1 }), impute];
    await agrees(nodes, { x }, { zero: scalar(0) }, { opset: { '': 21, 'ai.onnx.ml': 3 } });
  });
});

test('a comparison of scalars is a number once it is cast', async () => {
  await agrees([node('Less', ['a', 'b'], 'c'), node('Cast', 'c', 'y', { to: 1 })], { a: scalar(1), b: scalar(2) });
});

describe.each(['int64', 'int32'] as const)('an %s has no negative zero', (type) => {
  const inverted = [node('Cast', 'n', 'f', { to: 1 }), node('Reciprocal', 'f', 'y')];
  const x = vector([0, -1, -3, 2], type);

  test.each([
    ['Neg', node('Neg', 'x', 'n')],
    ['Mul', node('Mul', ['x', 'k'], 'n')],
    ['Div', node('Div', ['x', 'k'], 'n')],
    ['Mod', node('Mod', ['x', 'k'], 'n', { fmod: 1 })],
  ])('after %s, of inputs or of constants', async (_, first) => {
    await agrees([first, ...inverted], { x }, { k: scalar(-3, type) });
    await agrees([first, ...inverted], {}, { x, k: scalar(-3, type) });
  });

  test('after a cast', async () => {
    const [nodes, x] = [[node('Cast', 'x', 'n', { to: type === 'int64' ? 7 : 6 }), ...inverted], vector([-0.5, -0, 2])];
    await agrees(nodes, { x });
    await agrees(nodes, {}, { x });
  });
});

test.each(['ReduceSum', 'ReduceMean', 'ReduceL1', 'ReduceL2', 'ReduceSumSquare', 'ReduceProd'])(
  '%s keeps NaN beside an infinity',
  async (operator) => {
    const x = tensor('float32', [3, 3], [NaN, Infinity, 1, Infinity, -Infinity, 1, 1, 1, Infinity]);
    for (const axes of [[0], [1], [0, 1]])
      await agrees([node(operator, ['x', 'axes'], 'y')], { x }, { axes: int64(axes) });
  },
);

test.each([0, -1, -0.5, 2])('zeros to the power %d, as a constant or an input', async (exponent) => {
  const nodes = [node('Sub', ['x', 'x'], 'zeros'), node('Pow', ['zeros', 'k'], 'y')];
  await agrees(nodes, { x: ones([2, 2]) }, { k: scalar(exponent) });
  await agrees(nodes, { x: ones([2, 2]), k: scalar(exponent) });
  const x = tensor('float32', [30, 30], (i) => (i % 31 === 0 ? 4 : 0));
  await agrees([node('Pow', ['x', 'k'], 'y')], { x }, { k: scalar(exponent) });
});

test('RMSNormalization keeps NaN beside an infinity', async () => {
  const nodes = [node('RMSNormalization', ['x', 'scale'], 'y')];
  await agrees(nodes, { x: tensor('float32', [1, 3], [NaN, Infinity, 1]) }, { scale: ones([3]) }, { opset: 23 });
});

describe('an input without cells', () => {
  const x = tensor('int64', [4, 0], []);

  test('has remainders, and sums with multiples of itself', async () => {
    await agrees([node('Mod', ['x', 'k'], 'y')], { x }, { k: int64(3) });
    for (const sum of [node('Add', ['m', 'x'], 'y'), node('Add', ['x', 'm'], 'y'), node('Sub', ['x', 'm'], 'y')])
      await agrees([node('Mul', ['x', 'k'], 'm'), sum], { x: ones([4, 0]) }, { k: scalar(3) });
  });

  test('has a mean with itself', () => agrees([node('Mean', ['x', 'x', 'x'], 'y')], { x: ones([4, 0]) }));

  test.each(['ReduceMax', 'ReduceMin', 'ReduceProd'])('gives the identity of %s', async (operator) => {
    const nodes = [node(operator, ['x', 'axes'], 'y')];
    await agrees(nodes, { x: ones([2, 0]) }, { axes: int64([1]) });
    await agrees(nodes, { x: ones([0, 2]) }, { axes: int64([0]) });
  });
});

test.each<[string, NodeSpec[], Tensors]>([
  ['a row is added', [node('Add', ['kept', 'k'], 'y')], { k: vector([1, 2, 3, 4]) }],
  ['it is divided by a row', [node('Div', ['kept', 'k'], 'y')], { k: vector([1, 2, 3, 4]) }],
  ['its columns are sliced', [node('Slice', ['kept', 'k', 'end', 'k'], 'y')], { k: int64([3]), end: int64([4]) }],
  ['it is convolved', [node('Conv', ['kept', 'k'], 'y')], { k: ones([2, 1, 2, 2]) }],
  ['it is pooled', [node('MaxPool', 'kept', 'y', { kernel_shape: [2, 2] })], {}],
  ['it meets Softmax', [node('Softmax', 'kept', 'y')], {}],
])('a selection may keep nothing before %s', async (_, rest, initializers) => {
  const inputs = { x: 'float32[N,1,4,4]', when: 'bool[N]' };
  const nodes = [node('Compress', ['x', 'when'], 'kept', { axis: 0 }), ...rest];
  const sets = [0, 1].map((keeps) => ({ x: ones([2, 1, 4, 4]), when: vector([keeps, 0], 'bool') }));
  await expectSameAsOnnxruntime(model({ inputs, outputs: ['y'], nodes, initializers }), sets);
});

test('a loop without turns leaves its state as it was', async () => {
  const nodes = [node('Identity', 'go', 'again'), node('Constant', [], 'next', { value: vector([0, 0, 0]) })];
  const body = graph({
    inputs: { i: 'int64[]', go: 'bool[]', state: 'float32[?]' },
    outputs: ['again', 'next'],
    nodes,
  });
  const main = [node('Loop', ['count', '', 'x'], 'last', { body }), node('Add', ['last', 'last'], 'y')];
  for (const count of [0, 2]) await agrees(main, { x: vector([1, 2]), count: int64(count) });
});

test('an item of a sequence may be a scalar', async () => {
  const nodes = [node('SplitToSequence', 'x', 'parts'), node('SequenceAt', ['parts', 'at'], 'y')];
  for (const type of ['int64', 'float32'] as const) await agrees(nodes, { x: vector([3, 4], type) }, { at: int64(1) });
});

test('a sequence holds a value whose rank depends on a branch', async () => {
  const arm = (inner: NodeSpec) => graph({ outputs: ['r'], nodes: [inner] });
  const arms = { then_branch: arm(node('Neg', 'x', 'r')), else_branch: arm(node('Unsqueeze', ['x', 'axes'], 'r')) };
  const nodes = [
    node('If', 'when', 'v', arms),
    node('SequenceConstruct', ['v', 'v'], 'both'),
    node('ConcatFromSequence', 'both', 'y', { axis: 0 }),
  ];
  for (const when of [0, 1])
    await agrees(nodes, { x: vector([1, 2]), when: scalar(when, 'bool') }, { axes: int64([0]) });
});

describe('Slice backward', () => {
  const slicing = [node('Slice', ['x', 'start', 'end', 'axis', 'step'], 'y')];
  const bounds = (start: bigint, end: bigint) => ({
    start: vector([start], 'int64'),
    end: vector([end], 'int64'),
    axis: int64([0]),
    step: int64([-1]),
  });

  test.each([2n ** 63n - 1n, 2n ** 31n - 1n, 2n ** 31n])('to %s', async (end) => {
    await agrees(slicing, { x: vector([1, 2, 3]) }, bounds(-1n, end));
    await agrees(slicing, {}, { x: vector([1, 2, 3]), ...bounds(-1n, end) });
  });

  test('to the largest int32, given at run time', async () => {
    const { end, ...rest } = bounds(-1n, 2n ** 31n - 1n);
    await agrees(slicing, { x: vector([1, 2, 3]), end }, rest);
  });

  test('along an axis without entries', () => agrees(slicing, { x: vector([]) }, bounds(-(2n ** 63n), 0n)));
});

test("Reshape copies a dimension for another tensor's size of 0", async () => {
  const nodes = [
    node('Shape', 'other', 'size'),
    node('Concat', ['size', 'rest'], 'shape', { axis: 0 }),
    node('Reshape', ['x', 'shape'], 'y'),
  ];
  for (const length of [0, 3]) await agrees(nodes, { x: ones([2, 3]), other: ones([length]) }, { rest: int64([-1]) });
});

test('an error names the node, and the text that is no number', async () => {
  const nodes = [node('Cast', 'x', 'y', { to: 1 }, { name: 'to_number' })];
  const bytes = model({ inputs: { x: 'string[N]' }, outputs: ['y'], nodes });
  await expect(runModel(bytes, { x: vector(['1', 'Ten', '2'], 'string') })).rejects.toThrow(
    'Cast "to_number": "Ten" is not a number',
  );
});
