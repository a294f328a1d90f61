/** Moments about the mean do not depend on an offset. Whole numbers plus 1.7e15, a time in microseconds, are still exact. */
import { describe, expect, test } from 'vitest';
import { bundledEngine } from '../../src/engines/bundled.ts';
import { printedBy, runDml, scriptFile } from './run-dml.ts';

test('the moments of 0 to 99, each a thousand times', async () => {
  const lines = await runDml(`
    v = 1.7e15 + seq(1, 100000) %% 100
    print(moment(v, 2))
    print(cov(v, v))
    print(as.scalar(aggregate(target=v, groups=matrix(1, rows=100000, cols=1), fn="variance")))`);
  const variance = (100 ** 2 - 1) / 12;
  const expected = [variance, (variance * 1e5) / (1e5 - 1), (variance * 1e5) / (1e5 - 1)];
  lines.forEach((line, i) => expect(Number(line)).toBeCloseTo(expected[i], 9));
});

/** The largest difference that the offset makes to `r`, as a share of its largest cell. */
async function effectOfOffset(statements: string, compress: 'always' | 'never' = 'never') {
  const script = `
    f = function(matrix[double] X, matrix[double] w, matrix[double] y) return (matrix[double] r) {
      x = X[, 1]
      g = 1 + (y > median(y))
      ${statements.includes(' = ') ? statements : `r = as.matrix(${statements})`}
    }
    i = seq(1, 1201)
    X = cbind(i ^ 2 %% 11, i ^ 3 %% 7, i %% 3 * 9, i %% 13, i ^ 2 %% 11 * 2 + i %% 2)
    y = X %*% seq(1, 5) + 20 * sin(i)
    near = f(X, i %% 4 + 1, y)
    far = f(X + 1.7e15, i %% 4 + 1, y)
    print(max(abs(far - near)) / max(abs(near)))`;
  return Number((await printedBy(bundledEngine({ compress }), scriptFile(script))).at(-1));
}

describe.each(['never', 'always'] as const)('with compress: %s', (compress) => {
  test.each([
    ...['var', 'sd', 'colVars', 'colSds', 'rowVars', 'rowSds'].map((name) => `${name}(X)`),
    ...[2, 3, 4].flatMap((k) => [
      `moment(x, ${k})`,
      `moment(x, w, ${k})`,
      `aggregate(target=X, groups=g, fn="centralmoment", order=${k})`,
    ]),
    'cov(x, X[, 5])',
    'cov(x, X[, 5], w)',
    'aggregate(target=X, groups=g, fn="variance")',
    'aggregate(target=x, groups=g, weights=w, fn="variance")',
  ])('%s', async (expression) => {
    expect(await effectOfOffset(expression, compress)).toBeLessThan(1e-12);
  });
});

test('means of groups are right to the last digit that the offset leaves', async () => {
  const effect = await effectOfOffset('aggregate(target=x, groups=g, fn="mean") - min(x)');
  expect(effect).toBeLessThan(0.25 / 4);
});

test('the groups of a sparse matrix', async () => {
  const [line] = await runDml(`
    i = seq(1, 1000)
    S = table(i, i %% 10 + 1, 1.7e15 + i %% 3, 1000, 10)
    V = aggregate(target=S, groups=i %% 10 + 1, fn="variance")
    print(max(abs(diag(V) - aggregate(target=i %% 3, groups=i %% 10 + 1, fn="variance"))))`);
  expect(Number(line)).toBeLessThan(1e-12);
});

test.each([
  'cor(X)',
  'dist(X[1:20, ])',
  'skewness(X)',
  '[Z, centre, r] = scale(X)',
  '[Z, V, centre, r] = pca(X)',
  '[Z, V, centre, factor] = pca(X); r = abs(V)',
  '[Z, V, centre, factor] = pca(X); r = colSds(Z)',
  '[Z, V] = ppca(X=X, K=1, maxi=200, tolobj=0, tolrecerr=0, verbose=FALSE); r = abs(V)',
  '[Z, centre, r, k, method] = outlierBySd(X=X, max_iterations=1, verbose=FALSE)',
  'S = stratstats(X=X[, 1:2], S=g); r = replace(target=S[, 21:40], pattern=NaN, replacement=0)',
  'one = as.matrix(1); [a, r, b, c] = bivar(cbind(x, g), one, one + 1, one, one + 1, FALSE)',
  'R = lmPredictStats(x, X[, 5], FALSE); r = R[3, 1]',
  '[p, centres, L, r] = gaussianClassifier(D=X, C=g, verbose=FALSE)',
  '[C, r] = kmeans(X=X, k=3, seed=1)',
  'r = kmeansPredict(X, X[1:5, ])',
  '[labels, P, df, bic, mu, r, weight] = gmm(X=X, n_components=2, seed=1, iter=3)',
  ...[1, 2].flatMap((icpt) => [
    `B = lmDS(X=X, y=y, icpt=${icpt}, verbose=FALSE); r = B[1:5, ]`,
    `B = lmCG(X=X, y=y, icpt=${icpt}, maxi=50, tol=1e-14, verbose=FALSE); r = B[1:5, ]`,
  ]),
  '[B, S] = steplm(X=X, y=y, icpt=1, verbose=FALSE); r = B[1:5, ]',
  'B = glm(X=X, Y=y, icpt=1, verbose=FALSE); r = B[1:5, 1]',
  'B = multiLogReg(X=X, Y=g, icpt=1, verbose=FALSE); r = B[1:5, ]',
])('%s', async (statements) => {
  expect(await effectOfOffset(statements)).toBeLessThan(1e-9);
});

test('a line through time stamps predicts as it was drawn', async () => {
  const [line] = await runDml(`
    t = 1.7e9 + seq(1, 500)
    y = 3 * seq(1, 500) + 7
    print(max(abs(lmPredict(X=t, B=lmDS(X=t, y=y, icpt=1, verbose=FALSE), icpt=1) - y)))`);
  expect(Number(line)).toBeLessThan(1e-4);
});
