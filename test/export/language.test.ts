import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { expectAgreement, exported, feed, matrix, quarters, script } from './agreement.ts';

const each = (names: string, call: (name: string) => string) => `Y = cbind(${names.split(' ').map(call).join(', ')})`;
const images = 'input_shape=[nrow(X), 2, 3, 4]';

const CELLS = {
  operators: each('+ - * / %% %/% < <= > >= == != & |', (op) => `X ${op} rev(X), X ${op} X[1, ], 0.75 ${op} X`),
  functions: each('abs sign sqrt exp log floor ceil round sin cos tan tanh isNaN isInf', (f) => `${f}(X)`),
  'functions without a double kernel': each('asin acos atan sinh cosh', (f) => `${f}(X)`),
  'row aggregates': each('Sums Means Mins Maxs Prods IndexMax IndexMin', (f) => `row${f}(X)`),
  'min, max and ifelse': 'Y = cbind(min(X, 0.5), max(X, rev(X), -1), ifelse(X, 2, rev(X)), xor(X, X > 1), !X)',
  replace: each('NaN Inf 0 as.scalar(X[1,2])', (pattern) => `replace(target=X, pattern=${pattern}, replacement=7)`),
};

const PROGRAMS = {
  ...CELLS,
  powers: 'Y = cbind(X ^ 2, X ^ 3, 2 ^ X, abs(X) ^ 0.3, log(abs(X) + 1, 3))',
  'column aggregates': each('Sums Means Mins Maxs Prods Vars Sds', (f) => `col${f}(X)`),
  'full aggregates': each('sum mean min max prod var sd nrow ncol length', (f) => `as.matrix(${f}(X))`),
  'a product beside a scalar factor': 'Y = (0.1 * t(X)) %*% X / 3',
  indexing: 'n = nrow(X)\nY = rbind(X[2:n, 2:3], X[n, 1:2], X[as.integer(sum(X > 9)) + 1, 3:4])',
  'left indexing': 'Y = X\nY[2, 3] = 9\nY[, 1] = X[, 4]\nY[2:nrow(X), 2:3] = X[1:(nrow(X) - 1), 1:2]',
  reshaping: 'Y = cbind(matrix(X, rows=2 * nrow(X), cols=2), matrix(X, rows=length(X) / 2, cols=2, byrow=FALSE))',
  sequences: 'Y = rbind(seq(1, nrow(X)), seq(nrow(X), 2), seq(0, nrow(X), 0.5), cumsum(X[, 1]))',
  'outer and diag': 'Y = outer(X[, 1], t(X[, 2]), "<") + diag(X[, 3]) + diag(X %*% t(X))',
  'one-hot': 'Y = table(seq(1, nrow(X)), rowIndexMax(X), nrow(X), 3)',
  selection: 'Y = table(seq(1, nrow(X)), rowIndexMax(X), nrow(X), 4) %*% t(X)',
  'a contingency table': 'Y = table(rowIndexMax(X), rowIndexMin(X), X[, 1])',
  removeEmpty: each('0 9', (least) => `t(removeEmpty(target=X, margin="rows", select=X[, 1] > ${least}))`),
  lists: 'L = append(list(a=X, b=2), sum(X))\nY = as.matrix(L["a"]) * as.scalar(L[2]) + as.scalar(L[3])',
  'library functions': 'Y = softmax(sigmoid(X))',
  if: 'if (nrow(X) > 5) { Y = t(X) } else if (sum(X) > 99) { Y = X } else { Y = X * 2 }',
  'a known for': 'Y = X\nfor (j in 2:ncol(X)) Y[, j] = Y[, j - 1] + X[, j]',
  'a long for': 'Y = X\nfor (i in 1:3000) Y = Y + i %% 3',
  'a for over the rows': 'Y = matrix(0, rows=0, cols=4)\nfor (i in nrow(X):2) Y = rbind(Y, X[i, ] * i)',
  'a for with steps': 'Y = X\nfor (i in seq(5, nrow(X), 2)) Y = Y + i\nfor (x in seq(1, nrow(X), 0.5)) Y = Y - x',
  while: 'Y = X\nk = 0\nwhile (max(abs(Y)) > 0.1) { Y = Y / 2\nif (k < 2) k = k + 0.5 }\nY = Y + k',
  'nested loops': 'Y = X\nfor (i in 1:nrow(X)) { for (j in 1:i) Y[i, ] = Y[i, ] + X[j, ] }',
  'print and a dead loop': 'while (FALSE) {}\nnote = "sum: " + sum(X)\nprint(note + toString(X))\nY = X',
};

