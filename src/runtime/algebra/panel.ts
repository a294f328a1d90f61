/** Factorisations work in place on plain row-major cells, and hand their large products to the kernels. */
import { ScriptError } from '../../errors.ts';
import { allFinite } from '../kernels/finite.ts';
import {
  allocateDense,
  consume,
  describeShape,
  fromCells,
  toCells,
  withDense,
  type DenseMatrix,
  type Matrix,
} from '../matrix/matrix.ts';
import { multiply } from '../matrix/multiply.ts';

export interface Panel {
  readonly rows: number;
  readonly cols: number;
  readonly cells: Float64Array;
}

/** The part of a panel from a cell onwards. */
export type Corner = readonly [panel: Panel, row: number, col: number];

/** The rows that a blocked algorithm handles by plain loops before it updates the rest by one product. */
export const BLOCK = 48;

export function panelOf(matrix: Matrix): Panel {
  return { rows: matrix.rows, cols: matrix.cols, cells: toCells(matrix) };
}

export function squarePanelOf(matrix: Matrix, operation: string): Panel {
  if (matrix.rows === matrix.cols) return panelOf(matrix);
  throw new ScriptError(`${operation} needs a square matrix, not ${describeShape(matrix)}`);
}

export function matrixOf({ rows, cols, cells }: Panel): DenseMatrix {
  return fromCells(rows, cols, cells);
}

export function tabulate(rows: number, cols: number, cell: (row: number, col: number) => number): Panel {
  const cells = new Float64Array(rows * cols);
  for (let row = 0; row < rows; row++) for (let col = 0; col < cols; col++) cells[row * cols + col] = cell(row, col);
  return { rows, cols, cells };
}

export function identity(size: number): Panel {
  return tabulate(size, size, (row, col) => Number(row === col));
}

export function transposed({ rows, cols, cells }: Panel): Panel {
  return tabulate(cols, rows, (row, col) => cells[col * cols + row]);
}

/** Whether each cell is within a relative `tolerance` of its mirror image. */
export function isSymmetric({ rows: n, cells }: Panel, tolerance: number): boolean {
  for (let i = 0; i < n; i++) {
    for (let j = 0; j < i; j++) {
      const [a, b] = [cells[i * n + j], cells[j * n + i]];
      if (Math.abs(a - b) > tolerance * Math.max(Math.abs(a), Math.abs(b))) return false;
    }
  }
  return true;
}

export function checkFinite({ cells }: Panel): void {
  if (!allFinite(cells)) throw new ScriptError('a matrix with NaN or infinite cells cannot be decomposed');
}

/** The power of two that brings the largest cell to between 1 and 2. */
export function unitOf({ cells }: Panel): number {
  let largest = 0;
  for (let p = 0; p < cells.length; p++) largest = Math.max(largest, Math.abs(cells[p]));
  return 2 ** Math.ceil(Math.log2(largest) - 1) || Number.MIN_VALUE;
}

export function rotateRows({ cols, cells }: Panel, row: number, other: number, cos: number, sin: number): void {
  for (let p = row * cols, q = other * cols, end = p + cols; p < end; p++, q++) {
    const upper = cells[p];
    const lower = cells[q];
    cells[p] = cos * upper - sin * lower;
    cells[q] = sin * upper + cos * lower;
  }
}

export function dot(a: Float64Array, aStart: number, b: Float64Array, bStart: number, count: number): number {
  let sum = 0;
  for (let i = 0; i < count; i++) sum += a[aStart + i] * b[bStart + i];
  return sum;
}

/** Adds `factor` times a run of `source` to a run of `target`. */
export function addMultiple(
  target: Float64Array,
  start: number,
  factor: number,
  source: Float64Array,
  from: number,
  count: number,
): void {
  for (let i = 0; i < count; i++) target[start + i] += factor * source[from + i];
}

function copied([{ cells, cols: stride }, top, left]: Corner, rows: number, cols: number): DenseMatrix {
  const result = allocateDense(rows, cols);
  const target = result.cells;
  for (let row = 0; row < rows; row++) {
    for (let col = 0; col < cols; col++) target[row * cols + col] = cells[(top + row) * stride + left + col];
  }
  return result;
}

/** Subtracts from the m x n cells at `target` the product of the m x k at `a` and the k x n at `b`. */
export function subtractProduct(
  [target, top, left]: Corner,
  a: Corner,
  b: Corner,
  m: number,
  k: number,
  n: number,
): void {
  if (m * k * n === 0) return;
  const product = consume(copied(a, m, k), (x) => consume(copied(b, k, n), (y) => multiply(x, y)));
  consume(product, () =>
    withDense(product, ({ cells }) => {
      for (let row = 0; row < m; row++)
        addMultiple(target.cells, (top + row) * target.cols + left, -1, cells, row * n, n);
    }),
  );
}
