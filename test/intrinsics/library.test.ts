import { describe, test } from 'vitest';
import { expectDeclined, expectNative } from './compare.ts';

const SUMS = 1e-12;

describe('an intrinsic moves cells as its DML body does', () => {
  test.each([
    'permute(spoiled(6, 4), list(2, 3, 4), list(3, 1, 2))',
    'permute(spoiled(33, 300), list(3, 11, 12, 25), list(1, 3, 2, 4))',
    'permute(spoiled(33, 300), list(3, 11, 12, 25), list(1, 3, 4, 2))',
    'permute(spoiled(70, 900), list(70, 300, 3), list(2, 1, 3))',
    'permute(spoiled(70, 900), list(70, 3, 300), list(3, 2, 1))',
    'permute(diag(waves(90, 1)), list(9, 10, 90), list(3, 1, 2))',
    'broadcast(spoiled(3, 50), list(3, 1, 50), list(3, 40, 50))',
    'broadcast(spoiled(40, 30), list(1, 40, 30, 1), list(2, 40, 30, 5))',
    'broadcast(waves(2, 12), list(2, 3, 4), list(2, 3, 4))',
    'broadcast(waves(1, 1), list(1), list(7))',
    'take_rows(spoiled(50, 40), floor(abs(waves(90, 1)) * 50))',
    'take_rows(diag(waves(90, 1)), column(list(89, 0, 0)))',
    'take_rows(waves(5, 4), waves(0, 1))',
    'take_columns(spoiled(50, 40), floor(abs(waves(300, 1)) * 40))',
    'take_columns(spoiled(200, 40), rbind(seq(3, 10), seq(20, 27), seq(1, 3)))',
    'take_columns(spoiled(200, 40), rbind(seq(3, 10), seq(20, 23), seq(1, 9)))',
    'take_columns(waves(0, 4), column(list(1, 3)))',
    'choose(spoiled(50, 40), spoiled(50, 40) + 1, t(spoiled(40, 50)))',
    'fill_where(spoiled(50, 40), waves(50, 40) > 0, NaN)',
    'fill_where(diag(waves(90, 1)), diag(waves(90, 1) > 0), 7)',
    'put_rows(spoiled(50, 40), floor(abs(waves(30, 1)) * 50), spoiled(30, 40) + 1)',
    'take_in_groups(spoiled(60, 30), column(list(4, 0, 4)), 12, 5)',
  ])('%s', (call) => expectNative(call));
});

describe('an intrinsic rounds as its DML body does', () => {
  const halves = 'seq(-1001, 1001) / 2';
  const edges = 'column(list(0.49999999999999994, 2^52 + 1, 3.4028235677973362e38, 3.4028235677973366e38, 2^-150))';
  const cells = [halves, edges, 'spoiled(50, 50) * 9', '2 ^ (seq(-1600, 1400) / 10)'];
  const calls = cells.flatMap((x) => [`round_half_even(${x})`, `round_float32(${x})`, `round_float32(-(${x}))`]);
  test.each(calls)('%s', (call) => expectNative(call));
});

describe('an intrinsic ranks as its DML body does', () => {
  const calls = ['spoiled(300, 7)', 'floor(spoiled(9, 100) * 4)', 'waves(0, 7)'].flatMap((x) =>
    ['TRUE', 'FALSE'].flatMap((flag) => [`argmax_rows(${x}, ${flag})`, `top_columns(${x}, 7, ${flag})`]),
  );
  const many = [20, 80].map((k) => `top_columns(floor(spoiled(9, 100) * 4), ${k}, TRUE)`);
  test.each([...calls, ...many])('%s', (call) => expectNative(call));
});

