/** Matrices as plain lists, to hold the operations against arithmetic that a reader can check. */
import fc from 'fast-check';
import { expect } from 'vitest';
import { heapBytesInUse } from '../../src/runtime/kernels/heap.ts';
import { consume, fromCells, release, toCells, type Matrix } from '../../src/runtime/matrix/matrix.ts';
import { toSparse } from '../../src/runtime/matrix/sparse.ts';

export interface Plain {
  rows: number;
  cols: number;
  cells: number[];
}

export function tabulate(rows: number, cols: number, cell: (row: number, col: number) => number): Plain {
  return { rows, cols, cells: Array.from({ length: rows * cols }, (_, i) => cell(Math.floor(i / cols), i % cols)) };
}

export const at = (x: Plain, row: number, col: number) => x.cells[row * x.cols + col];
export const range = (length: number) => Array.from({ length }, (_, i) => i);
export const rowOf = (x: Plain, row: number) => x.cells.slice(row * x.cols, (row + 1) * x.cols);
export const flipped = (x: Plain) => tabulate(x.cols, x.rows, (row, col) => at(x, col, row));
export const dense = (x: Plain) => fromCells(x.rows, x.cols, x.cells);
export const sparse = (x: Plain) => consume(dense(x), toSparse);

export function sumOver(count: number, term: (i: number) => number) {
  let sum = 0;
  for (let i = 0; i < count; i++) sum += term(i);
  return sum;
}

export const product = (a: Plain, b: Plain) =>
  tabulate(a.rows, b.cols, (i, j) => sumOver(a.cols, (p) => at(a, i, p) * at(b, p, j)));

export interface Texture {
  seed: number;
  density: number;
  /** Whether a few cells are NaN or infinite. */
  wild: boolean;
}

export const textures = fc.record({
  seed: fc.integer({ min: 1, max: 2 ** 30 }),
  density: fc.constantFrom(1, 1, 0.5, 0.1, 0.02, 0),
  wild: fc.boolean(),
});

/** Seeded numbers between 0 and 1. */
export const uniform = (seed: number) => () => (seed = (seed * 48271) % 2147483647) / 2147483647;

/** Quarters between -4 and 4, whose sums and products are exact in any order. */
export function random(rows: number, cols: number, { seed = 1, density = 1, wild = false }: Partial<Texture> = {}) {
  const next = uniform(seed);
  return tabulate(rows, cols, () => {
    if (wild && next() < 2 / (rows * cols + 4)) return [NaN, Infinity, -Infinity][Math.floor(next() * 3)];
    return next() < density ? (Math.floor(next() * 33) - 16) / 4 : 0;
  });
}

/** Empty, tiny, and large enough to live in the shared heap. */
export const sizes = fc.oneof(fc.integer({ min: 0, max: 5 }), fc.integer({ min: 30, max: 70 }));
export const plains = fc.tuple(sizes, sizes, textures).map((args) => random(...args));

export function holds<T>(arbitrary: fc.Arbitrary<T>, predicate: (value: T) => void, numRuns = 100) {
  fc.assert(fc.property(arbitrary, predicate), { seed: 20, numRuns });
}

/** Cells must be equal, but for the sign of a zero and the given relative error. */
export function expectCells(actual: Matrix, expected: Plain, tolerance = 0) {
  expect([actual.rows, actual.cols]).toEqual([expected.rows, expected.cols]);
  if (actual.kind === 'sparse') expectWellFormed(actual);
  const cells = toCells(actual);
  const wrong = expected.cells.findIndex(
    (cell, i) => !Object.is(cell + 0, cells[i] + 0) && !(Math.abs(cells[i] / cell - 1) < tolerance),
  );
  if (wrong >= 0)
    expect.fail(`cell ${wrong} of the ${actual.kind} result is ${cells[wrong]}, not ${expected.cells[wrong]}`);
}

function expectWellFormed({ rows, cols, rowStarts, columns, values }: Matrix & { kind: 'sparse' }) {
  expect([rowStarts.length, rowStarts[0], rowStarts[rows], columns.length]).toEqual([
    rows + 1,
    0,
    values.length,
    values.length,
  ]);
  expect(values.includes(0)).toBe(false);
  const ascends = (row: Int32Array) => row.every((col, i) => col < cols && col > (i > 0 ? row[i - 1] : -1));
  expect(range(rows).every((row) => ascends(columns.subarray(rowStarts[row], rowStarts[row + 1])))).toBe(true);
}

/** Checks an operation on every mix of dense and sparse operands, and that it leaves them whole and leaks nothing. */
export function expectOperation(
  operands: Plain[],
  operation: (...matrices: Matrix[]) => Matrix,
  expected: Plain,
  tolerance = 0,
) {
  for (let mix = 0; mix < 2 ** operands.length; mix++) {
    const run = () => {
      const matrices = operands.map((x, i) => ((mix >> i) & 1 ? sparse(x) : dense(x)));
      consume(operation(...matrices), (result) => expectCells(result, expected, tolerance));
      matrices.forEach((matrix, i) => expectCells(matrix, operands[i]));
      matrices.forEach(release);
    };
    // Threads keep their scratch, so only a second run must leave the heap as it found it.
    const before = heapBytesInUse();
    run();
    const after = heapBytesInUse();
    if (after !== before) run();
    expect(heapBytesInUse()).toBe(after);
  }
}
