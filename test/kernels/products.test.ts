import { describe, expect, test } from 'vitest';
import { narrowMatrixData } from '../../src/data.ts';
import { expectAsDoubles, expectRounded, given, isNative, resultOf } from './as-model.ts';

/** Cells that each format of packed weights holds exactly, and the next narrower one does not. */
const FORMATS = {
  float32: (u) => 2 * u - 1,
  bfloat16: (u) => Math.round(255 * (2 * u - 1)) * 2 ** -(8 + (Math.floor(u * 1e4) % 30)),
  float16: (u) => Math.round(2047 * (2 * u - 1)) * 2 ** -(11 + (Math.floor(u * 1e4) % 14)),
  int8: (u) => Math.floor(256 * u) - 100,
  int4: (u) => Math.floor(16 * u) - 9,
};

describe.each(Object.entries(FORMATS))('weights that fit %s', (_, cell) => {
  test.each([1, 23])('multiply %i rows, as they lie and transposed', async (m) => {
    const weights = { A: given(803, 99, cell), B: given(99, 803, cell) };
    await expectRounded(`X = active(${m}, 803)\nY = cbind(X %*% A, X %*% t(B))`, weights);
  });

  test('are still there, to the last bit, once they are packed', async () => {
    const body = 'P = active(2, 131) %*% W\nwhile (FALSE) {}\nY = rbind(W, P * 0 + 1)';
    await expectAsDoubles(body, { W: given(131, 70, cell) }, { tolerance: 0 });
  });
});

test.each([
  ['both ways round', 'Y = active(40, 70) %*% W %*% t(W)'],
  ['on the left', 'Y = cbind(W %*% active(90, 33), W %*% active(90, 1))'],
  ['beside a transposed activation', 'Y = t(active(70, 301)) %*% W'],
  ['in a batch', 'Y = multiply_batches(active(35, 14), W, 5, 7, 14)'],
  [
    'with a bias and a rectifier',
    'P = active(40, 70) %*% W\nY = cbind(max(P + W[1, ], 0), max(P, 0) + W[2, ], P + W[3, ], P)',
  ],
  ['and added to the product', 'Y = W + active(70, 70) %*% W'],
  ['with a bias for each row', 'Y = active(90, 70) %*% W + t(W[1, ])'],
  [
    'by an operand that then changes',
    'X = active(9, 70)\nP = X %*% W\nwhile (FALSE) {}\nX[1, 1] = 5\nY = cbind(X %*% W, P)',
  ],
  [
    'by an operand that is then widened',
    'X = active(9, 70)\nP = X %*% W\nwhile (FALSE) {}\ns = sum(sin(X))\nwhile (FALSE) {}\nY = P + s / 999',
  ],
  [
    'many times in a row',
    'Y = active(2, 70)\nD = outer(seq(1, 70), t(seq(70, 1)), "==")\nfor (i in 1:5001) Y = Y %*% D',
  ],
  ['before a product with itself and a bias', 'X = active(50, 70) %*% W\nY = t(X) %*% X + W[1, ]'],
  ['before a product with itself', 'X = active(50, 70) %*% W\nY = t(X) %*% X'],
])('a weight is multiplied %s', (_, body) => expectRounded(body, { W: given(70, 90) }));

test('NaN and infinities among the weights spread as in doubles', async () => {
  const W = given(64, 64, (u) => (u < 0.001 ? NaN : u > 0.999 ? -Infinity : Math.round(u * 16) / 4));
  await expectRounded('Y = active(9, 64) %*% W', { W });
});

test.each([1, 9])('%i rows of bytes multiply exactly, far beyond 2^24', async (m) => {
  const [k, n] = [3001, 70];
  const [X, W] = [given(m, k, (u) => 255 - 9 * u, Uint8Array), given(k, n, (u) => 255 - 200 * u ** 9, Uint8Array)];
  const sum = (_, i: number) =>
    X.cells
      .subarray(Math.floor(i / n) * k, (Math.floor(i / n) + 1) * k)
      .reduce((total, x, p) => total + x * W.cells[p * n + (i % n)], 0);
  for (const precision of ['single', 'double']) {
    const { cells } = await resultOf('Y = (X + 0) %*% W', { X, W }, { precision });
    expect(cells).toEqual(Float64Array.from({ length: m * n }, sum));
  }
});

describe.each([4, 8])('codes of %i bits', (bits) => {
  const [k, n, block, blocks] = [803, 75, 32, 26];
  const bytes = (cols: number) => given(n, cols, (u) => 256 * u, Uint8Array);
  test.each([
    ['one zero', given(1, 1, () => 2 ** (bits - 1)), 'FALSE'],
    ['a zero for each block', given(n, blocks), 'FALSE'],
    ['packed zeros', bytes((blocks * bits) / 8), 'TRUE'],
  ])('with %s multiply one row and many', async (_, zeros, packed) => {
    const product = (m: number, scales: string) =>
      `multiply_quantized(active(${m}, ${k}), codes, ${scales}, zeros, ${bits}, ${packed})`;
    const weights = { codes: bytes((blocks * block * bits) / 8), scales: given(n, blocks), zeros };
    await expectRounded(
      `Y = rbind(${product(1, 'scales')}, ${product(9, 'scales')}, ${product(2, '-scales')})`,
      weights,
    );
  });
});

