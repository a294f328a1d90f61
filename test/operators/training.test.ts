// onnxruntime has none of the training operators, so gradients are checked against central differences.
import { expect, test } from 'vitest';
import type { TensorValue } from '../../src/onnx/graph.ts';
import { float, graph, model, node, tensor, type AttributeSpec } from '../models/builder.ts';
import { runModel } from '../models/compare.ts';
import { modelOf } from '../models/random-cases.ts';
import { int64, vector } from '../models/values.ts';

const TRAINING = 'ai.onnx.preview.training';
const opset = { '': 18, [TRAINING]: 1 };
const STEP = 1e-6;

const wave = (dims: readonly number[], phase: number, level = 0) =>
  tensor('float64', dims, (i) => level + Math.sin(i * i + 2 * phase + 1));
const cells = (value) => [...value.data];
const dot = (a, b) => cells(a).reduce((sum, cell, i) => sum + cell * b.data[i], 0);

/** An input is a variable of the given shape, or else a constant. */
type Row = [string, (number[] | TensorValue)[], Record<string, AttributeSpec>?];

const labels = tensor('int64', [2, 2], [0, 2, 1, 2]);
// prettier-ignore
const rows: Row[] = [
  ...['Add', 'Sub', 'Mul', 'Div', 'Pow', 'Sum', 'Mean'].map((name): Row => [name, [[2, 1, 3], [2, 1]]]),
  ...'Neg Abs Reciprocal Sqrt Exp Log Sin Cos Erf Tanh Sigmoid Softplus Relu LeakyRelu Identity Flatten GlobalAveragePool'
    .split(' ')
    .map((name): Row => [name, [[2, 2, 3]]]),
  ...['Softmax', 'LogSoftmax'].map((name): Row => [name, [[2, 3, 2]], { axis: -2 }]),
  ...['Sum', 'Mean', 'SumSquare', 'Max', 'Min'].map((name): Row => [`Reduce${name}`, [[2, 3, 2], int64([0, -1])], { keepdims: 0 }]),
  ['Where', [tensor('bool', [2, 1], [1, 0]), [3], [2, 3]]],
  ['Expand', [[3, 1], int64([2, 3, 2])]],
  ['Transpose', [[2, 3, 4]], { perm: [1, 2, 0] }],
  ['Concat', [[2, 1], [2, 3], [2, 2]], { axis: -1 }],
  ['Gather', [[2, 3, 2], tensor('int64', [2, 2], [0, -1, 2, 0])], { axis: 1 }],
  ['MatMul', [[2, 3, 4], [4, 2]]],
  ['MatMul', [[2, 1, 3, 4], [2, 4, 2]]],
  ['MatMul', [[4], [2, 4, 3]]],
  ['MatMul', [[3, 4], [4]]],
  ['Gemm', [[4, 3], [4, 2], [2]], { transA: 1, alpha: 0.5, beta: 1.5 }],
  ['Gemm', [[3, 4], [2, 4]], { transB: 1 }],
  ['Conv', [[2, 4, 5, 4], [6, 2, 2, 3], [6]], { group: 2, pads: [1, 0, 0, 2], strides: [2, 1], dilations: [1, 2] }],
  ['NegativeLogLikelihoodLoss', [[2, 3, 2], labels], { reduction: 'none' }],
  ['SoftmaxCrossEntropyLoss', [[2, 3, 2], labels, wave([3], 0, 2)], { ignore_index: 1 }],
];

test.each(rows)('the gradient of %s is its slope (%#)', async (operator, operands, attributes = {}) => {
  const level = ['Pow', 'Div', 'Reciprocal', 'Sqrt', 'Log'].includes(operator) ? 2 : 0;
  const [inputs, initializers, feeds, directions] = [{}, {}, {}, {}];
  const names = operands.map((_, i) => `x${i}`);
  operands.forEach((operand, i) => {
    const name = names[i];
    if (!Array.isArray(operand)) return void (initializers[name] = operand);
    directions[name] = wave(operand, i + 7);
    for (const [suffix, step] of [
      ['', 0],
      ['_up', STEP],
      ['_down', -STEP],
    ] as const) {
      inputs[name + suffix] = `float64[${operand.with(0, '?' as never).join()}]`;
      const { data } = wave(operand, i, level);
      feeds[name + suffix] = tensor('float64', operand, (at) => Number(data[at]) + step * directions[name].data[at]);
    }
  });
  const xs = Object.keys(directions);
  // The sine gives each cell of the result a gradient of its own.
  const forward = (suffix: string) => [
    node(
      operator,
      names.map((name) => (xs.includes(name) ? name + suffix : name)),
      `z${suffix}`,
      attributes,
    ),
    node('Sin', `z${suffix}`, `y${suffix}`),
  ];
  const slopes = xs.map((name) => `d${name}`);
  const nodes = [...['', '_up', '_down'].flatMap(forward), node(`${TRAINING}::Gradient`, xs, slopes, { xs, y: 'y' })];
  const outputs = await runModel(
    model({ opset, inputs, initializers, outputs: [...slopes, 'y_up', 'y_down'], nodes }),
    feeds,
  );

  const [up, down] = [outputs.y_up, outputs.y_down].map((y) => cells(y).reduce((a, b) => a + b));
  expect(slopes.map((name) => outputs[name].dims)).toEqual(xs.map((name) => feeds[name].dims));
  expect(xs.reduce((sum, name) => sum + dot(outputs[`d${name}`], directions[name]), 0)).toBeCloseTo(
    (up - down) / (2 * STEP),
    5,
  );
});

