import { checkShape, countNonZeros, retain, sparseMatrix, toDense, type Matrix, type SparseMatrix } from './matrix.ts';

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

  constructor(rows: number, cols: number, expectedEntries: number = 16) {
    checkShape(rows, cols);
    this.rows = rows;
    this.cols = cols;
    this.rowStarts = new Int32Array(rows + 1);
    this.columns = new Int32Array(expectedEntries);
    this.values = new Float64Array(expectedEntries);
  }

  add(col: number, value: number): void {
    if (value === 0) return;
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
    const { rowStarts, columns, values } = source;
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
    return count === values.length
      ? sparseMatrix(rows, cols, rowStarts, columns, values)
      : sparseMatrix(rows, cols, rowStarts, columns.slice(0, count), values.slice(0, count));
  }

  private grow(): void {
    const { columns, values } = this;
    this.columns = new Int32Array(2 * values.length + 16);
    this.values = new Float64Array(this.columns.length);
    this.columns.set(columns);
    this.values.set(values);
  }
}

export function toSparse(matrix: Matrix): SparseMatrix {
  if (matrix.kind === 'sparse') return matrix;
  const builder = new SparseBuilder(matrix.rows, matrix.cols, countNonZeros(matrix));
  for (let row = 0; row < matrix.rows; row++) {
    builder.addRow(matrix, row);
    builder.endRow();
  }
  return builder.finishSparse();
}

/** The same matrix in the representation that suits its sparsity. */
export function compact(matrix: Matrix): Matrix {
  if (!prefersSparse(matrix.rows, matrix.cols, countNonZeros(matrix))) return toDense(matrix);
  return retain(toSparse(matrix));
}

/** Turns counts, kept one place to the right of their key, into the position at which each key starts. */
export function accumulateStarts(counts: Int32Array): void {
  for (let i = 1; i < counts.length; i++) counts[i] += counts[i - 1];
}

export function transposeSparse({ rows, cols, rowStarts, columns, values }: SparseMatrix): SparseMatrix {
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
