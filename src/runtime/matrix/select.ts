import { ScriptError } from '../../errors.ts';
import { gatherRows } from '../kernels/copy.ts';
import { gatherFloatRows } from '../kernels/native/copy.ts';
import { gridOffsets, takeCells } from './grid.ts';
import {
  allocateDense,
  denseOver,
  narrowOf,
  describeShape,
  filledDense,
  retain,
  signsOf,
  withDense,
  type Matrix,
} from './matrix.ts';
import { pickSigns } from './sign-table.ts';
import { compact, SparseBuilder, transposeSparse } from './sparse.ts';

/** The given rows, in their order, repeats included. Each must lie inside the matrix. */
export function selectRows(matrix: Matrix, rows: Int32Array): Matrix {
  const cols = matrix.cols;
  if (matrix.kind === 'sparse') return pickSparseRows(matrix, rows).finish();
  const narrow = narrowOf(matrix);
  if (narrow && rows.length > 0) return denseOver(rows.length, cols, gatherFloatRows(narrow, rows, cols));
  const result = allocateDense(rows.length, cols);
  gatherRows(matrix.storage, result.storage, rows, cols);
  return result;
}

/** The given columns, in their order, repeats included. Each must lie inside the matrix. */
export function selectColumns(matrix: Matrix, cols: Int32Array): Matrix {
  if (matrix.kind === 'sparse') {
    return compact(transposeSparse(pickSparseRows(transposeSparse(matrix), cols).finishSparse()));
  }
  const rows = gridOffsets([matrix.rows], [matrix.cols]);
  return takeCells(matrix, rows, cols, cols.length);
}

function pickSparseRows(matrix: Matrix, rows: Int32Array): SparseBuilder {
  const signs = pickSigns(signsOf(matrix), 'rows', (offsets) => rows.map((row) => offsets[row]));
  const builder = new SparseBuilder(rows.length, matrix.cols).signed(signs);
  for (const row of rows) {
    builder.addRow(matrix, row);
    builder.endRow();
  }
  return builder;
}

/**
 * Drops the rows or columns that are all zero, or those at which `select` is zero.
 * When none is left, `emptyReturn` asks for one of zeros.
 */
export function removeEmpty(
  matrix: Matrix,
  margin: 'rows' | 'cols',
  select?: Matrix,
  emptyReturn: boolean = true,
): Matrix {
  const length = matrix[margin];
  const kept =
    select === undefined ? nonZeroPositions(occupied(matrix, margin)) : keptPositions(select, length, margin);
  if (kept.length === 0 && emptyReturn) {
    return margin === 'rows' ? filledDense(1, matrix.cols, 0) : filledDense(matrix.rows, 1, 0);
  }
  if (kept.length === length) return retain(matrix);
  return margin === 'rows' ? selectRows(matrix, kept) : selectColumns(matrix, kept);
}

/** Which of `length` rows or columns the `select` of removeEmpty keeps. */
export function keptPositions(select: Matrix, length: number, margin: 'rows' | 'cols'): Int32Array {
  if (select.rows * select.cols !== length) {
    throw new ScriptError(
      `removeEmpty: select needs one cell for each of the ${length} ${margin}, but it is ${describeShape(select)}`,
    );
  }
  return withDense(select, ({ cells }) => nonZeroPositions(cells));
}

function occupied(matrix: Matrix, margin: 'rows' | 'cols'): Uint8Array {
  const flags = new Uint8Array(matrix[margin]);
  const { rows, cols } = matrix;
  if (matrix.kind === 'sparse') {
    if (margin === 'cols') for (const col of matrix.columns) flags[col] = 1;
    else for (let row = 0; row < rows; row++) flags[row] = Number(matrix.rowStarts[row + 1] > matrix.rowStarts[row]);
    return flags;
  }
  const cells = matrix.cells;
  for (let row = 0; row < rows; row++) {
    for (let col = 0; col < cols; col++) {
      if (cells[row * cols + col] === 0) continue;
      flags[margin === 'rows' ? row : col] = 1;
      if (margin === 'rows') break;
    }
  }
  return flags;
}

function nonZeroPositions(flags: Uint8Array | Float64Array): Int32Array {
  const positions = new Int32Array(flags.length);
  let count = 0;
  for (let i = 0; i < flags.length; i++) if (flags[i] !== 0) positions[count++] = i;
  return positions.subarray(0, count);
}