function gradientOf(nodes, at: string[], attributes) {
  const gradient = node(
    `${TRAINING}::Gradient`,
    at,
    attributes.xs.map((name) => `d${name}`),
    attributes,
  );
  const inputs = { a: 'float32[2]', b: 'float32[2]' };
  const bytes = model({ opset, inputs, outputs: attributes.xs.map((name) => `d${name}`), nodes: [...nodes, gradient] });
  return runModel(bytes, { a: vector([1, 2]), b: vector([5, 7]) });
}

test('a gradient is taken by an inner value, at the point that the inputs give', async () => {
  const nodes = [node('Floor', 'a', 'h'), node('Mul', ['h', 'h'], 'y')];
  expect(await gradientOf(nodes, ['b', 'a'], { xs: ['h', 'b'], y: 'y' })).toEqual({
    dh: vector([10, 14]),
    db: vector([0, 0]),
  });
});

test('an operator without a derivative is refused only between xs and y', async () => {
  const nodes = [node('Floor', 'a', 'h'), node('Mul', ['h', 'b'], 'y')];
  expect(await gradientOf(nodes, ['b', 'a'], { xs: ['b'], zs: ['a'], y: 'y' })).toEqual({ db: vector([1, 2]) });
  await expect(gradientOf(nodes, ['a', 'b'], { xs: ['a'], zs: ['b'], y: 'y' })).rejects.toThrow(
    'cannot differentiate through this Floor',
  );
});

test('a gradient of a value in an outer graph is refused', async () => {
  const gradient = node(`${TRAINING}::Gradient`, 'a', 'slope', { xs: ['a'], y: 'y' });
  const arm = graph({ outputs: ['slope'], nodes: [gradient] });
  const nodes = [node('Exp', 'a', 'y'), node('If', 'flag', 'z', { then_branch: arm, else_branch: arm })];
  const bytes = model({ opset, inputs: { a: 'float32[2]', flag: 'bool[]' }, outputs: ['y', 'z'], nodes });
  await expect(runModel(bytes)).rejects.toThrow('"y" must be a value of the graph that holds this node');
});

const [half, zero] = [0.5, float(0)];

// With the rate 2, x = 10 and the gradient 4.
test.each([
  // The squares become 9 + 16 = 25, and the rate 2 / (1 + 2 * 0.5).
  ['Adagrad', 2, [9], { decay_factor: half, epsilon: zero }, [10 - 4 / 5, 25]],
  // The moments become 3 and 9, and the rate 2 * sqrt(0.5) / 0.5.
  ['Adam', 1, [2, 2], { alpha: half, beta: half, epsilon: zero }, [10 - 4 * Math.SQRT1_2, 3, 9]],
  ['Adam', 0, [2, 2], { alpha: half, beta: half, epsilon: zero, norm_coefficient_post: half }, [4, 3, 9]],
  // The penalty makes the gradient 9, of which beta takes half after the first step.
  ['Momentum', 1, [2], { mode: 'standard', alpha: half, beta: half, norm_coefficient: half }, [-1, 5.5]],
  ['Momentum', 0, [2], { mode: 'nesterov', alpha: half, beta: half, norm_coefficient: half }, [-18, 10]],
])('%s takes step %i', async (name, count, state, attributes, expected) => {
  const inputs = [
    tensor('float32', [], [2]),
    int64(count),
    ...[10, 4, ...state].map((value) => vector([value, value])),
  ];
  const spec = { operator: `${TRAINING}::${name}`, opset, inputs, attributes, outputs: expected.length };
  const outputs = await runModel(...modelOf(spec, () => 'symbolic'));
  expect(Object.values(outputs)).toEqual(expected.map((value) => vector([value, value])));
});
