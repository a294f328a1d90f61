/** Products with a sparse operand. They skip its zeros, and `spreadNaN` then adds what those zeros would have given. */
import { allFinite, isFiniteStorage } from '../kernels/finite.ts';
import { FEWEST_KERNEL_COLS, multiplySparseCells } from '../kernels/multiply-sparse.ts';
import { multiplyThin } from '../kernels/sparse-thin.ts';
import { copyCells } from '../kernels/workspace.ts';
import {
  allocateDense,
  computeDense,
  consume,
  filledDense,
  toDense,
  withDense,
  type DenseMatrix,
  type Matrix,
  type SparseMatrix,
} from './matrix.ts';
import { transpose } from './reorganize.ts';
import { selectColumns, selectRows } from './select.ts';
import { RowAccumulator, SparseBuilder, transposeSparse } from './sparse.ts';

/** Whether each row holds one 1 and nothing else, so that a product with it only picks rows or columns. */
function isSelection({ rows, rowStarts, values }: SparseMatrix): boolean {
  if (values.length !== rows) return false;
  for (let row = 0; row < rows; row++) if (rowStarts[row] !== row || values[row] !== 1) return false;
  return true;
}

function suitsKernel(b: DenseMatrix, n: number): boolean {
  return n >= FEWEST_KERNEL_COLS && b.storage.address !== 0;
}

export function sparseTimesDense(a: SparseMatrix, b: DenseMatrix): Matrix {
  if (b.cols > 1 && isSelection(a)) return selectRows(b, a.columns);
  if (suitsKernel(b, b.cols)) return computeDense(a.rows, b.cols, (c) => multiplySparseCells(a, b.storage, b.cols, c));
  const { rows, rowStarts, columns, values } = a;
  const { cols: n, cells: source } = b;
  const result = allocateDense(rows, n);
  if (n > 0 && multiplyThin(a, false, b.storage, n, result.storage)) return result;
  const target = result.cells;
  if (n === 1) {
    for (let row = 0, p = 0; row < rows; row++) {
      let sum = 0;
      for (const end = rowStarts[row + 1]; p < end; p++) sum += values[p] * source[columns[p]];
      target[row] = sum;
    }
    return result;
  }
  for (let row = 0; row < rows; row++) {
    let p = rowStarts[row];
    const end = rowStarts[row + 1];
    if (p < end && values[p] === 1) copyCells(source, columns[p++] * n, target, row * n, n);
    else target.fill(0, row * n, (row + 1) * n);
    for (; p < end; p++) addScaled(values[p], source, columns[p] * n, target, row * n, n);
  }
  return result;
}

/** t(a) times b. */
export function transposedSparseTimesDense(a: SparseMatrix, b: DenseMatrix): Matrix {
  if (suitsKernel(b, b.cols)) return sparseTimesDense(transposeSparse(a), b);
  const { rows, rowStarts, columns, values } = a;
  const { cols: n, cells: source } = b;
  const result = filledDense(a.cols, n, 0);
  if (n > 0 && multiplyThin(a, true, b.storage, n, result.storage)) return result;
  const target = result.cells;
  for (let row = 0, p = 0; row < rows; row++) {
    const end = rowStarts[row + 1];
    if (n === 1) for (; p < end; p++) target[columns[p]] += values[p] * source[row];
    else for (; p < end; p++) addScaled(values[p], source, row * n, target, columns[p] * n, n);
  }
  return result;
}

function addScaled(
  scale: number,
  from: Float64Array,
  start: number,
  to: Float64Array,
  target: number,
  n: number,
): void {
  for (let j = 0; j < n; j++) to[target + j] += scale * from[start + j];
}

export function denseTimesSparse(a: DenseMatrix, b: SparseMatrix): Matrix {
  if (a.rows === 1) {
    const column = { ...a, rows: a.cols, cols: 1 };
    return consume(transposedSparseTimesDense(b, column), transpose);
  }
  // Over several rows, the transpose pays for itself: each result cell is then written once, and a selection is a gather.
  if (a.rows >= 4) return denseTimesTransposedSparse(a, transposeSparse(b));
  const { rowStarts, columns, values, cols: n } = b;
  const { rows: m, cols: k, cells: source } = a;
  const result = filledDense(m, n, 0);
  const target = result.cells;
  for (let i = 0; i < m; i++) {
    for (let inner = 0, p = 0; inner < k; inner++) {
      const scale = source[i * k + inner];
      for (const end = rowStarts[inner + 1]; p < end; p++) target[i * n + columns[p]] += scale * values[p];
    }
  }
  return result;
}

