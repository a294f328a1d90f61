// Exporters pass shapes through operators that are meant for data. They must stay scalars, and cost no matrix.
import { expect, test } from 'vitest';
import { model, node, tensor } from '../models/builder.ts';
import { expectSameAsOnnxruntime } from '../models/compare.ts';
import { rendered } from '../models/rendered.ts';
import { int64 } from '../models/values.ts';

const column = (...cells: number[]) => tensor('int64', [cells.length, 1], cells);

test.each([
  ['Pad', [int64([1, -1]), int64(2)], {}],
  ['Pad', [int64([0, 1])], { mode: 'reflect' }],
  ['Tile', [int64([2])], {}],
  ['CumSum', [int64(0)], { reverse: 1 }],
  ['GatherElements', [int64([-1, 0])], {}],
  ['GatherND', [column(2, 0)], {}],
  ['ScatterElements', [int64([0, 0]), int64([2, 3])], { reduction: 'mul' }],
  ['ScatterND', [column(1), int64([4])], {}],
  ['Compress', [tensor('bool', [3], [1, 0, 1])], {}],
])('a shape stays symbolic through %s', async (operator, operands, attributes) => {
  const initializers = Object.fromEntries(operands.map((value, i) => [`c${i}`, value]));
  const bytes = model({
    opset: 21,
    inputs: { x: 'float32[N,2,W]' },
    outputs: ['y'],
    initializers,
    nodes: [
      node('Shape', 'x', 'shape'),
      node(operator, ['shape', ...Object.keys(initializers)], 'changed', attributes),
      node('ConstantOfShape', 'changed', 'y'),
    ],
  });
  const { script } = rendered(bytes);
  expect(script).not.toContain('as.scalar');
  expect(script.match(/= function\(/g)).toHaveLength(1);
  await expectSameAsOnnxruntime(bytes, [
    { x: tensor('float32', [3, 2, 1], () => 0) },
    { x: tensor('float32', [1, 2, 4], () => 0) },
  ]);
});
