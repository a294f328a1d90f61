import fc from 'fast-check';
import { expect, test } from 'vitest';
import { multiply, multiplyBatched } from '../../src/runtime/matrix/multiply.ts';
import { setCell } from '../../src/runtime/matrix/indexing.ts';
import { fromCells, toCells } from '../../src/runtime/matrix/matrix.ts';
import { table } from '../../src/runtime/matrix/table.ts';
import {
  at,
  dense,
  expectCells,
  expectOperation,
  flipped,
  holds,
  plains,
  product,
  random,
  range,
  sizes,
  sparse,
  tabulate,
  textures,
} from './reference.ts';

const flags = fc.record({ transposeA: fc.boolean(), transposeB: fc.boolean() });

test('a product is the sum of products, with NaN and infinities, in every representation', () => {
  holds(
    fc.tuple(sizes, sizes, sizes, textures, textures, flags),
    ([m, k, n, left, right, transposes]) => {
      const a = random(m, k, left);
      const b = random(k, n, right);
      const stored = [transposes.transposeA ? flipped(a) : a, transposes.transposeB ? flipped(b) : b];
      expectOperation(stored, (x, y) => multiply(x, y, transposes), product(a, b));
    },
    300,
  );
});

test.each([
  [203, 531, 197],
  [1030, 9, 411],
  [1, 301, 4500],
  [4500, 301, 1],
  [1, 600_001, 1],
  [1, 20_011, 37],
  [37, 20_011, 1],
  [18, 9001, 23],
  [2, 700, 301],
])('a %i x %i x %i product is right across the edges of its blocks', (m, k, n) => {
  const a = random(m, k, { seed: 3 });
  const b = random(k, n, { seed: 4 });
  const expected = product(a, b);
  for (const transposeA of [false, true]) {
    for (const transposeB of [false, true]) {
      const [x, y] = [dense(transposeA ? flipped(a) : a), dense(transposeB ? flipped(b) : b)];
      expectCells(multiply(x, y, { transposeA, transposeB }), expected);
    }
  }
});

test('a matrix times its own transpose is right on both sides of the diagonal', () => {
  const check = (x) => {
    expectOperation([x], (matrix) => multiply(matrix, matrix, { transposeA: true }), product(flipped(x), x));
    expectOperation([flipped(x)], (matrix) => multiply(matrix, matrix, { transposeB: true }), product(flipped(x), x));
  };
  holds(plains, check);
  [random(8300, 41), random(45, 533)].forEach(check);
  const square = random(40, 40);
  expectOperation([square], (matrix) => multiply(matrix, matrix), product(square, square));
});

test('a batch is multiplied pair by pair, and a single matrix serves all of it', () => {
  const side = fc.integer({ min: 1, max: 21 });
  const shared = fc.constantFrom('a', 'b', 'none');
  holds(
    fc.tuple(side, side, side, fc.integer({ min: 1, max: 6 }), shared, flags),
    ([m, k, n, count, single, transposes]) => {
      const lefts = range(single === 'a' ? 1 : count).map((i) => random(m, k, { seed: i + 1 }));
      const rights = range(single === 'b' ? 1 : count).map((i) => random(k, n, { seed: i + 11 }));
      const stack = (parts, transposed) => {
        const cells = parts.flatMap((part) => (transposed ? flipped(part) : part).cells);
        return { rows: parts.length, cols: cells.length / parts.length, cells };
      };
      const cells = range(count).flatMap((i) => product(lefts[i] ?? lefts[0], rights[i] ?? rights[0]).cells);
      expectOperation(
        [stack(lefts, transposes.transposeA), stack(rights, transposes.transposeB)],
        (a, b) => multiplyBatched(a, b, { m, k, n, ...transposes }),
        { rows: count * m, cols: n, cells },
      );
    },
  );
});

test('a selection of rows or columns works at a size that could not be dense', () => {
  const n = 200_000;
  const x = random(n, 2);
  const picks = range(n).map((i) => (i * 7919) % n);
  const sequence = dense(tabulate(n, 1, (i) => i + 1));
  const index = dense(tabulate(n, 1, (i) => picks[i] + 1));
  const expected = tabulate(n, 2, (row, col) => at(x, picks[row], col));
  expectCells(multiply(table(sequence, index, 1, { rows: n, cols: n }), dense(x)), expected);
  expectCells(multiply(dense(flipped(x)), table(index, sequence, 1, { rows: n, cols: n })), flipped(expected));
});

test('a NaN written into a matrix that was finite reaches the next product', () => {
  const selection = sparse(tabulate(1, 2000, (_, col) => Number(col === 0)));
  const x = fromCells(2000, 1, range(2000).fill(5));
  expect([...toCells(multiply(selection, x))]).toEqual([5]);
  expect([...toCells(multiply(selection, setCell(x, 7, 0, NaN)))]).toEqual([NaN]);
});

test('shapes that do not fit are named', () => {
  const [a, b] = [dense(random(2, 3)), dense(random(4, 5))];
  expect(() => multiply(a, b, { transposeB: true })).toThrow('cannot multiply 2 x 3 by 5 x 4');
  expect(() => multiplyBatched(a, b, { m: 1, k: 2, n: 2 })).toThrow('do not hold equally many');
});

test('a sparse product is right across the runs in which its rows reach the kernel', () => {
  const [a, b] = [random(1100, 5, { density: 0.3 }), random(5, 1001)];
  expectCells(multiply(sparse(a), dense(b)), product(a, b));
});

test.each([1, 2, 3, 5, 16])('a product of %i columns is right at every edge of its blocks', (n) => {
  for (const [m, k] of [
    [603, 1],
    [514, 259],
    [9, 5000],
  ]) {
    const [a, b] = [random(m, k, { wild: true }), random(k, n, { seed: 2 })];
    expectCells(multiply(dense(a), dense(b)), product(a, b));
    expectCells(multiply(dense(flipped(a)), dense(flipped(b)), { transposeA: true, transposeB: true }), product(a, b));
  }
});
