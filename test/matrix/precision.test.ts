import { describe, expect, test } from 'vitest';
import { heapBytesInUse } from '../../src/runtime/kernels/heap.ts';
import { Device } from '../../src/runtime/kernels/device.ts';
import { claim, consume, release, toCells, type Matrix } from '../../src/runtime/matrix/matrix.ts';
import { multiply, multiplyBatched } from '../../src/runtime/matrix/multiply.ts';
import { convolve } from '../../src/runtime/matrix/windows.ts';
import { dense, flipped, random, tabulate } from './reference.ts';

const cellsIn = (precision: 'single' | 'double', work: () => Matrix) =>
  consume(new Device({ precision }).run(work), toCells);
const thirds = (rows: number, cols: number) => dense(tabulate(rows, cols, (i, j) => (i + j + 1) / 3));

/** The first run packs on the way, the second packs whole operands, and the third reads those. */
function expectAsDouble(work: () => Matrix) {
  const expected = Buffer.from(cellsIn('double', work).buffer);
  for (let run = 0; run < 3; run++) expect(expected.equals(Buffer.from(cellsIn('single', work).buffer))).toBe(true);
}

describe('on quarters, which float32 holds and sums exactly, single precision equals double', () => {
  test.each([
    [130, 67, 203],
    [9, 1301, 50],
    [530, 600, 19],
    [530, 601, 7],
    [11, 9000, 13],
    [21, 9000, 20],
  ])('%i x %i x %i', (m, k, n) => {
    const [a, b] = [random(m, k), random(k, n, { seed: 2 })];
    for (const transposeA of [false, true]) {
      for (const transposeB of [false, true]) {
        const [left, right] = [dense(transposeA ? flipped(a) : a), dense(transposeB ? flipped(b) : b)];
        expectAsDouble(() => multiply(left, right, { transposeA, transposeB }));
      }
    }
  });

  test('a matrix with itself, and a batch', () => {
    const x = dense(random(210, 210));
    expectAsDouble(() => multiply(x, x, { transposeA: true }));
    expectAsDouble(() => multiplyBatched(x, x, { m: 70, k: 70, n: 70 }));
  });

  test.each([
    [3, 1, 1],
    [3, 2, 2],
    [1, 1, 1],
  ])('a convolution with a side of %i, a stride of %i and %i groups', (side, stride, groups) => {
    const [x, filter] = [dense(random(2, 70 * 19 * 21)), dense(random(22, (70 / groups) * side * side))];
    const window = { input: [19, 21], kernel: [side, side], strides: [stride, stride] };
    expectAsDouble(() => convolve(x, filter, window, groups));
  });
});

test('single precision rounds to about seven digits', () => {
  const [a, b] = [thirds(100, 100), thirds(100, 100)];
  const exact = cellsIn('double', () => multiply(a, b));
  const error = Math.max(...cellsIn('single', () => multiply(a, b)).map((cell, i) => Math.abs(cell / exact[i] - 1)));
  expect(error).toBeGreaterThan(1e-9);
  expect(error).toBeLessThan(1e-6);
});

test('a product with whole numbers stays exact', () => {
  const [counts, x] = [dense(tabulate(100, 100, (i, j) => 2 ** 24 + i * j + 1)), thirds(100, 100)];
  expectAsDouble(() => multiply(counts, x));
  expectAsDouble(() => multiply(x, counts));
});

test('a packed copy does not outlive a change to its matrix, nor the matrix', () => {
  const b = dense(random(100, 100, { seed: 2 }));
  expectAsDouble(() => multiply(b, b));
  const before = heapBytesInUse();
  const [a, c] = [dense(random(100, 100)), dense(random(100, 100, { seed: 3 }))];
  expectAsDouble(() => multiply(a, c));
  expect(claim(a)).toBe(true);
  a.cells[5] += 1;
  expectAsDouble(() => multiply(a, c));
  [a, c].forEach(release);
  expect(heapBytesInUse()).toBeLessThanOrEqual(before);
});
