/**
 * Matrices and their ownership. Every operation borrows its arguments and returns a matrix that the caller owns and
 * releases once; the result may share storage with an argument. Only `leftIndex` and `setCell` consume a reference.
 * Indexes count from 0 and ranges are half-open.
 */
import { ScriptError } from '../../errors.ts';
import { isNarrow, NarrowStorage } from '../kernels/native/narrow-storage.ts';
import { allocateStorage, computeStorage, forgetContents, releaseStorage, type Storage } from '../kernels/storage.ts';
import { ALL_NEGATIVE, codeAt, zeroAt, type SignTable } from './sign-table.ts';

export interface Shape {
  readonly rows: number;
  readonly cols: number;
}

export interface DenseMatrix extends Shape {
  readonly kind: 'dense';
  /** Row-major, exactly rows * cols long. Valid until the last reference is released. Narrow storage widens to give them. */
  readonly cells: Float64Array;
  readonly storage: Storage;
}

/** Compressed sparse rows, immutable. Columns ascend within a row, and no stored value is zero. */
export interface SparseMatrix extends Shape {
  readonly kind: 'sparse';
  /** Row r has the entries from rowStarts[r] up to rowStarts[r + 1]. */
  readonly rowStarts: Int32Array;
  readonly columns: Int32Array;
  readonly values: Float64Array;
  /** Absent if no zero is -0. Operations in which that makes no difference, such as products, pass over it. */
  readonly zeros?: NegativeZeros;
  /** Only a matrix with rows held apart has this. It finds a row, where the arrays above would first pack them all. */
  locateRow?(row: number): SparseRow;
}

export interface NegativeZeros {
  /** Of the cells that are left out. */
  readonly signs?: SignTable;
  /** Where some zeros have another sign than that: all the entries again, with those zeros among them. */
  readonly entries?: SparseMatrix;
}

export type SparseRow = readonly [holder: SparseMatrix, row: number];

export type Matrix = DenseMatrix | SparseMatrix;

const LARGEST_DIMENSION = 2 ** 31 - 1;
/** Up to this size a matrix of zeros starts dense, because it is usually about to be filled by left indexing. */
export const CHEAP_DENSE_CELLS = 2 ** 24;
/** The sparse blocks of a file hold no -0, so a sparse matrix that has one is written dense, up to this size. */
export const MOST_SIGNED_CELLS_IN_A_FILE = 2 ** 20;

export function describeShape({ rows, cols }: Shape): string {
  return `${rows} x ${cols}`;
}

export function checkShape(rows: number, cols: number): void {
  if ((rows | 0) !== rows || (cols | 0) !== cols || rows < 0 || cols < 0) {
    throw new ScriptError(
      `a matrix cannot be ${rows} x ${cols}: its dimensions are whole numbers from 0 to ${LARGEST_DIMENSION}`,
    );
  }
}

class NarrowMatrix implements DenseMatrix {
  readonly kind = 'dense';
  readonly rows: number;
  readonly cols: number;
  readonly storage: Storage;

  constructor(rows: number, cols: number, storage: Storage) {
    this.rows = rows;
    this.cols = cols;
    this.storage = storage;
  }

  get cells(): Float64Array {
    return this.storage.cells;
  }
}

/** Takes over a reference to storage of rows * cols cells. */
export function denseOver(rows: number, cols: number, storage: Storage): DenseMatrix {
  if (storage instanceof NarrowStorage) return new NarrowMatrix(rows, cols, storage);
  return { kind: 'dense', rows, cols, cells: storage.cells, storage };
}

/** The matrix's storage, if an operation can work on it without widening it. */
export function narrowOf(matrix: Matrix): NarrowStorage | undefined {
  return matrix.kind === 'dense' && isNarrow(matrix.storage) ? matrix.storage : undefined;
}

/** A dense matrix whose cells are arbitrary until the caller has written them all. */
export function allocateDense(rows: number, cols: number): DenseMatrix {
  checkShape(rows, cols);
  const storage = allocateStorage(rows * cols);
  return { kind: 'dense', rows, cols, cells: storage.cells, storage };
}

export function filledDense(rows: number, cols: number, value: number): DenseMatrix {
  const result = allocateDense(rows, cols);
  result.cells.fill(value);
  return result;
}

export function filled(rows: number, cols: number, value: number): Matrix {
  if (value !== 0 || cols === 1 || rows * cols <= CHEAP_DENSE_CELLS) return filledDense(rows, cols, value);
  checkShape(rows, cols);
  const empty = sparseMatrix(rows, cols, new Int32Array(rows + 1), new Int32Array(0), new Float64Array(0));
  return withZeros(empty, Object.is(value, -0) ? { signs: ALL_NEGATIVE } : undefined);
}

/** A new dense matrix that `write` fills. If that throws, the matrix is released. */
export function computeDense(rows: number, cols: number, write: (storage: Storage) => void): DenseMatrix {
  checkShape(rows, cols);
  return denseOver(rows, cols, computeStorage(rows * cols, write));
}

export function sparseMatrix(
  rows: number,
  cols: number,
  rowStarts: Int32Array,
  columns: Int32Array,
  values: Float64Array,
): SparseMatrix {
  return { kind: 'sparse', rows, cols, rowStarts, columns, values, zeros: undefined };
}

