import {
  checkShape,
  countNonZeros,
  entriesOf,
  retain,
  signsOf,
  sparseMatrix,
  toDense,
  withZeros,
  type Matrix,
  type SparseMatrix,
} from './matrix.ts';
import { classesOf, codeAt, transposeSigns, type SignTable } from './sign-table.ts';

/** Sparse rows save memory up to a density of 2/3, but dense kernels are several times faster a cell. */
const SPARSE_DENSITY = 0.2;
const SMALLEST_SPARSE_CELLS = 256;

export function prefersSparse(rows: number, cols: number, nonZeros: number): boolean {
  const cells = rows * cols;
  return cols > 1 && cells >= SMALLEST_SPARSE_CELLS && nonZeros <= cells * SPARSE_DENSITY;
}

/** Builds a matrix row by row, each row from left to right. */
export class SparseBuilder {
  private readonly rows: number;
  private readonly cols: number;
  private readonly rowStarts: Int32Array;
  private columns: Int32Array;
  private values: Float64Array;
  private row = 0;
  private count = 0;
  private keepsSigns = false;
  private signs: SignTable | undefined;
  private hasZeros = false;

  constructor(rows: number, cols: number, expectedEntries: number = 16) {
    checkShape(rows, cols);
    this.rows = rows;
    this.cols = cols;
    this.rowStarts = new Int32Array(rows + 1);
    this.columns = new Int32Array(expectedEntries);
    this.values = new Float64Array(expectedEntries);
  }

  /** Makes the result keep the sign of each zero that is added, and gives those of the cells that are not. */
  signed(signs: SignTable | undefined): this {
    this.keepsSigns = true;
    this.signs = signs;
    return this;
  }

  add(col: number, value: number): void {
    if (value === 0) {
      if (!this.keepsSigns || Number(1 / value < 0) === codeAt(this.signs, this.row, col)) return;
      this.hasZeros = true;
    }
    if (this.count === this.values.length) this.grow();
    this.columns[this.count] = col;
    this.values[this.count++] = value;
  }

  /** Adds the columns from `start` to `end` of one row of `source`, moved right by `shift`. */
  addRow(source: Matrix, row: number, shift: number = 0, start: number = 0, end: number = source.cols): void {
    if (source.kind === 'dense') {
      for (let col = start; col < end; col++) this.add(col + shift, source.cells[row * source.cols + col]);
      return;
    }
    const { rowStarts, columns, values } = entriesOf(source);
    for (let p = rowStarts[row]; p < rowStarts[row + 1] && columns[p] < end; p++) {
      if (columns[p] >= start) this.add(columns[p] + shift, values[p]);
    }
  }

  endRow(): void {
    this.rowStarts[++this.row] = this.count;
  }

  /** The matrix in the representation that suits it. Rows that were not reached are empty. */
  finish(): Matrix {
    return compact(this.finishSparse());
  }

  finishSparse(): SparseMatrix {
    const { rows, cols, rowStarts, columns, values, count } = this;
    rowStarts.fill(count, this.row + 1);
    const entries =
      count === values.length
        ? sparseMatrix(rows, cols, rowStarts, columns, values)
        : sparseMatrix(rows, cols, rowStarts, columns.slice(0, count), values.slice(0, count));
    if (!this.hasZeros) return withZeros(entries, { signs: this.signs });
    return withZeros(copied(entries, new SparseBuilder(rows, cols, count)), { signs: this.signs, entries });
  }

  private grow(): void {
    const { columns, values } = this;
    this.columns = new Int32Array(2 * values.length + 16);
    this.values = new Float64Array(this.columns.length);
    this.columns.set(columns);
    this.values.set(values);
  }
}

function copied(matrix: Matrix, builder: SparseBuilder): SparseMatrix {
  for (let row = 0; row < matrix.rows; row++) {
    builder.addRow(matrix, row);
    builder.endRow();
  }
  return builder.finishSparse();
}

