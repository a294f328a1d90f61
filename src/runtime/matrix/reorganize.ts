import { ScriptError } from '../../errors.ts';
import { transposeCells } from '../kernels/copy.ts';
import { transposeFloats } from '../kernels/native/copy.ts';
import {
  allocateDense,
  denseOver,
  narrowOf,
  cellAt,
  checkShape,
  consume,
  describeShape,
  entriesOf,
  needsDenseForSigns,
  retain,
  signsOf,
  withDense,
  type DenseMatrix,
  type Matrix,
  type SparseMatrix,
} from './matrix.ts';
import { selectRows } from './select.ts';
import { ALL_NEGATIVE } from './sign-table.ts';
import { compact, SparseBuilder, transposeSparse } from './sparse.ts';

export function transpose(matrix: Matrix): Matrix {
  const { rows, cols } = matrix;
  if (matrix.kind === 'sparse') return compact(transposeSparse(matrix));
  if (rows === 1 || cols === 1) return reshapeDense(matrix, cols, rows);
  const narrow = narrowOf(matrix);
  if (narrow) return denseOver(cols, rows, transposeFloats(narrow, rows, cols));
  const result = allocateDense(cols, rows);
  transposeCells(matrix.storage, result.storage, rows, cols);
  return result;
}

/** The same cells in another shape, read and written by rows or by columns. */
export function reshape(matrix: Matrix, rows: number, cols: number, byRow: boolean = true): Matrix {
  checkShape(rows, cols);
  if (rows * cols !== matrix.rows * matrix.cols) {
    throw new ScriptError(
      `cannot reshape a ${describeShape(matrix)} matrix to ${rows} x ${cols}: the number of cells must stay the same`,
    );
  }
  if (rows === matrix.rows && cols === matrix.cols) return retain(matrix);
  if (!byRow) return consume(transpose(matrix), (flipped) => consume(reshape(flipped, cols, rows), transpose));
  const signs = signsOf(matrix);
  if (matrix.kind === 'dense' || (signs && signs !== ALL_NEGATIVE && needsDenseForSigns(matrix))) {
    return withDense(matrix, (dense) => reshapeDense(dense, rows, cols));
  }
  return reshapeSparse(matrix, rows, cols);
}

function reshapeDense(matrix: DenseMatrix, rows: number, cols: number): DenseMatrix {
  return denseOver(rows, cols, retain(matrix).storage);
}

function reshapeSparse(matrix: SparseMatrix, rows: number, cols: number): Matrix {
  const { rowStarts, columns, values } = entriesOf(matrix);
  const builder = new SparseBuilder(rows, cols, values.length);
  const signs = signsOf(matrix);
  // Classes of rows and columns do not survive another shape.
  if (!signs || signs === ALL_NEGATIVE) builder.signed(signs);
  let rowOrigin = 0;
  for (let row = 0; row < matrix.rows; row++) {
    for (let p = rowStarts[row]; p < rowStarts[row + 1]; p++) {
      const position = row * matrix.cols + columns[p];
      for (; position >= rowOrigin + cols; rowOrigin += cols) builder.endRow();
      builder.add(position - rowOrigin, values[p]);
    }
  }
  return builder.finish();
}

export function reverseRows(matrix: Matrix): Matrix {
  const rows = new Int32Array(matrix.rows);
  for (let i = 0; i < rows.length; i++) rows[i] = rows.length - 1 - i;
  return selectRows(matrix, rows);
}

/** A column as a diagonal matrix, or the diagonal of a square matrix as a column. */
export function diag(matrix: Matrix): Matrix {
  const { rows, cols } = matrix;
  if (cols === 1) {
    const builder = new SparseBuilder(rows, rows, rows).signed(undefined);
    for (let i = 0; i < rows; i++) {
      builder.add(i, cellAt(matrix, i, 0));
      builder.endRow();
    }
    return builder.finish();
  }
  if (rows !== cols) throw new ScriptError(`diag takes a column or a square matrix, not ${describeShape(matrix)}`);
  const result = allocateDense(rows, 1);
  for (let i = 0; i < rows; i++) result.cells[i] = cellAt(matrix, i, i);
  return result;
}

/** Replaces each cell that equals `pattern`, which may be NaN. */
export function replace(matrix: Matrix, pattern: number, replacement: number): Matrix {
  const replacesNaN = Number.isNaN(pattern);
  const replaced = (value: number): number =>
    value === pattern || (replacesNaN && Number.isNaN(value)) ? replacement : value;
  if (matrix.kind === 'sparse' && replaced(0) === 0) {
    const { rows, cols, rowStarts, columns, values } = entriesOf(matrix);
    const signs = pattern === 0 ? (Object.is(replacement, -0) ? ALL_NEGATIVE : undefined) : signsOf(matrix);
    const builder = new SparseBuilder(rows, cols, values.length).signed(signs);
    for (let row = 0; row < rows; row++) {
      for (let p = rowStarts[row]; p < rowStarts[row + 1]; p++) builder.add(columns[p], replaced(values[p]));
      builder.endRow();
    }
    return builder.finish();
  }
  return withDense(matrix, ({ rows, cols, cells }) => {
    const result = allocateDense(rows, cols);
    const target = result.cells;
    for (let i = 0; i < cells.length; i++) target[i] = replaced(cells[i]);
    return result;
  });
}
