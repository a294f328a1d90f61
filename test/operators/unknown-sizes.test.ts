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
    inputs: { x: 'float32[5]', flag: 'bool[]' },
    outputs: ['y'],
    nodes: [node('Neg', 'x', 'negated'), node('Where', ['flag', 'negated', 'x'], 'y')],
  });
  await expectSameAsOnnxruntime(
    bytes,
    [0, 1].map((flag) => ({ x, flag: tensor('bool', [], [flag]) })),
  );
});
