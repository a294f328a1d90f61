import { setTimeout } from 'node:timers/promises';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { collectGarbage } from '../../src/memory.ts';
import { heap, heapBytesInUse } from '../../src/runtime/kernels/heap.ts';
import { aggregateAll, aggregateColumns, aggregateRows } from '../../src/runtime/matrix/aggregate.ts';
import { setCell, slice } from '../../src/runtime/matrix/indexing.ts';
import { allocateDense, cellAt, filledDense, release } from '../../src/runtime/matrix/matrix.ts';
import { multiply } from '../../src/runtime/matrix/multiply.ts';
import { reshape, transpose } from '../../src/runtime/matrix/reorganize.ts';
import { convolve } from '../../src/runtime/matrix/windows.ts';
import { at, dense, expectCells, flipped, holds, product, random, sumOver, tabulate } from './reference.ts';
import { convolution, squareWindow } from './window-reference.ts';

test('live matrices never overlap, and all their memory comes back', () => {
  const before = heapBytesInUse();
  holds(fc.array(fc.tuple(fc.nat(5000), fc.nat(7)), { maxLength: 60, size: 'max' }), (steps) => {
    const slots = new Map();
    const retire = ({ matrix, value }) => {
      expect(matrix.cells.every((cell) => cell === value)).toBe(true);
      release(matrix);
    };
    steps.forEach(([length, slot], value) => {
      if (slots.has(slot)) retire(slots.get(slot));
      slots.set(slot, { matrix: filledDense(length, 1, value), value });
    });
    slots.forEach(retire);
    expect(heapBytesInUse()).toBe(before);
  });
});

test('a reshape shares its cells, and a write copies them only while they are shared', () => {
  const x = filledDense(40, 60, 1);
  const view = reshape(x, 60, 40);
  expect(view.cells).toBe(x.cells);
  const changed = setCell(view, 0, 0, 2);
  expect([cellAt(x, 0, 0), cellAt(changed, 0, 0)]).toEqual([1, 2]);
  expect(setCell(x, 0, 0, 3).cells).toBe(x.cells);
  [x, changed].forEach(release);
  expect(() => release(x)).toThrow('released more often');
});

test('garbage collection returns the memory of a matrix that nobody released', async () => {
  const before = heapBytesInUse();
  allocateDense(1000, 1000);
  expect(heapBytesInUse()).toBe(before + 8e6);
  while (heapBytesInUse() > before) {
    collectGarbage();
    await setTimeout(1);
  }
});

test('the heap does not grow over many calls', () => {
  const x = dense(random(64, 400));
  const filter = dense(random(5, 36));
  const step = () =>
    [multiply(x, x, { transposeB: true }), convolve(x, filter, squareWindow(10, 3, 1, 1))].forEach(release);
  for (let i = 0; i < 200; i++) step();
  const before = [heapBytesInUse(), heap().doubles.length];
  for (let i = 0; i < 500; i++) step();
  expect([heapBytesInUse(), heap().doubles.length]).toEqual(before);
});

describe('once the heap is full', () => {
  // These are never written, so they take addresses but no memory.
  const ballast = [];
  const outside = (x) => {
    const matrix = dense(x);
    expect(matrix.storage.address).toBe(0);
    return matrix;
  };
  beforeAll(() => {
    for (let length = 2 ** 27; length >= 1024; length /= 2) {
      do ballast.push(allocateDense(length, 1));
      while (ballast.at(-1).storage.address !== 0);
    }
  });
  afterAll(() => ballast.forEach(release));

  test.each([
    [1100, 1030, 3],
    [1, 1100, 1025],
    [1025, 2, 1025],
    [1, 1_100_000, 1],
  ])('a %i x %i x %i product goes through it in pieces', (m, k, n) => {
    const [a, b] = [random(m, k), random(k, n, { seed: 2 })];
    const expected = product(a, b);
    expectCells(multiply(outside(a), outside(b)), expected);
    expectCells(multiply(outside(flipped(a)), outside(flipped(b)), { transposeA: true, transposeB: true }), expected);
  });

  test('the other operations still work', () => {
    const x = random(700, 1600);
    const matrix = outside(x);
    const [filter, window] = [random(3, 4), squareWindow(40, 2, 9, 1)];
    expectCells(convolve(matrix, dense(filter), window), convolution(x, filter, window, 1));
    expectCells(transpose(matrix), flipped(x));
    expectCells(
      slice(matrix, 1, 700, 2, 99),
      tabulate(699, 97, (row, col) => at(x, row + 1, col + 2)),
    );
    expectCells(
      aggregateRows(matrix, 'sum'),
      product(
        x,
        tabulate(1600, 1, () => 1),
      ),
    );
    expectCells(
      aggregateColumns(matrix, 'sum'),
      product(
        tabulate(1, 700, () => 1),
        x,
      ),
    );
    expect(aggregateAll(matrix, 'sum')).toBe(sumOver(x.cells.length, (i) => x.cells[i]));
  });
});