/** a times t(b). */
export function denseTimesTransposedSparse(a: DenseMatrix, b: SparseMatrix): Matrix {
  if (isSelection(b)) return selectColumns(a, b.columns);
  // The kernel is worth two transposes once each cell of a and of the result takes part in a few products.
  if (suitsKernel(a, a.rows) && b.values.length > 2 * (b.rows + b.cols)) {
    return consume(transpose(a), (flipped) =>
      withDense(flipped, (dense) => consume(sparseTimesDense(b, dense), transpose)),
    );
  }
  const { rowStarts, columns, values, rows: n } = b;
  const { rows: m, cols: k, cells: source } = a;
  const result = allocateDense(m, n);
  const target = result.cells;
  for (let i = 0; i < m; i++) {
    const origin = i * k;
    for (let j = 0, p = 0; j < n; j++) {
      let sum = 0;
      for (const end = rowStarts[j + 1]; p < end; p++) sum += source[origin + columns[p]] * values[p];
      target[i * n + j] = sum;
    }
  }
  return result;
}

export function sparseTimesSparse(a: SparseMatrix, b: SparseMatrix): Matrix {
  const { rowStarts, columns, values } = b;
  let products = 0;
  for (const inner of a.columns) products += rowStarts[inner + 1] - rowStarts[inner];
  if (products > a.rows * b.cols) return accumulateDense(a, b);
  const builder = new SparseBuilder(a.rows, b.cols);
  const accumulator = new RowAccumulator(b.cols);
  for (let row = 0; row < a.rows; row++) {
    for (let p = a.rowStarts[row]; p < a.rowStarts[row + 1]; p++) {
      const inner = a.columns[p];
      for (let q = rowStarts[inner]; q < rowStarts[inner + 1]; q++)
        accumulator.add(columns[q], a.values[p] * values[q]);
    }
    accumulator.endRow(builder);
  }
  return builder.finish();
}

function accumulateDense(a: SparseMatrix, { rowStarts, columns, values, cols: n }: SparseMatrix): DenseMatrix {
  const result = filledDense(a.rows, n, 0);
  const target = result.cells;
  for (let row = 0; row < a.rows; row++) {
    for (let p = a.rowStarts[row]; p < a.rowStarts[row + 1]; p++) {
      const inner = a.columns[p];
      const scale = a.values[p];
      for (let q = rowStarts[inner]; q < rowStarts[inner + 1]; q++) target[row * n + columns[q]] += scale * values[q];
    }
  }
  return result;
}

const knownFinite = new WeakSet<SparseMatrix>();

export function isFiniteMatrix(matrix: Matrix): boolean {
  if (matrix.kind === 'dense') return isFiniteStorage(matrix.storage);
  if (!knownFinite.has(matrix) && allFinite(matrix.values)) knownFinite.add(matrix);
  return knownFinite.has(matrix);
}

/** `product` of a and b with NaN wherever a skipped zero met a NaN or an infinity. It consumes `product`. */
export function spreadNaN(product: Matrix, a: Matrix, b: Matrix): DenseMatrix {
  const result = consume(product, toDense);
  const { cells, cols } = result;
  if (a.kind === 'sparse') findSkipped(a, b, (i, j) => (cells[i * cols + j] = NaN));
  if (b.kind === 'sparse') {
    consume(transpose(a), (flipped) => findSkipped(transposeSparse(b), flipped, (j, i) => (cells[i * cols + j] = NaN)));
  }
  return result;
}

/** Reports each cell of a times b whose sum met fewer of b's non-finite values than their column holds. */
function findSkipped(a: SparseMatrix, b: Matrix, report: (row: number, col: number) => void): void {
  const { rowStarts, columns } = nonFinitePattern(b);
  const held = new Int32Array(b.cols);
  for (const col of columns) held[col]++;
  const affected = [...new Set(columns)];
  const met = new Int32Array(b.cols);
  for (let row = 0; row < a.rows; row++) {
    for (let p = a.rowStarts[row]; p < a.rowStarts[row + 1]; p++) {
      for (let q = rowStarts[a.columns[p]]; q < rowStarts[a.columns[p] + 1]; q++) met[columns[q]]++;
    }
    for (const col of affected) {
      if (met[col] < held[col]) report(row, col);
      met[col] = 0;
    }
  }
}

function nonFinitePattern(matrix: Matrix): SparseMatrix {
  const { rows, cols } = matrix;
  const builder = new SparseBuilder(rows, cols);
  for (let row = 0; row < rows; row++) {
    if (matrix.kind === 'dense') {
      for (let col = 0; col < cols; col++) if (!Number.isFinite(matrix.cells[row * cols + col])) builder.add(col, 1);
    } else {
      for (let p = matrix.rowStarts[row]; p < matrix.rowStarts[row + 1]; p++) {
        if (!Number.isFinite(matrix.values[p])) builder.add(matrix.columns[p], 1);
      }
    }
    builder.endRow();
  }
  return builder.finishSparse();
}
