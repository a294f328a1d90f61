import { describe, expect, test } from 'vitest';
import { failureOf, runDml, scriptFile } from '../runtime/run-dml.ts';
import { emptyFolder } from '../scratch.ts';

const TWICE = 'twice = function(double x) return (double y) { y = 2 * x }\n';

test('an error gives the place, the source line and the calls that led to it', async () => {
  const script = [
    'corner = function(matrix[double] X) return (double y) {',
    '  y = as.scalar(X[3, 1])',
    '}',
    'outer_corner = function() return (double y) { y = corner(seq(1, 2)) }',
    'print(outer_corner())',
  ];
  const [first, ...rest] = (await failureOf(script.join('\n'))).split('\n');
  expect(first).toMatch(/^script\.dml:2:\d+: the index \[3, 1\] is outside the 2 x 1 matrix$/);
  expect(rest).toEqual([
    `  ${script[1]}`,
    `${' '.repeat(Number(first.split(':')[2]) + 1)}^`,
    '  in corner, called at script.dml:4:51',
    '  in outer_corner, called at script.dml:5:7',
  ]);
});

describe('syntax', () => {
  test.each([
    ['x = (1 + 2', '1:11: expected ")", but found the end of the script'],
    ['x = 1\r\ny = * 2', '2:5: expected an expression, but found "*"'],
    ['x = "abc', '1:5: this string has no closing quote'],
    ['x = 1 /* note', '1:7: this comment has no closing */'],
    ['if (TRUE) {\n  x = 1', '1:11: this "{" has no closing "}"'],
    ['_x = 1', '1:1: unexpected character "_"; a name starts with a letter'],
    ['for (i in 3) print(i)', '1:11: a loop runs over from:to or seq(from, to, step)'],
    ['f = function(X) { }', '1:14: expected a type'],
    ['if (TRUE) { f = function() { } }', '1:13: a function must be defined at the top level'],
    ['[a, b] = 1', '1:10: only a call has several results'],
    ['f = externalFunction()', '1:5: externalFunction calls Java'],
    [`x = ${'('.repeat(5000)}1`, 'nested more than 400 levels deep'],
  ])('%.30s', async (script, message) => {
    expect(await failureOf(script)).toContain(message);
  });
});

describe('validation, before anything runs', () => {
  test.each([
    ['weights = 1\nprint(wieghts)', '3:7: undefined variable "wieghts"; did you mean "weights"?'],
    ['x = colsums(seq(1, 2))', '2:5: undefined function "colsums"; did you mean "colSums"?'],
    ['x = rand(row=2)', 'has no parameter "row"; did you mean "rows"?'],
    [`${TWICE}x = twice()`, '3:5: twice(x) needs the argument "x"'],
    [`${TWICE}x = twice(1, 2)`, 'twice(x) takes 1 argument, but is given 2'],
    [`${TWICE}x = twice(x=1, x=2)`, 'is given "x" twice'],
    [`${TWICE}[a, b] = twice(1)`, 'twice returns 1 result, but 2 are wanted'],
    [TWICE + TWICE, '3:1: "twice" is already defined at script.dml:2:1'],
    ['f = function() return (double y) { x = 1 }', 'f never sets its result "y"'],
    ['x = 1\nf = function() { print(x) }', '3:24: undefined variable "x"'],
    ['print($rate)', '$rate has no value; pass it with --nvargs rate=...'],
    ['source("absent.dml") as a', '2:1: cannot source "absent.dml": no such file'],
  ])('%s', async (script, message) => {
    expect(await failureOf(`stop("ran")\n${script}`)).toContain(message);
  });

  test('lists several faults at once', async () => {
    expect((await failureOf('print(a)\nprint(b)')).match(/undefined variable/g)).toHaveLength(2);
  });

  test('names the sourced file that has the fault', async () => {
    const other = scriptFile('f = function() {\n  print(nope)\n}', 'other.dml', emptyFolder());
    expect(await failureOf(`source("${other}") as other`)).toContain('other.dml:2:9: undefined variable "nope"');
  });

  test("leaves a built-in's arguments in a function's branch until it runs", async () => {
    const f = 'f = function(boolean go) { if (go) { x = solve(1) } else { print("fine") } }\n';
    expect(await runDml(`${f}f(FALSE)`)).toEqual(['fine']);
    expect(await failureOf(`${f}f(TRUE)`)).toContain('1:42: solve(A, b) needs the argument "b"');
  });
});

describe('at run time', () => {
  test.each([
    ['if (FALSE) x = 1\nprint(x)', '2:7: the variable "x" has no value here'],
    [`${TWICE}x = twice(seq(1, 2))`, 'the argument "x" of twice must be of type double, but is a 2 x 1 matrix'],
    ['f = function(int n) return (int m) { m = f(n + 1) }\nx = f(1)', 'does a recursion never end?'],
    ['x = eval("colsums", seq(1, 2))', 'did you mean "colSums"?'],
    ['L = list(rate=1)\nx = L["rates"]', 'no item named "rates"; did you mean "rate"?'],
    ['x = inv(matrix(1, rows=2, cols=3))', 'inv needs a square matrix, not 2 x 3'],
    ['x = inv(matrix(1, rows=2, cols=2))', 'the matrix is singular'],
    ['x = solve(matrix("1 0 0 0", rows=2, cols=2), seq(1, 2))', 'the matrix is singular'],
    ['x = cholesky(matrix("1 2 2 1", rows=2, cols=2))', 'cholesky needs a positive definite matrix'],
    ['[v, V] = eigen(matrix(NaN, rows=2, cols=2))', 'NaN or infinite cells cannot be decomposed'],
    ['[re, im] = fft(seq(1, 6))', 'a power of 2, not 6'],
    ['x = einsum("ij,jk->ik", seq(1, 2), seq(1, 2))', 'the axis "j" has both the size 1 and 2'],
    ['x = quantile(seq(1, 2), 1.5)', 'a quantile must be from 0 to 1'],
    ['x = median(seq(1, 2), seq(1, 2) / 4)', 'must be whole numbers'],
    ['x = median(matrix(0, rows=0, cols=1))', 'needs at least one value'],
    ['x = aggregate(target=seq(1, 2), groups=seq(0, 1), fn="sum")', 'groups are numbered from 1, but one is 0'],
    [
      'x = conv2d_backward_data(t(seq(1, 2)), seq(1, 1), input_shape=[1, 3, 1, 2], filter_shape=[1, 1, 1, 2])',
      'has 3 channels',
    ],
    ['x = qt(target=0.5)', 'needs its degrees of freedom'],
    ['x = federated(addresses=list(), ranges=list())', 'federated'],
  ])('%s', async (script, message) => {
    expect(await failureOf(script)).toContain(message);
  });
});
