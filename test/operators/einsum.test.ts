import { expect, test } from 'vitest';
import { tensor } from '../models/builder.ts';
import { agreesWithOnnxruntime, outputOf } from '../models/random-cases.ts';
import { ones } from '../models/values.ts';

agreesWithOnnxruntime('Einsum', (draw) => {
  const sizes = Object.fromEntries(['a', 'b', 'c', 'd', 'e'].map((letter) => [letter, draw.int(1, 3)]));
  const open = draw.maybe(() => draw.dims(1, 2, 1, 3));
  const type = draw.pick(['float32', 'float64', 'int32', 'int64']);
  const terms = Array.from({ length: draw.int(1, 3) }, () => {
    const letters = Array.from({ length: draw.int(0, 3) }, () => draw.pick(Object.keys(sizes)));
    const at = draw.int(0, letters.length);
    const dims = letters
      .map((letter) => sizes[letter])
      .toSpliced(at, 0, ...(open ?? []).map((dim) => draw.pick([dim, dim, 1])));
    return { letters, text: letters.toSpliced(at, 0, open ? '...' : '').join(''), x: draw.tensor(dims, type) };
  });
  const used = [...new Set(terms.flatMap((term) => term.letters))];
  const kept = draw
    .shuffled(used.length)
    .slice(draw.int(0, used.length))
    .map((i) => used[i]);
  const result = draw.maybe(() => ` -> ${kept.toSpliced(draw.int(0, kept.length), 0, open ? '...' : '').join('')}`);
  const equation = terms.map((term) => term.text).join(', ') + (result ?? '');
  return { inputs: terms.map((term) => term.x), attributes: { equation: equation || '->' } };
});

agreesWithOnnxruntime(
  'Det',
  (draw) => {
    const size = draw.int(1, 5);
    return { inputs: [draw.tensor([...draw.dims(0, 2, 1, 3), size, size])] };
  },
  { atol: 1e-4 },
);

const run = (operator: string, inputs, equation?: string) =>
  outputOf({ operator, inputs, attributes: { equation } }, 'symbolic');

test('a sum over no entries is 0', async () => {
  expect(await run('Einsum', [ones([2, 0]), ones([0, 1])], 'ij,jk')).toEqual(tensor('float32', [2, 1], [0, 0]));
});

test('without a result, capitals come before small letters', async () => {
  expect(await run('Einsum', [ones([2, 3])], 'aB')).toEqual(ones([3, 2]));
});

test.each([
  ['ij,jk', 'must have 1 terms'],
  ['i1', 'must be letters'],
  ['ijk', 'does not fit the shape'],
  ['ij->k', 'must be in an input'],
  ['ii', 'differ in size'],
])('the equation %s is refused', async (equation, message) => {
  await expect(run('Einsum', [ones([2, 3])], equation)).rejects.toThrow(message);
});

test('a singular matrix or a NaN leaves the other determinants alone', async () => {
  const matrices = tensor('float32', [3, 2, 2], [0, 0, 0, 5, NaN, 1, 2, 3, 0, 2, 3, 4]);
  const cells = [...(await run('Det', [matrices])).data];
  expect(cells.map((cell) => cell + 0)).toEqual([0, NaN, -6]);
});

test('the determinant of a matrix without cells is 1', async () => {
  expect(await run('Det', [ones([2, 0, 0])])).toEqual(ones([2]));
});
