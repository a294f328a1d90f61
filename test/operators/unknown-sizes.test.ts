// SystemDS compiles some choices wrongly where it does not know a size or a filling yet.
import { test } from 'vitest';
import { model, node, tensor } from '../models/builder.ts';
import { expectSameAsOnnxruntime } from '../models/compare.ts';

const x = tensor('float32', [5], [1.5, -2.5, NaN, 70000, Infinity]);

test('rounding, choosing and moving work on a tensor whose size comes from data', async () => {
  const bytes = model({
    inputs: { x: 'float32[5]', end: 'int64[1]' },
    outputs: ['half', 'chosen', 'taken'],
    initializers: {
      start: tensor('int64', [1], [0]),
      two: tensor('float32', [], [2]),
      at: tensor('int64', [2], [2, 0]),
    },
    nodes: [
      node('Slice', ['x', 'start', 'end'], 'part'),
      node('Cast', 'part', 'half', { to: 10 }),
      node('Less', ['part', 'two'], 'small'),
      node('Where', ['small', 'two', 'part'], 'chosen'),
      node('Gather', ['chosen', 'at'], 'taken'),
    ],
  });
  await expectSameAsOnnxruntime(bytes, { x, end: tensor('int64', [1], [4]) });
});

test('one condition chooses between whole tensors', async () => {
  const bytes = model({
    inputs: { x: 'float32[5]', level: 'float32[1,1]' },
    outputs: ['y', 'flags'],
    initializers: { zero: tensor('float32', [], [0]), shape: tensor('int64', [2], [1, 5]) },
    nodes: [
      node('Less', ['level', 'zero'], 'flag'),
      node('Expand', ['flag', 'shape'], 'flags'),
      node('Neg', 'x', 'negated'),
      node('Where', ['flag', 'negated', 'x'], 'y'),
    ],
  });
  await expectSameAsOnnxruntime(
    bytes,
    [-1, 1].map((level) => ({ x, level: tensor('float32', [1, 1], [level]) })),
  );
});

test('a column and a row broadcast against each other when either is all zeros', async () => {
  const operators = ['Add', 'Sub', 'Mul'];
  const bytes = model({
    inputs: { column: 'float32[N,1]', row: 'float32[1,M]' },
    outputs: operators,
    nodes: operators.map((operator) => node(operator, ['column', 'row'], operator)),
  });
  const filled = (a: number, b: number) => ({
    column: tensor('float32', [2, 1], () => a),
    row: tensor('float32', [1, 3], () => b),
  });
  await expectSameAsOnnxruntime(bytes, [filled(0, 2), filled(2, 0), filled(0, 0)]);
});