const WINDOWS = {
  conv2d: `W = rand(rows=3, cols=12, seed=1)
    Y = conv2d(X, W, ${images}, filter_shape=[3, 2, 2, 3], stride=[2, 1], padding=[1, 1])
    Y = bias_multiply(bias_add(Y, W[, 1]), W[, 2])`,
  pools: each('max avg', (kind) => `${kind}_pool(X, ${images}, pool_size=[2, 3], stride=[1, 2], padding=[1, 1])`),
};

describe.each([false, true])('with float32 %s', (float32) => {
  test.each(Object.entries(PROGRAMS))('%s', (_, body) => expectAgreement(script(body), { float32 }));

  test.each(Object.entries(WINDOWS))('%s', (_, body) =>
    expectAgreement(script(body), { float32 }, [matrix(1, 24), matrix(3, 24)]),
  );
});

test.each(Object.entries(PROGRAMS))('%s, with no shape given', (_, body) =>
  expectAgreement(script(body), { shapes: {} }),
);

test.each(Object.entries(CELLS))('%s, on NaN and infinities', (_, body) => {
  const special = (i: number) => [NaN, Infinity, -Infinity][i % 7] ?? quarters(i);
  return expectAgreement(script(body), {}, [matrix(7, 4, special), matrix(2, 4, () => NaN)]);
});

test.each([
  ['a stop', 'if (min(X) < 0) stop("no negatives")\nY = X', /dml:3:1: no negatives/],
  ['a stop in a loop', 'for (i in 1:nrow(X)) { if (i > 2) assert(sum(X) > 99) }\nY = X', /assertion failed/],
  ['an index out of range', 'Y = X[2:5, ]', /outside the matrix/],
])('%s fails the run', async (_, body, message) => {
  const session = await exported(script(body));
  await expect(session.run({ X: feed(matrix(3, 4)) })).rejects.toThrow(message);
  const { Y } = await session.run({ X: feed(matrix(5, 4, () => 9)) });
  expect(Y.data[0]).toBe(9);
});

test("constants that float32 cannot tell from 0 or 1 survive onnxruntime's optimiser", () => {
  const parts = ['log(A + 1e-300)', 'log(-(-A - 1e-300))', '(A * (1 + 1e-9) - A) * 1e9', '(A / (1 + 1e-9) - A) * 1e9'];
  return expectAgreement(script(`A = abs(X)\nY = cbind(${parts.join()})`));
});

test('random expressions agree', async () => {
  // Every expression is N x 4, and exact in doubles, so that a comparison cannot fall either way.
  const pick = (words: string) => fc.constantFrom(...words.split(' '));
  const { whole } = fc.letrec<{ whole: string; operand: string }>((tie) => ({
    whole: fc.oneof(
      { maxDepth: 4, depthSize: 'xlarge' },
      pick('X rev(X) cumsum(X) X%*%W'),
      fc.tuple(tie('whole'), pick('+ - * < >= == != & |'), tie('operand')).map(([a, op, b]) => `((${a}) ${op} ${b})`),
      fc.tuple(pick('min max'), tie('whole'), tie('operand')).map(([f, a, b]) => `${f}(${a}, ${b})`),
      fc.tuple(pick('abs sign round floor ceil - !'), tie('whole')).map(([f, a]) => `(${f}(${a}))`),
      fc.tuple(tie('whole'), tie('whole'), tie('whole')).map((parts) => `ifelse(${parts.join(', ')})`),
      tie('whole').map((a) => `matrix(t(${a}), rows=nrow(X), cols=4)`),
    ),
    operand: fc.oneof(
      pick('2 0.5 nrow(X) W[2,] X[,3]'),
      fc.tuple(pick('abs rowSums colMaxs rowMins rowIndexMax sum max'), tie('whole')).map(([f, a]) => `${f}(${a})`),
    ),
  }));
  const agrees = (expression: string) =>
    expectAgreement(script(`W = round(rand(rows=4, cols=4, min=-2, max=2, seed=3))\nY = ${expression}`));
  await fc.assert(fc.asyncProperty(whole, agrees), { seed: 9, numRuns: 100 });
});
