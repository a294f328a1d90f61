import { expect, test } from 'vitest';
import { bundledEngine } from '../../src/engines/bundled.ts';
import { failureOf, scriptFile, withoutLeaks } from './run-dml.ts';

const CHECKED = `
checked = function(matrix[double] X) return (matrix[double] Y) {
  doubled = X + X
  if (sum(doubled) > 0)
    stop("too large")
  Y = doubled
}`;

test.each([
  ['a built-in', 'B = t(A) \n C = rev(A) %*% A \n print(sum(B) + sum(C))', 'cannot multiply'],
  ['a cell-wise chain', 'print(sum(rev(A) + t(A) * 2))', 'do not match'],
  ['a function', `${CHECKED} \n B = t(A) \n C = checked(rev(A)) \n print(sum(B) + sum(C))`, 'too large'],
  ['a later round', 'for (i in 1:40) { B = rev(A) \n print(sum(A[, 2 * i]) + sum(B)) }', 'is outside'],
  ['a block with several results', '[H, R] = qr(A) \n print(sum(H[99, ]) + sum(R))', 'is outside'],
])('an error in %s frees the matrices that were in use', async (_, script, reason) => {
  expect(await withoutLeaks(() => failureOf(`A = matrix(1, rows=80, cols=60) \n ${script}`))).toContain(reason);
});

test('a function that has failed keeps its constants, and can be called again', async () => {
  const script = `f = function(int row) return (double total) {
    W = matrix("${'2 '.repeat(2000)}", rows=20, cols=100)
    total = sum(W[row, ]) + sum(W)
  }`;
  const f = await bundledEngine().load(scriptFile(script), 'f');
  const total = (value: number) => f.call([{ kind: 'int', value }], ['double']);
  await withoutLeaks(() => expect(total(21)).rejects.toThrow('is outside'));
  expect(await total(20)).toEqual([{ kind: 'double', value: 200 + 4000 }]);
  await f.release();
});
