import { ScriptError } from '../../errors.ts';
import { copyBlock, type Block } from '../kernels/copy.ts';
import { sliceFloats } from '../kernels/native/copy.ts';
import {
  allocateDense,
  denseOver,
  narrowOf,
  CHEAP_DENSE_CELLS,
  checkCell,
  claim,
  consume,
  countNonZeros,
  describeShape,
  entriesOf,
  filled,
  release,
  retain,
  seekColumn,
  signsOf,
  toDense,
  withDense,
  type DenseMatrix,
  type Matrix,
  type SparseMatrix,
} from './matrix.ts';
import { pickSigns } from './sign-table.ts';
import { spliceRows, storedCells } from './sparse-rows.ts';
import { prefersSparse, SparseBuilder } from './sparse.ts';

/** The part of a matrix that starts at the given cell. */
export function blockAt({ storage, cols }: DenseMatrix, row: number, col: number): Block {
  return { storage, offset: row * cols + col, stride: cols };
}

export function slice(matrix: Matrix, rowStart: number, rowEnd: number, colStart: number, colEnd: number): Matrix {
  checkRange(matrix, rowStart, rowEnd, colStart, colEnd);
  const rows = rowEnd - rowStart;
  const cols = colEnd - colStart;
  if (rows === matrix.rows && cols === matrix.cols) return retain(matrix);
  const narrow = narrowOf(matrix);
  if (narrow && rows * cols > 0) {
    return denseOver(rows, cols, sliceFloats(narrow, rowStart * matrix.cols + colStart, matrix.cols, rows, cols));
  }
  if (matrix.kind === 'dense') {
    const result = allocateDense(rows, cols);
    copyBlock(blockAt(matrix, rowStart, colStart), blockAt(result, 0, 0), rows, cols);
    return result;
  }
  const inRows = pickSigns(signsOf(matrix), 'rows', (offsets) => offsets.subarray(rowStart, rowEnd));
  const signs = pickSigns(inRows, 'cols', (offsets) => offsets.subarray(colStart, colEnd));
  const builder = new SparseBuilder(rows, cols).signed(signs);
  for (let wanted = rowStart; wanted < rowEnd; wanted++) {
    const [holder, row] = matrix.locateRow?.(wanted) ?? [matrix, wanted];
    const entries = entriesOf(holder);
    const { rowStarts, columns, values } = entries;
    for (let p = seekColumn(entries, row, colStart); p < rowStarts[row + 1] && columns[p] < colEnd; p++) {
      builder.add(columns[p] - colStart, values[p]);
    }
    builder.endRow();
  }
  return builder.finish();
}

/** `target` with a range overwritten. It consumes the caller's reference, and works in place if that is the only one. */
export function leftIndex(
  target: Matrix,
  source: Matrix | number,
  rowStart: number,
  rowEnd: number,
  colStart: number,
  colEnd: number,
): Matrix {
  checkRange(target, rowStart, rowEnd, colStart, colEnd);
  const rows = rowEnd - rowStart;
  const cols = colEnd - colStart;
  if (typeof source === 'number') {
    return consume(filled(rows, cols, source), (block) => leftIndex(target, block, rowStart, rowEnd, colStart, colEnd));
  }
  if (source.rows !== rows || source.cols !== cols) {
    throw new ScriptError(`cannot assign a ${describeShape(source)} matrix to a range of ${rows} x ${cols} cells`);
  }
  if (rows === target.rows && cols === target.cols) {
    retain(source);
    release(target);
    return source;
  }
  if (target.kind === 'sparse' && staysSparse(target, source)) return spliceRows(target, source, rowStart, colStart);
  const result = writable(target);
  withDense(source, (dense) => copyBlock(blockAt(dense, 0, 0), blockAt(result, rowStart, colStart), rows, cols));
  return result;
}

/** `leftIndex` for one cell. */
export function setCell(target: Matrix, row: number, col: number, value: number): Matrix {
  checkCell(target, row, col);
  if (target.kind === 'sparse') return leftIndex(target, value, row, row + 1, col, col + 1);
  const result = writable(target);
  result.cells[row * result.cols + col] = value;
  return result;
}

function writable(target: Matrix): DenseMatrix {
  if (target.kind === 'sparse') return toDense(target);
  if (claim(target)) return target;
  const copy = allocateDense(target.rows, target.cols);
  copyBlock(blockAt(target, 0, 0), blockAt(copy, 0, 0), target.rows, target.cols);
  release(target);
  return copy;
}

/** A write to sparse rows costs far more than one to dense cells, so a target that is cheap to hold dense becomes dense. */
function staysSparse(target: SparseMatrix, source: Matrix): boolean {
  const { rows, cols } = target;
  return rows * cols > CHEAP_DENSE_CELLS && prefersSparse(rows, cols, storedCells(target) + countNonZeros(source));
}

function checkRange(matrix: Matrix, rowStart: number, rowEnd: number, colStart: number, colEnd: number): void {
  const rowsFit = rowStart >= 0 && rowStart <= rowEnd && rowEnd <= matrix.rows;
  if (rowsFit && colStart >= 0 && colStart <= colEnd && colEnd <= matrix.cols) return;
  const range = `[${rowStart + 1}:${rowEnd}, ${colStart + 1}:${colEnd}]`;
  throw new ScriptError(`the range ${range} must ascend and lie inside the ${describeShape(matrix)} matrix`);
}