export function toSparse(matrix: Matrix): SparseMatrix {
  if (matrix.kind === 'sparse') return matrix;
  return copied(matrix, new SparseBuilder(matrix.rows, matrix.cols, countNonZeros(matrix)).signed(undefined));
}

/** The entries that the sparse form has or would have. A -0 takes one. */
function entryCount(matrix: Matrix): number {
  if (matrix.kind === 'sparse') return entriesOf(matrix).values.length;
  const { buffer, byteOffset, length } = matrix.cells;
  const halves = new Int32Array(buffer, byteOffset, 2 * length);
  let count = 0;
  for (let i = 0; i < halves.length; i += 2) count += Number((halves[i] | halves[i + 1]) !== 0);
  return count;
}

/** The same matrix in the representation that suits its sparsity. */
export function compact(matrix: Matrix): Matrix {
  if (!prefersSparse(matrix.rows, matrix.cols, entryCount(matrix))) return toDense(matrix);
  return retain(toSparse(matrix));
}

export function negativeZerosByRow(matrix: SparseMatrix): Float64Array {
  const { rows, cols, rowStarts, columns, values } = entriesOf(matrix);
  const signs = signsOf(matrix);
  const { of, members } = classesOf([signs?.rows]);
  const inClass = members.map((row) => {
    let count = 0;
    for (let col = 0; col < cols; col++) count += codeAt(signs, row, col);
    return count;
  });
  return new Float64Array(rows).map((_, row) => {
    let count = inClass[of ? of[row] : 0];
    for (let p = rowStarts[row]; p < rowStarts[row + 1]; p++) {
      count += Number(Object.is(values[p], -0)) - codeAt(signs, row, columns[p]);
    }
    return count;
  });
}

/** Turns counts, kept one place to the right of their key, into the position at which each key starts. */
export function accumulateStarts(counts: Int32Array): void {
  for (let i = 1; i < counts.length; i++) counts[i] += counts[i - 1];
}

export function transposeSparse(matrix: SparseMatrix): SparseMatrix {
  const entries = matrix.zeros?.entries && transposeEntries(matrix.zeros.entries);
  return withZeros(transposeEntries(matrix), { signs: transposeSigns(signsOf(matrix)), entries });
}

function transposeEntries({ rows, cols, rowStarts, columns, values }: SparseMatrix): SparseMatrix {
  const starts = new Int32Array(cols + 1);
  for (let p = 0; p < columns.length; p++) starts[columns[p] + 1]++;
  accumulateStarts(starts);
  const next = starts.slice(0, cols);
  const movedColumns = new Int32Array(columns.length);
  const movedValues = new Float64Array(columns.length);
  for (let row = 0; row < rows; row++) {
    for (let p = rowStarts[row]; p < rowStarts[row + 1]; p++) {
      const target = next[columns[p]]++;
      movedColumns[target] = row;
      movedValues[target] = values[p];
    }
  }
  return sparseMatrix(cols, rows, starts, movedColumns, movedValues);
}

/** Sums the values of one sparse row, which arrive in any order of columns. */
export class RowAccumulator {
  private readonly sums: Float64Array;
  private readonly isTouched: Uint8Array;
  private readonly touched: Int32Array;
  private count = 0;

  constructor(cols: number) {
    this.sums = new Float64Array(cols);
    this.isTouched = new Uint8Array(cols);
    this.touched = new Int32Array(cols);
  }

  add(col: number, value: number): void {
    if (this.isTouched[col] === 0) {
      this.isTouched[col] = 1;
      this.touched[this.count++] = col;
    }
    this.sums[col] += value;
  }

  /** Hands the row to `builder` and starts the next. */
  endRow(builder: SparseBuilder): void {
    const { sums, isTouched, touched, count } = this;
    if (count > 1) touched.subarray(0, count).sort();
    for (let i = 0; i < count; i++) {
      const col = touched[i];
      builder.add(col, sums[col]);
      sums[col] = 0;
      isTouched[col] = 0;
    }
    this.count = 0;
    builder.endRow();
  }
}