/** The same non-zeros, with other zeros. */
export function withZeros(matrix: SparseMatrix, zeros: NegativeZeros | undefined): SparseMatrix {
  const { rows, cols, rowStarts, columns, values } = matrix;
  return {
    kind: 'sparse',
    rows,
    cols,
    rowStarts,
    columns,
    values,
    zeros: zeros?.signs || zeros?.entries ? zeros : undefined,
  };
}

/** The cells that differ from what `signsOf` says: the non-zeros, and perhaps some zeros. */
export function entriesOf(matrix: SparseMatrix): SparseMatrix {
  return matrix.zeros?.entries ?? matrix;
}

export function signsOf(matrix: Matrix): SignTable | undefined {
  return matrix.kind === 'sparse' ? matrix.zeros?.signs : undefined;
}

/** Whether an operation that cannot carry the signs of a sparse matrix's zeros should take it dense, and not lose them. */
export function needsDenseForSigns(matrix: Matrix, mostCells: number = CHEAP_DENSE_CELLS): boolean {
  return matrix.kind === 'sparse' && matrix.rows * matrix.cols <= mostCells && matrix.zeros !== undefined;
}

/** A dense matrix with a copy of the given row-major cells. */
export function fromCells(rows: number, cols: number, cells: ArrayLike<number>): DenseMatrix {
  if (cells.length !== rows * cols) {
    throw new ScriptError(`a ${rows} x ${cols} matrix needs ${rows * cols} values, not ${cells.length}`);
  }
  const result = allocateDense(rows, cols);
  result.cells.set(cells);
  return result;
}

/** A copy of the cells in ordinary memory, which outlives the matrix. */
export function toCells(matrix: Matrix): Float64Array {
  return withDense(matrix, ({ cells }) => {
    // slice() would copy shared memory a byte at a time.
    const copy = new Float64Array(cells.length);
    copy.set(cells);
    return copy;
  });
}

export function retain<M extends Matrix>(matrix: M): M {
  if (matrix.kind === 'dense') matrix.storage.references++;
  return matrix;
}

export function release(matrix: Matrix): void {
  if (matrix.kind === 'dense') releaseStorage(matrix.storage);
}

/** Whether the caller holds the only reference to dense cells, and so may overwrite them. Ask before every write. */
export function claim(matrix: Matrix): boolean {
  if (matrix.kind !== 'dense' || matrix.storage.references !== 1) return false;
  forgetContents(matrix.storage);
  return true;
}

/** Lends an owned matrix to `use`, then releases it. */
export function consume<M extends Matrix, T>(matrix: M, use: (matrix: M) => T): T {
  try {
    return use(matrix);
  } finally {
    release(matrix);
  }
}

export function toDense(matrix: Matrix): DenseMatrix {
  if (matrix.kind === 'dense') return retain(matrix);
  const { rows, cols, rowStarts, columns, values } = entriesOf(matrix);
  const signs = signsOf(matrix);
  const result = filledDense(rows, cols, signs === ALL_NEGATIVE ? -0 : 0);
  const cells = result.cells;
  for (let row = 0; row < rows; row++) {
    if (signs?.cols) for (let col = 0; col < cols; col++) cells[row * cols + col] = zeroAt(signs, row, col);
    else if (signs?.rows && codeAt(signs, row, 0)) cells.fill(-0, row * cols, (row + 1) * cols);
    for (let p = rowStarts[row]; p < rowStarts[row + 1]; p++) cells[row * cols + columns[p]] = values[p];
  }
  return result;
}

export function withDense<T>(matrix: Matrix, use: (dense: DenseMatrix) => T): T {
  return matrix.kind === 'dense' ? use(matrix) : consume(toDense(matrix), use);
}

/** The position of the first entry of `row` that lies in column `col` or after it. */
export function seekColumn({ rowStarts, columns }: SparseMatrix, row: number, col: number): number {
  let low = rowStarts[row];
  let high = rowStarts[row + 1];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (columns[middle] < col) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function checkCell(matrix: Shape, row: number, col: number): void {
  if (!(row >= 0 && row < matrix.rows && col >= 0 && col < matrix.cols)) {
    throw new ScriptError(`the index [${row + 1}, ${col + 1}] is outside the ${describeShape(matrix)} matrix`);
  }
}

export function cellAt(matrix: Matrix, row: number, col: number): number {
  checkCell(matrix, row, col);
  if (matrix.kind === 'dense') return matrix.cells[row * matrix.cols + col];
  if (matrix.locateRow) return cellAt(...matrix.locateRow(row), col);
  const entries = entriesOf(matrix);
  const p = seekColumn(entries, row, col);
  const isStored = p < entries.rowStarts[row + 1] && entries.columns[p] === col;
  return isStored ? entries.values[p] : zeroAt(signsOf(matrix), row, col);
}

export function countNonZeros(matrix: Matrix): number {
  if (matrix.kind === 'sparse') return matrix.values.length;
  const cells = matrix.cells;
  let count = 0;
  for (let i = 0; i < cells.length; i++) count += Number(cells[i] !== 0);
  return count;
}