describe('an intrinsic sums as its DML body does', () => {
  const uneven = 'list(9, 8), list(3, 2), list(2, 1), list(1, 3), list(1, 2), list(5, 8)';
  const pointwise = 'list(9, 8), list(1, 1), list(1, 1), list(1, 1), list(0, 0), list(9, 8)';
  const cube = 'list(4, 3, 6), list(2, 2, 3), list(1, 1, 2), list(1, 1, 1), list(0, 1, 4), list(3, 4, 4)';
  const line = 'list(72), list(5), list(3), list(1), list(0), list(23)';
  test.each([
    'erf(spoiled(51, 41) * 8)',
    'erf(10 ^ (seq(-2000, 100) / 100))',
    ...['sum_rows', 'sum_columns', 'mean_rows', 'mean_columns'].flatMap((name) =>
      ['waves(40, 30) + 2', 'spoiled(9, 7) + 2', 'waves(0, 3)', 'waves(3, 0)'].map((x) => `${name}(${x})`),
    ),
    'multiply_batches(waves(15, 7), waves(21, 9), 3, 5, 7)',
    'multiply_batches(spoiled(120, 9), waves(36, 33), 4, 30, 9)',
    'multiply_batches(waves(4, 3), waves(12, 1), 4, 1, 3)',
    ...[uneven, cube, line].flatMap((windows) => [
      `pool_max(spoiled(20, 72), ${windows})`,
      `pool_sum(spoiled(20, 72), ${windows})`,
    ]),
    `add_windows(spoiled(3, 6 * 40), ${uneven})`,
    `add_windows(waves(30, 12 * 48), ${cube})`,
    ...['convolve', 'convolve_rows'].flatMap((convolve) => [
      `${convolve}(waves(2, 4 * 72), waves(5, 4 * 6), 1, ${uneven})`,
      `${convolve}(spoiled(2, 4 * 72), waves(4, 6), 4, ${uneven})`,
      `${convolve}(waves(2, 4 * 72), waves(8, 6), 4, ${uneven})`,
      `${convolve}(waves(3, 6 * 72), waves(8, 3), 2, ${pointwise})`,
      `${convolve}(waves(1, 4 * 72), waves(6, 2 * 12), 2, ${cube})`,
      `${convolve}(waves(0, 2 * 72), waves(3, 2 * 5), 1, ${line})`,
    ]),
    // These are not done by one sparse matrix: for NaN and Inf, and for its size.
    `convolve_rows(spoiled(5, 72), waves(3, 6), 1, ${uneven})`,
    `convolve_rows(waves(3, 8 * 72), waves(600, 8 * 6), 1, ${uneven})`,
    `convolve_rows(waves(3, 16 * 72), waves(600, 8 * 6), 2, ${uneven})`,
  ])('%s', (call) => expectNative(call, SUMS));
});

describe('an intrinsic leaves to its DML body', () => {
  test.each([
    ['take_rows(waves(5, 4), column(list(0, 5)))', /out of range/],
    ['take_rows(waves(5, 4), column(list(0, NaN)))', /out of range/],
    ['take_columns(waves(5, 4), column(list(-1)))', /out of range/],
    ['put_rows(waves(5, 4), column(list(5)), waves(1, 4))', /out of range/],
    ['take_in_groups(waves(6, 4), column(list(3)), 2, 3)', /out of range/],
    ['broadcast(waves(2, 3), list(2, 3), list(4, 3))', /Cannot broadcast/],
    ['multiply_batches(waves(4, 3), waves(4, 2), 2, 2, 2)', /cannot multiply/],
    ['pool_max(waves(1, 2), list(2), list(3), list(1), list(1), list(0), list(0))', /smaller than one window/],
    ['permute(waves(0, 6), list(0, 2, 3), list(3, 1, 2))', undefined],
    ['pool_sum(waves(2, 9), list(9), list(2), list(1), list(1), list(-1), list(3))', undefined],
    ['pool_sum(waves(2, 9), list(9), list(2), list(2), list(1), list(0), list(3))', undefined],
  ])('%s', (call, error) => expectDeclined(call, error));
});
