import { test } from 'vitest';
import { attention, cachedAttention } from '../models/attention.ts';
import { model, node, tensor } from '../models/builder.ts';
import { Sketch } from '../models/sketch.ts';
import { file } from './agreement.ts';
import { expectRoundTrip } from './round-trip.ts';

const weights = (...dims: number[]) => tensor('float32', dims, (i) => Math.sin(i * i) / 2);

test('an MLP', () => {
  const mlp = model({
    inputs: { x: 'float32[N,6]' },
    outputs: { y: 'float32[N,3]' },
    initializers: { W: weights(6, 8), b: weights(8), V: weights(8, 3) },
    nodes: [
      node('Gemm', ['x', 'W', 'b'], 'h'),
      node('Relu', 'h', 'a'),
      node('MatMul', ['a', 'V'], 's'),
      node('Softmax', 's', 'y'),
    ],
  });
  return expectRoundTrip(file('mlp.onnx', mlp), [6]);
});

test('the example', () => expectRoundTrip('examples/digits.onnx', [1, 8, 8]));

test('grouped and dilated windows, a transpose, a broadcast and a gather', () => {
  const network = model({
    inputs: { x: 'float32[N,4,6,5]' },
    outputs: { y: 'float32[N,2,4,2]' },
    initializers: { W: weights(4, 2, 2, 2), b: weights(4, 1), index: tensor('int64', [2], [2, 0]) },
    nodes: [
      node('Conv', ['x', 'W'], 'c', { group: 2, dilations: [2, 1], pads: [1, 0, 0, 1] }),
      node('MaxPool', 'c', 'm', { kernel_shape: [2, 2], strides: [2, 2], ceil_mode: 1 }),
      node('AveragePool', 'm', 'a', { kernel_shape: [2, 2], pads: [0, 1, 0, 0] }),
      node('Transpose', 'a', 't', { perm: [0, 2, 1, 3] }),
      node('Add', ['t', 'b'], 's'),
      node('Gather', ['s', 'index'], 'y', { axis: 3 }),
    ],
  });
  return expectRoundTrip(file('windows.onnx', network), [4, 6, 5]);
});

test('attention, with a mask and with a cache', () => {
  const g = new Sketch({ x: 'float32[N,3,8]' });
  const part = (count: number, ...dims: number[]) =>
    g.op('Reshape', [g.op('Slice', [g.op('Flatten', ['x']), [0], [count], [1]]), [-1, ...dims]]);
  const seen = g.op('Greater', [part(15, 1, 3, 5), -0.5]);
  const past = part(16, 2, 2, 4);
  const outputs = [
    ...attention(g, { mask: part(18, 2, 3, 3) }),
    ...attention(g, { mask: part(3, 1, 1, 3) }),
    ...cachedAttention(g, [part(12, 3, 4), seen, past, g.op('Neg', [past])]),
  ];
  return expectRoundTrip(file('attention.onnx', g.model(outputs)), [3, 8]);
});

test('layers in a function of their own', () => {
  const g = new Sketch({ x: 'float32[N,6]' });
  let x = 'x';
  for (let i = 0; i < 4; i++) {
    const y = g.linear(g.op('Gelu', [g.linear(x, 6, 9)]), 9, 6);
    x = g.op('LayerNormalization', [g.op('Add', [y, x]), g.weight(6), g.weight(6)]);
  }
  return expectRoundTrip(file('layers.onnx', g.model(x, { opset: 20 })), [6]);
});
