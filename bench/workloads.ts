/** One row of the benchmark. Both engines run the same text. */
export interface Workload {
  readonly name: string;
  /** DML that makes the operands, among them X. `waves(rows, cols)` gives a dense matrix of values in [-1, 1]. */
  readonly setup: string;
  /** The timed DML. It reads X and leaves its result in the matrix R. */
  readonly work: string;
}

const TALL = 'X = waves(200000, 200)';

export const WORKLOADS: readonly Workload[] = [
  { name: 'multiply, 1024^3', setup: 'X = waves(1024, 1024)\nY = cos(X * 9)', work: 'R = X %*% Y' },
  {
    name: 'conv2d, 8x64x56x56, 64 filters of 3x3',
    setup: 'X = waves(8, 64 * 56 * 56)\nW = waves(64, 64 * 3 * 3)',
    work: 'R = conv2d(X, W, input_shape=[8, 64, 56, 56], filter_shape=[64, 64, 3, 3], stride=[1, 1], padding=[1, 1])',
  },
  { name: 't(X) %*% X, 200,000x200', setup: TALL, work: 'R = t(X) %*% X' },
  { name: 'X %*% v, 200,000x200', setup: `${TALL}\nv = waves(200, 1)`, work: 'R = X %*% v' },
  {
    name: 'X %*% v, 200,000x200, 5% non-zero',
    setup: `${TALL}\nX = X * (X > 0.988)\nv = waves(200, 1)`,
    work: 'R = X %*% v',
  },
  { name: 'transpose, 2048x2048', setup: 'X = waves(2048, 2048)', work: 'R = t(X)' },
  { name: 'order, 1,000,000x1', setup: 'X = waves(1000000, 1)', work: 'R = order(target=X, by=1)' },
  { name: 'cell-wise chain with exp, 2048x2048', setup: 'X = waves(2048, 2048)', work: 'R = exp(X * 2 - 1) * X + 3' },
  {
    name: '10,000 steps of tanh(R %*% W + X), 64 wide',
    setup: 'X = waves(1, 64)\nW = waves(64, 64) / 64',
    work: 'R = X\nfor (step in 1:10000) {\nR = tanh(R %*% W + X)\n}',
  },
];
