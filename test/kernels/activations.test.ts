import { describe, test } from 'vitest';
import { expectAsDoubles, expectRounded, given } from './as-model.ts';

const ROWS = { w: given(1, 77), b: given(1, 77), c: given(53, 1), M: given(53, 77) };
const on = (expression: string) => `X = active(53, 77)\nwhile (FALSE) {}\nY = ${expression}`;

test.each([
  '(X * w + b) / (abs(c) + 2) - M',
  'min(max(-X, 0), 0.5) + sqrt(X ^ 2 + 1) * X ^ 3',
  'ifelse(M > 0, exp(X), tanh(3 * X)) + (X != 7) * round_float32(X)',
  'cbind(erf(2 * X), gelu(8 * X) / 8, gelu_tanh(8 * X) / 8, silu(200 * X) / 200)',
  'cbind(layer_norm(X, w, b, 1e-5), rms_norm(X, w, 1e-5), standardize_rows(X, 0), rms_normalize_rows(X, 0.1))',
  'cbind(softmax_rows(4 * X), masked_softmax_rows(X + ifelse(c > 0, -Inf, 0)))',
  'X - rowMeans(X) + rowMaxs(X) * rowMins(X) + sum(X ^ 2) / 1e4',
  'rbind(t(X[3:51, 2:50]), take_rows(X[, 1:49], seq(52, 0)), take_columns(X, seq(76, 28)))',
  'cbind(permute(X, list(53, 7, 11), list(2, 1, 3)), matrix(permute(X, list(53, 11, 7), list(1, 3, 2)), 371, 11))',
  'max_pool(X, input_shape=[53, 1, 7, 11], pool_size=[3, 3], stride=[2, 2], padding=[1, 1])',
  'avg_pool(bias_multiply(X, c[1:7, ]), input_shape=[53, 7, 1, 11], pool_size=[1, 4], stride=[1, 1], padding=[0, 1])',
])('%s stays float32', (expression) => expectRounded(on(expression), ROWS));

test.each([
  ['a step that overflows float32', 'exp(X + 100) / exp(99)'],
  ['a result that does', 'X * 1e30 * 1e30'],
  ['a number beyond its range', 'X * 1e-60'],
  ['cells beyond its range', 'X + M * 1e100'],
  ['a quotient of two that underflow', 'exp(X / 8 - 120) / exp(X / 9 - 120)'],
  ['NaN and infinities', 'max(ifelse(M > 0.9, NaN, ifelse(M < -0.9, -Inf, X)), M)'],
  ['a row of NaN in a softmax', 'softmax_rows(X + ifelse(c > 0.5, -Inf, 0))'],
  ['a step that only doubles have', 'log(X + 3) + sin(X)'],
])('%s gives what doubles give', (_, expression) =>
  expectAsDoubles(on(expression), ROWS, { tolerance: 2e-5 }).then(() => {}),
);

test.each([
  '(X > -9) * 16777217',
  'ifelse(X > -9, M * 0 + 16777217, M)',
  'cbind(X * 0, seq(16777217, 16777269))',
  'X * (matrix(16777217, rows=53, cols=77) == 16777216)',
])('%s keeps whole numbers exact', async (expression) => {
  await expectAsDoubles(on(expression), ROWS, { tolerance: 0 });
});

test("the library's bodies have the digits of doubles", async () => {
  // It rounds to float16 by adding 2^28 or more. The cells are eighths and a little, so that none is near a tie.
  const body = `E = (round(M * 8) + 9) / 8\nwhile (FALSE) {}\nX = active(53, 77) / 1e6 + E\nwhile (FALSE) {}\nY = round_float(X, 10, -14, 65504, Inf)`;
  await expectAsDoubles(body, ROWS, { tolerance: 0 });
});

test('a norm takes a bias of zeros, which is sparse', () =>
  expectRounded('Y = layer_norm(active(9, 3000), w, b, 1e-5)', { w: given(1, 3000), b: given(1, 3000, () => 0) }));

test('a write to float32 cells is seen by what follows, and not by another holder', async () => {
  await expectAsDoubles(`${on('X')}\nY[2, 3] = 9\nZ = X * 2\nwhile (FALSE) {}\nZ[1, 1] = 5\nY = cbind(Y, X, Z + X)`);
});

describe.each([
  { batch: 2, queries: 9, keys: 21, heads: 6, keyHeads: 2, size: 20 },
  { batch: 2, queries: 1, keys: 300, heads: 6, keyHeads: 2, size: 16 },
  { batch: 1, queries: 130, keys: 1100, heads: 1, keyHeads: 1, size: 6 },
])('attention of $queries queries to $keys keys', ({ batch, queries, keys, heads, keyHeads, size }) => {
  const hiding = (u: number) => (u < 0.2 ? -Infinity : u);
  const operands = `Q = active(${batch * queries}, ${heads * size})
    K = active(${batch * keys}, ${keyHeads * size})
    V = tanh(K * 2)`;

  test.each([
    ['a row for each sequence', 1, keys],
    ['a row for each query, and columns to spare', queries, keys + 3],
    ['one column, which hides some queries', heads * queries, 1],
  ])('with a mask of %s', async (_, lines, cols) => {
    const call = (zeroNaN: string) => `attention(Q, K, V, mask, ${batch}, ${heads}, 0.3${zeroNaN})`;
    const body = `${operands}\nY = cbind(${call(', TRUE')}, ${call('')})`;
    await expectRounded(body, { mask: given(batch * lines, cols, hiding) }, 1e-5);
  });

  test('in a cache, after a rotation', async () => {
    const rows = batch * queries;
    const past = given(batch, keyHeads * (keys - queries) * size);
    const weights = { past, mask: given(rows, keys, hiding), C: given(rows, size), S: given(rows, size) };
    const body = `${operands}
      K = extend_cache(past, rotary(K[1:${rows}, ], C, S), ${batch}, ${keyHeads})
      V = extend_cache(-past, V[1:${rows}, ], ${batch}, ${keyHeads})
      Y = cached_attention(rotary(Q, C, S), K, V, mask, ${heads}, ${keyHeads}, 0.3)`;
    await expectRounded(body, weights, 1e-5);
  });
});
