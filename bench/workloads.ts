import type { Workload } from './measure.ts';

const TALL = 'waves(200000, 200)';

/** Single operations, and loops of small ones. */
export const WORKLOADS: readonly Workload[] = [
  { name: 'multiply, 1024^3', target: 1.4, setup: 'X = waves(1024, 1024)\nY = cos(X * 9)', work: 'R = X %*% Y' },
  {
    name: 'conv2d, 8x64x56x56, 64 filters of 3x3',
    target: 1.4,
    setup: 'X = waves(8, 64 * 56 * 56)\nW = waves(64, 64 * 3 * 3)',
    work: 'R = conv2d(X, W, input_shape=[8, 64, 56, 56], filter_shape=[64, 64, 3, 3], stride=[1, 1], padding=[1, 1])',
  },
  { name: 't(X) %*% X, 200,000x200', target: 1.4, setup: `X = ${TALL}`, work: 'R = t(X) %*% X' },
  {
    name: 'times a vector, dense 200,000x200',
    target: 1,
    setup: `A = ${TALL}\nX = waves(200, 1)`,
    work: 'R = A %*% X',
  },
  {
    name: 'times a vector, sparse 200,000x200',
    target: 1,
    setup: `entry = seq(0, 2e6 - 1)
A = table(entry %/% 10 + 1, entry %% 10 * 20 + floor(abs(sin(entry)) * 19.9) + 1, waves(2e6, 1), 200000, 200)
X = waves(200, 1)`,
    work: 'R = A %*% X',
  },
  { name: 'transpose, 2048x2048', target: 1, setup: 'X = waves(2048, 2048)', work: 'R = t(X)' },
  { name: 'order, 1,000,000x1', target: 1, setup: 'X = waves(1000000, 1)', work: 'R = order(target=X, by=1)' },
  // Rounding decides the signs of the vectors, so these compare the values.
  {
    name: 'eigen, symmetric 500x500',
    target: 2,
    setup: 'X = sin(waves(500, 500) * 1000)\nX = X + t(X)',
    work: '[R, V] = eigen(X)',
  },
  { name: 'svd, 500x500', target: 2, setup: 'X = sin(waves(500, 500) * 1000)', work: '[U, R, V] = svd(X)' },
  {
    name: 'cell-wise chain with exp, 2048x2048',
    target: 4,
    setup: 'X = waves(2048, 2048)',
    work: 'R = exp(X * 2 - 1) * X + 3',
  },
  {
    name: '10,000 small steps, 64 wide',
    target: 3,
    setup: 'X = waves(1, 64)\nW = waves(64, 64) / 64',
    work: 'R = X\nfor (step in 1:10000) {\nR = tanh(R %*% W + X)\n}',
  },
  {
    name: 'scalar loop of 1,000,000',
    target: 10,
    setup: 'X = waves(1, 1)',
    work: 's = as.scalar(X)\nfor (i in 1:1000000) {\ns = s + (i %% 7) * 0.5 / i\n}\nR = as.matrix(s)',
  },
];
