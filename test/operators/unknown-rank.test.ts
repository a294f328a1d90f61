// Inputs that the model declares without a shape, as the small models of transformers.js do.
import { test } from 'vitest';
import type { TensorValue } from '../../src/onnx/graph.ts';
import { graph, model, node, tensor, type NodeSpec } from '../models/builder.ts';
import { expectSameAsOnnxruntime } from '../models/compare.ts';
import { int64 } from '../models/values.ts';

const ramp = (...dims: number[]) => tensor('float32', dims, (i) => Math.sin(i));
const body = graph({
  inputs: { i: 'int64[]', go: 'bool[]', state: 'float32' },
  outputs: ['again', 'next'],
  nodes: [node('Identity', 'go', 'again'), node('Neg', 'state', 'next')],
});

test.each<[string, NodeSpec[], Record<string, TensorValue>[]]>([
  [
    'MatMul',
    [node('MatMul', ['a', 'b'], 'y')],
    [
      { a: ramp(2, 3), b: ramp(3, 4) },
      { a: ramp(2, 2, 3), b: ramp(3) },
    ],
  ],
  [
    'TopK',
    [node('TopK', ['x', 'k'], ['y', 'places'])],
    [
      { x: ramp(5), k: int64([2]) },
      { x: ramp(2, 3, 4), k: int64([3]) },
    ],
  ],
  ['Reshape', [node('Reshape', ['x', 'shape'], 'y')], [{ x: ramp(2, 3), shape: int64([3, 1, -1]) }]],
  ['Loop', [node('Loop', ['count', '', 'x'], 'y', { body })], [{ count: int64(3), x: ramp(2, 2) }]],
])('%s takes inputs of any rank', async (_, nodes, sets) => {
  const inputs = Object.fromEntries(Object.entries(sets[0]).map(([name, { type }]) => [name, type]));
  await expectSameAsOnnxruntime(model({ inputs, outputs: ['y'], nodes }), sets);
});
