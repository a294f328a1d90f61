import { expect, test } from 'vitest';
import { loadModel } from '../../src/onnx/load.ts';
import { render } from '../../src/render/index.ts';
import { independenceOf } from '../../src/scoring/independence.ts';
import { graph, model, node, tensor, type NodeSpec } from '../models/builder.ts';
import { int64 } from '../models/values.ts';
import { scratchFolder } from '../scratch.ts';

const file = scratchFolder();

/** Of a model from x, float32[N, 4], to y. */
function verdict(nodes: readonly NodeSpec[]) {
  const initializers = {
    zero: int64([0]),
    one: int64([1]),
    two: int64([2]),
    flat: int64([-1]),
    by4: int64([-1, 4]),
    by8: int64([-1, 8]),
    four_by: int64([4, -1]),
    W: tensor('float32', [4, 4], (i) => i),
    axis0: tensor('int64', [], [0]),
    axis1: tensor('int64', [], [1]),
  };
  const onnx = model({
    opset: { '': 18, 'com.microsoft': 1 },
    inputs: { x: 'float32[N,4]' },
    outputs: { y: 'float32' },
    initializers,
    nodes,
  });
  const loaded = loadModel(file('m.onnx', onnx));
  const { inference } = render(loaded, { sourceName: 'm.onnx', weightsPath: 'weights' });
  return independenceOf(loaded.graph, inference, ['x']);
}

/** The distances of the rows of x to those of W, summed along `axis`. */
const distances = (axis: string) => [
  node('Scan', ['x', 'W'], ['same', 'all'], {
    num_scan_inputs: 1,
    body: graph({
      inputs: { state: 'float32[N,4]', row: 'float32[4]' },
      outputs: { next: 'float32[N,4]', distance: 'float32[?]' },
      nodes: [
        node('Identity', 'state', 'next'),
        node('Sub', ['state', 'row'], 'apart'),
        node('ReduceSumSquare', ['apart', axis], 'distance', { keepdims: 0 }),
      ],
    }),
  }),
  node('Transpose', 'all', 'y'),
];

test.each(
  Object.entries({
    'a dense layer': [node('MatMul', ['x', 'W'], 'h'), node('Softmax', 'h', 'y')],
    'sums along rows': [node('ReduceSum', ['x', 'one'], 's'), node('Div', ['x', 's'], 'y')],
    'running sums along rows': [node('CumSum', ['x', 'axis1'], 'y')],
    'work on the transpose': [
      node('Transpose', 'x', 't'),
      node('Softmax', 't', 's', { axis: 0 }),
      node('Transpose', 's', 'y'),
    ],
    'flattening and back': [
      node('Reshape', ['x', 'flat'], 'f'),
      node('Exp', 'f', 'e'),
      node('Reshape', ['e', 'by4'], 'y'),
    ],
    'zeros of the same shape': [
      node('Shape', 'x', 's'),
      node('ConstantOfShape', 's', 'z'),
      node('Concat', ['x', 'z'], 'y', { axis: 1 }),
    ],
    'some columns': [node('Slice', ['x', 'zero', 'two', 'one'], 'y')],
    'distances to fixed rows': [node('com.microsoft::CDist', ['x', 'W'], 'y')],
    'a scan over fixed data': distances('one'),
  }),
)('rows stay apart in %s', (_, nodes) => {
  expect(verdict(nodes)).toMatchObject({ independent: true });
});

test.each(
  Object.entries({
    'a mean of the batch': [node('ReduceMean', ['x', 'zero'], 'm'), node('Sub', ['x', 'm'], 'y')],
    'a maximum of everything': [node('ReduceMax', 'x', 'm'), node('Div', ['x', 'm'], 'y')],
    'a softmax down the columns': [node('Softmax', 'x', 'y', { axis: 0 })],
    'a softmax along the transpose': [
      node('Transpose', 'x', 't'),
      node('Softmax', 't', 's'),
      node('Transpose', 's', 'y'),
    ],
    'running sums down the columns': [node('CumSum', ['x', 'axis0'], 'y')],
    'a product with the transpose': [
      node('Transpose', 'x', 't'),
      node('MatMul', ['t', 'x'], 'g'),
      node('MatMul', ['x', 'g'], 'y'),
    ],
    'pairs of rows': [
      node('Reshape', ['x', 'by8'], 'p'),
      node('Softmax', 'p', 's'),
      node('Reshape', ['s', 'by4'], 'y'),
    ],
    'a reshape that is no transpose': [node('Reshape', ['x', 'four_by'], 'r'), node('Transpose', 'r', 'y')],
    'the number of rows': [node('Size', 'x', 'n'), node('Cast', 'n', 'f', { to: 1 }), node('Div', ['x', 'f'], 'y')],
    'a constant for each row': [node('Add', ['x', 'W'], 'y')],
    'the first rows': [node('Slice', ['x', 'zero', 'two'], 'y')],
    'rows stacked': [node('Concat', ['x', 'x'], 'y', { axis: 0 })],
    'one chosen row': [node('Gather', ['x', 'zero'], 'first'), node('Sub', ['x', 'first'], 'y')],
    'a scale taken from the batch': [
      node('DynamicQuantizeLinear', 'x', ['q', 'scale', 'point']),
      node('Cast', 'q', 'y', { to: 1 }),
    ],
    'random numbers': [node('RandomUniform', [], 'r', { shape: [4] }), node('Add', ['x', 'r'], 'y')],
    'distances between the rows': [node('com.microsoft::CDist', ['x', 'x'], 'd'), node('ReduceSum', ['d', 'one'], 'y')],
    'a scan that sums the rows': distances('zero'),
  }),
)('rows may mix in %s', (_, nodes) => {
  expect(verdict(nodes)).toMatchObject({ independent: false });
});

test('the reason names the node that mixes', () => {
  const nodes = [node('Softmax', 'x', 'share', { axis: 0 }), node('Relu', 'share', 'y')];
  expect(verdict(nodes)).toEqual({
    independent: false,
    reason: 'node "share" (Softmax) may let one row affect another',
  });
});
