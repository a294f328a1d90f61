/** What SystemDS fails on or gets wrong, and so the differential suite cannot hold. */
import { expect, test } from 'vitest';
import { runDml } from './run-dml.ts';

const OPERANDS = `
  source("test/differential/operands.dml") as o
  source("test/differential/descent.dml") as descent
  S = o::operand(2, 20, 20, 1)
  D = o::operand(1, 20, 20, 2)
  v = seq(1, 20)
  groups = v %% 3 + 1
  G = table(groups, v)
  trained = function(matrix[double] X, string freq) return (matrix[double] W) {
    model = paramserv(model=list(matrix(0, rows=20, cols=1), matrix(0, rows=1, cols=1)), features=X, labels=X[, 1],
      upd="descent::gradients", agg="descent::descend", epochs=2, batchsize=3, freq=freq, nbatches=2,
      hyperparams=list(rate=0.001))
    W = as.matrix(model[1])
  }
`;

test.each([
  ['x = einsum("i,j->ij", v, v + 1)', 'v %*% t(v + 1)'],
  ['x = einsum("ij,ji->", S, D)', 'trace(S %*% D)'],
  ['x = einsum("ij,ik,i->jk", S, D, v)', 't(S) %*% (D * v)'],
  ['x = einsum("ij,kl->il", S, D)', 'rowSums(S) %*% colSums(D)'],
  ['x = max(S, -D, -1)', 'max(max(S, -D), -1)'],
  ['x = rowCountDistinct(table(v, v))', 'matrix(2, rows=20, cols=1)'],
  ['x = interQuantile(rev(v), 0.25)', 'seq(6, 15)'],
  [
    'x = aggregate(target=S, groups=groups, fn="variance")',
    '(G %*% S ^ 2 - (G %*% S) ^ 2 / rowSums(G)) / (rowSums(G) - 1)',
  ],
  ['x = aggregate(target=table(v, v), groups=groups, fn="min")', '0 * G'],
  ['A = D + diag(v); x = A %*% solve(A, S)', 'S'],
  ['[values, V] = eigen(upper.tri(target=S, values=TRUE) + diag(v)); x = values', 'v'],
  ['[x, im] = stft(t(seq(1, 5)), 2, 0)', 'matrix("3 -1 7 -1 5 5", rows=1, cols=6)'],
  ['[re, x] = stft(0 * t(seq(1, 3)), t(seq(1, 3)), 2, 1)', 'matrix("3 -1 5 -1", rows=1, cols=4)'],
  ['[a, b, x] = batch_norm2d(t(seq(1, 3)), v[1, ], v[1, ], v[1, ], v[1, ], "train", 0, 0.5)', '0.5 + 0.5 * 2 / 3'],
  [
    'x = max_pool_backward(matrix(0, rows=1, cols=3), t(seq(1, 2)), input_shape=[1, 1, 1, 3], pool_size=[1, 2])',
    'matrix("1 2 0", rows=1, cols=3)',
  ],
  // With one worker and plain descent, the sum of an epoch's gradients takes the same steps as each on its own.
  ['x = cbind(trained(D, "EPOCH"), trained(D, "NBATCHES"))', 'cbind(trained(D, "BATCH"), trained(D, "BATCH"))'],
  // Closed forms: Student's t with 1 degree of freedom is Cauchy, and chi-squared with 2 is exponential.
  ['x = qt(target=1e-12, df=1) * tan(pi * 1e-12)', '-1'],
  ['x = pnorm(target=-1e300) + pt(target=1e-200, df=3) + pt(target=0, df=1e7) + pf(target=1e-300, df1=30, df2=5)', '1'],
  ['x = sqrtMatrixJava(matrix(1, rows=3, cols=3)); x = x %*% x', 'matrix(1, rows=3, cols=3)'],
  ['x = log(pchisq(target=600, df=2, lower.tail=FALSE))', '-300'],
])('%s', async (statement, expected) => {
  const [difference] = await runDml(`${OPERANDS}${statement}\nprint(max(abs(as.matrix(x) - as.matrix(${expected}))))`);
  expect(Number(difference)).toBeLessThan(1e-9);
});