test('a model in double precision gets no rounding from its float32 weights', async () => {
  await expectAsDoubles('Y = active(90, 300) %*% W', { W: given(300, 90) }, { tolerance: 1e-15, precision: 'double' });
});

test("a write to a weight changes neither the model's cells nor the next call", async () => {
  const cells = new Float32Array(64 * 64).fill(0.5);
  const body = 'W[1, 1] = as.scalar(W[1, 1]) + 1\nY = matrix(1, rows=1, cols=64) %*% W';
  const result = await resultOf(body, { W: narrowMatrixData(64, 64, cells) }, { precision: 'single' }, 3);
  expect([result.cells[0], result.cells[1], cells[0]]).toEqual([33, 32, 0.5]);
});

const list = (...sizes: number[]) => `list(${sizes.join(', ')})`;

test.each([
  { name: '3 x 3', side: [14, 19], kernel: 3, stride: 1, channels: 33, filters: 21, groups: 1 },
  { name: 'tiled 3 x 3', side: [11, 37], kernel: 3, stride: 1, channels: 33, filters: 35, groups: 1 },
  { name: 'evenly tiled 3 x 3', side: [12, 14], kernel: 3, stride: 1, channels: 32, filters: 32, groups: 1 },
  { name: 'strided 3 x 3', side: [25, 25], kernel: 3, stride: 2, channels: 32, filters: 32, groups: 1 },
  { name: 'strided 7 x 7', side: [31, 37], kernel: 7, stride: 2, channels: 3, filters: 10, groups: 1 },
  { name: 'grouped 1 x 1', side: [7, 7], kernel: 1, stride: 1, channels: 40, filters: 110, groups: 2 },
  { name: 'strided 1 x 1', side: [9, 10], kernel: 1, stride: 3, channels: 40, filters: 30, groups: 1 },
  { name: 'depthwise', side: [5, 70], kernel: 5, stride: 1, channels: 11, filters: 22, groups: 11 },
  { name: 'strided depthwise', side: [6, 67], kernel: 3, stride: 2, channels: 9, filters: 9, groups: 9 },
])('a $name convolution', async ({ side, kernel, stride, channels, filters, groups }) => {
  const pad = (kernel - 1) / 2;
  const counts = side.map((size) => Math.ceil(size / stride));
  const geometry = [side, [kernel, kernel], [stride, stride], [1, 1], [pad, pad], counts].map((sizes) =>
    list(...sizes),
  );
  const X = `matrix(active(${2 * channels}, ${side[0] * side[1]}), rows=2, cols=${channels * side[0] * side[1]})`;
  const weights = { W: given(filters, (channels / groups) * kernel ** 2), B: given(filters, 1) };
  await expectRounded(`Y = max(bias_add(convolve(${X}, W, ${groups}, ${geometry.join(', ')}), B), 0)`, weights);
});

test.each([
  ['an infinity, which must not become NaN', 'X + ifelse(t(seq(1, 6272)) == 300, Inf, 0)', '1, 1', '1, 1', '14, 14'],
  ['no padding', 'X', '1, 1', '0, 0', '12, 12'],
  ['padding on one side', 'X', '1, 1', '2, 0', '14, 13'],
  ['a stride along its first axis alone', 'X', '2, 1', '1, 1', '7, 14'],
])('a convolution of 3 x 3 over many channels with %s', async (_, X, strides, before, counts) => {
  const call = `convolve(${X}, W, 1, list(14, 14), list(3, 3), list(${strides}), list(1, 1), list(${before}), list(${counts}))`;
  const body = `X = matrix(active(32, 196), rows=1, cols=6272)\nY = ${X === 'X' ? call : `${call} > 1e30`}`;
  await expectAsDoubles(body, { W: given(32, 288) });
});

test('the number of threads does not change a bit of the result', async () => {
  const weights = { W: given(900, 700) };
  const body = 'Y = softmax_rows(active(200, 900) %*% W)';
  const [one, five] = await Promise.all(
    [1, 5].map((threads) => resultOf(body, weights, { precision: 'single', threads })),
  );
  expect(Buffer.from(one.cells.buffer).equals(Buffer.from(five.cells.buffer))).toBe(true);
});

test.runIf(process.env.ONNX2SYSDS_KERNELS)('the back end is the one that was asked for', () => {
  expect(isNative).toBe(process.env.ONNX2SYSDS_KERNELS !== 'wasm');
});
