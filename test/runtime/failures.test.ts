import { expect, test } from 'vitest';
import { bundledEngine } from '../../src/engines/bundled.ts';
import { times } from '../models/values.ts';
import { failureOf, runDml, scriptFile, withoutLeaks } from './run-dml.ts';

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

test.each([
  [
    's = "ab" \n for (i in 1:40) s = s + s \n print(s)',
    /^script\.dml:2:\d+: (a string cannot be longer|out of memory)/,
  ],
  [
    'f = function(int n) return (int m) { \n m = f(n + 1) + 1 } \n print(f(1))',
    /^script\.dml:2:\d+: calls .* too deeply/,
  ],
  ['L = list() \n for (i in 1:100000) L = list(L, i) \n print(L)', /^script\.dml:3:\d+: .*lists are nested too deeply/],
  [
    'n = 100000001 \n print(nrow(frame(1, rows=n, cols=1)))',
    /^script\.dml:2:\d+: (100000001 rows or items|out of memory)/,
  ],
])("V8's own limits are errors at a line: %s", async (script, message) => {
  expect(await failureOf(script)).toMatch(message);
});

test('a run of long statements fits the stack', async () => {
  const sums = times(90, (j) => `s = s + ${times(2000, (i) => `x * ${2000 * j + i + 1}`).join(' + ')}`);
  expect(await runDml(`x = 1; s = 0\n${sums.join('\n')}\nprint(s)`)).toEqual([`${(180_000 * 180_001) / 2}`]);
});

test('a statement may have 20,000 operands', async () => {
  const names = times(20_000, (i) => `v${i}`);
  const script = `${names.map((name) => `${name} = 1`).join('\n')}\nL = list(${names.join()})\nprint(length(L))`;
  expect(await runDml(script)).toEqual(['20000']);
});

test.each([
  ['terms', times(150_000, (i) => `x * ${i}`).join(' + ')],
  ['arguments', `list(${times(30_000, (i) => `x + ${i}`).join()})`],
  ['copies of one argument', `list(${times(70_000, () => 'x').join()})`],
])('a statement with too many %s is an error at its line', async (_, expression) => {
  expect(await failureOf(`x = 1\ny = ${expression}\nprint(y)`)).toMatch(/^script\.dml:2:1: this statement is too long/);
});

test('lists nested deeper than the stack are freed', async () => {
  const script = 'L = list(matrix(1, rows=80, cols=60)) \n for (i in 1:100000) L = list(L, i) \n print(length(L))';
  expect(await withoutLeaks(() => runDml(script))).toEqual(['2']);
});
