/** IEEE's signs of zero, which dense arithmetic has, must not depend on how a matrix is held. */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { bundledEngine } from '../../src/engines/bundled.ts';
import { emptyFolder } from '../scratch.ts';
import { printedBy, runDml, scriptFile } from './run-dml.ts';

test('the reciprocal of a negated zero is -Inf, sparse or dense', async () => {
  const lines = await runDml(`
    S = table(seq(1, 3), seq(1, 3), 200, 200)
    D = S + 1
    while (sum(D) < 0) { D = D }
    D = D - 1
    A = S * -1; B = D * -1
    for (i in 1:1) { A = 1 / A; B = 1 / B }
    print(as.scalar(A[9, 9]) + " " + as.scalar(B[9, 9]))`);
  expect(lines).toEqual(['-Infinity -Infinity']);
});

test('a matrix too large to be dense keeps its signs, and stays sparse', async () => {
  const lines = await runDml(`
    n = 200000
    signs = 1 - 2 * (seq(1, n) %% 2)
    S = table(seq(1, n), seq(1, n), -0.5, n, n)
    A = t(cbind(-S * signs * t(signs), ceil(S)))
    cell = function(matrix[double] A, int i, int j) return (string s) { s = as.scalar(A[i, j]) + " " }
    print(cell(A, 1, 3) + cell(A, 1, 2) + cell(A, 2, 2) + cell(A, n + 1, 1) + cell(A, n + 1, 2) + max(-abs(S)))`);
  expect(lines).toEqual(['-0.0 0.0 0.5 -0.0 0.0 -0.0']);
});

/** Each keeps the shape, 24 x 24. X is the value so far, S and T are the operands, and u, v and D are always dense. */
const STEPS = [
  ...'-X|X * -2|X / -4|0 * X|X + 0|0 - X|X - 0|abs(X)|ceil(X / 8)|round(X / 8)|sign(X)|sqrt(X * X)|X ^ 3'.split('|'),
  ...'tanh(X)|X %% 2|X %/% 2|min(X, 0)|max(X, -0.0)|X * (X > 0)|X * u|X * v|X / v|X * D|D * X|X * T|X + T'.split('|'),
  ...'X - T|X + -T * u|min(X, -T)|max(X, T * v)|ifelse(T, D, X)|ifelse(X, -T, T * u)|ifelse(D > 0, X, -T)'.split('|'),
  ...'t(X)|rev(X)|roll(X, 5)|compress(X)|X %*% T|diag(diag(X))|diag(u * 0) - X|bias_add(X, 0 * u)'.split('|'),
  'cbind(X[, 9:24], -T[, 1:8])',
  'cbind(X[, 2:24], 0 * u)',
  'rbind(T[1:11, ] * v, X[12:24, ])',
  'matrix(t(matrix(X, rows=12, cols=48)), rows=24, cols=24)',
  'order(target=X, by=2)',
  'removeEmpty(target=cbind(X, T), margin="cols", select=t(seq(1, 48) %% 2))',
  'replace(target=X, pattern=0, replacement=-0.0)',
  'replace(target=X, pattern=0, replacement=0)',
  'replace(target=X, pattern=1, replacement=-0.0)',
  'lower.tri(target=X, values=TRUE)',
  'X; X[2:3, ] = -T[5:6, ]',
];

const VIEWS = [
  ...'X|1 / X|X ^ -1|X[3, ]|X[, 4]|as.matrix(as.scalar(X[2, 5]))|cumsum(X)|cummax(X)|unique(X)'.split('|'),
  ...['min', 'max', 'prod', 'sum'].map((name) => `as.matrix(${name}(X))`),
  ...['Mins', 'Maxs', 'Prods', 'Sums', 'Means'].flatMap((name) => [`row${name}(X)`, `col${name}(X)`]),
  'aggregate(target=X, groups=1 + (u > 0), fn="min")',
];

/** `form` stands between each two steps. Left indexing, as in `dense`, changes no bit but leaves a small matrix dense. */
function script(steps: readonly string[], form: string, views: readonly string[]) {
  return scriptFile(`
    dense = function(matrix[double] X) return (matrix[double] Y) {
      Y = matrix(1, rows=nrow(X) + 1, cols=ncol(X))
      Y[1:nrow(X), ] = X
      Y = Y[1:nrow(X), ]
    }
    show = function(matrix[double] X) {
      place = matrix(seq(1, length(X)) ^ 2, rows=nrow(X), cols=ncol(X))
      Y = dense(X)
      sums = "signs " + sum((1 / Y < 0) * place) + ", values " + sum(round(ifelse(abs(Y) < 1e6, Y, 7) * 64) * place)
      print(sums + ", corner " + toString(X, rows=2, cols=6, decimal=0))
    }
    i = seq(1, 24)
    u = i %% 3 - 0.5
    v = t(i %% 4 - 1.5)
    D = (u + 1) %*% v - u
    X = ${form}(table(i, i ^ 2 %% 24 + 1, i %% 7 - 3, 24, 24))
    T = ${form}(table(i, i * 5 %% 12 + 1, i %% 3 - 1, 24, 24))
    ${steps.map((step) => `X = ${step}; X = ${form}(X)`).join('\n')}
    ${views.map((view) => `show(${view})`).join('\n')}`);
}

async function expectOneResult(steps: readonly string[], views = VIEWS) {
  const run = (compress: 'never' | 'always', form: string) =>
    printedBy(bundledEngine({ compress }), script(steps, form, views), { nvargs: { folder: emptyFolder() } });
  const labelled = (lines: string[]) => Object.fromEntries(views.map((view, i) => [view, lines[i]]));
  const expected = labelled(await run('never', 'dense'));
  expect(labelled(await run('never', ''))).toEqual(expected);
  expect(labelled(await run('always', ''))).toEqual(expected);
  expect(labelled(await run('always', 'compress'))).toEqual(expected);
}

test.each(STEPS)('%s', (step) => expectOneResult(['X * u', step]));

test('chains of steps', () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(fc.constantFrom(...STEPS), { minLength: 1, maxLength: 5 }),
      fc.subarray(VIEWS, { minLength: 3, maxLength: 3 }),
      (steps, views) => expectOneResult(steps, ['X', ...views]),
    ),
    { seed: Number(process.env.FUZZ_SEED ?? 1), numRuns: Number(process.env.FUZZ_RUNS ?? 60) },
  ));

test.each(['binary', 'compressed'])('a file in the format %s', (format) =>
  expectOneResult(['X * u', `X; write(X, $folder + "/X", format="${format}"); X = read($folder + "/X")`], ['X']),
);
