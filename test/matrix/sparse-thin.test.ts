import { expect, test } from 'vitest';
import { heapBytesInUse } from '../../src/runtime/kernels/heap.ts';
import { dropSparseCopies } from '../../src/runtime/kernels/sparse-thin.ts';
import { consume, release } from '../../src/runtime/matrix/matrix.ts';
import { multiply } from '../../src/runtime/matrix/multiply.ts';
import { dense, expectCells, flipped, product, random, range, sparse } from './reference.ts';

const tall = random(9001, 41, { density: 0.12 });
const wide = random(301, 3000, { density: 0.05 });

test.each([1, 2, 5])('a large sparse matrix times %i dense columns, again and again', (n) => {
  for (const a of [tall, wide]) {
    const [right, left] = [random(a.cols, n, { seed: 2 }), random(a.rows, n, { seed: 3 })];
    const [forward, backward] = [product(a, right), product(flipped(a), left)];
    const matrix = sparse(a);
    for (let round = 0; round < 2; round++) {
      expectCells(multiply(matrix, dense(right)), forward);
      expectCells(multiply(matrix, dense(left), { transposeA: true }), backward);
    }
    expectCells(multiply(dense(flipped(left)), matrix), flipped(backward));
  }
});

test('the copy of a matrix that is no longer used goes, and those of two that take turns stay', () => {
  const vector = dense(random(tall.cols, 1));
  const [old, a, b] = range(3).map(() => sparse(tall));
  const heapAfter = (rounds: number, ...matrices: (typeof a)[]) => {
    range(rounds).forEach(() => matrices.forEach((matrix) => release(multiply(matrix, vector))));
    return heapBytesInUse();
  };
  heapAfter(1, old);
  dropSparseCopies();
  const none = heapBytesInUse();
  const one = heapAfter(2, old) - none;
  expect(heapAfter(2, a, b) - none).toBe(3 * one);
  expect(heapAfter(20, a, b) - none).toBe(2 * one);
});

test('only a few sparse matrices keep a copy in the heap', () => {
  const vector = dense(random(tall.cols, 1));
  const useAnother = () => consume(sparse(tall), (matrix) => range(2).forEach(() => release(multiply(matrix, vector))));
  useAnother();
  dropSparseCopies();
  const before = heapBytesInUse();
  const growth = range(8).map(() => (useAnother(), heapBytesInUse() - before));
  expect(growth[0]).toBeGreaterThan(0);
  expect(growth[7]).toBe(growth[5]);
  dropSparseCopies();
  expect(heapBytesInUse()).toBeLessThanOrEqual(before);
});
