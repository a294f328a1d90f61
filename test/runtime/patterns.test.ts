import { expect, test } from 'vitest';
import { runDml } from './run-dml.ts';

test('a negated transpose in a product is never built, and a zero keeps its sign', async () => {
  let report = '';
  const script = `
    X = matrix("1 2 3 -1", rows=2, cols=2)
    r = -t(X) %*% matrix("1 2", rows=2, cols=1)
    print(as.scalar(r[1, 1]) + " " + 1 / as.scalar(r[2, 1]))`;
  expect(await runDml(script, { stats: (text) => (report = text) })).toEqual(['-7.0 Infinity']);
  expect(report).toContain('t() %*%');
});

test.each(['<', '<=', '>', '>='])('every way to negate %s is true for NaN', async (op) => {
  const forms = [`(a ${op} b) == 0`, `(a ${op} b) == FALSE`, `0 == (a ${op} b)`, `(a ${op} b) != 1`, `!(a ${op} b)`];
  const lines = forms.map((form) => `print(sum(as.matrix(${form})))`).join('\n');
  const script = `a = NaN; b = 1\n${lines}\na = matrix(NaN, rows=1, cols=1)\n${lines}`;
  expect(await runDml(script)).toEqual(Array(2 * forms.length).fill('1.0'));
});

test('a function that a loop calls sees the size that its argument has in that round', async () => {
  const script = `
    f = function(matrix[double] ids) return (matrix[double] y) {
      T = ncol(ids)
      if (T < 0) stop("no")
      print(T)
      y = matrix(1, rows=nrow(ids), cols=T * 8)
    }
    ids = matrix("1 2 3 4 5", rows=1, cols=5)
    for (step in 1:2) {
      y = f(ids)
      ids = rowIndexMax(y[, 1:8]) - 1
    }`;
  expect(await runDml(script)).toEqual(['5', '1']);
});
