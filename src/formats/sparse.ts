import type { MatrixData } from '../data.ts';
import { InputError } from '../errors.ts';

/** Compressed sparse rows: row `i` holds the entries from `rowStarts[i]` to `rowStarts[i + 1]`, by ascending column. */
export interface SparseMatrixData {
  readonly kind: 'sparse';
  readonly rows: number;
  readonly cols: number;
  readonly rowStarts: Int32Array;
  readonly columns: Int32Array;
  readonly values: Float64Array;
}

export type AnyMatrixData = MatrixData | SparseMatrixData;

export function zeros(rows: number, cols: number): MatrixData {
  try {
    return { kind: 'matrix', rows, cols, cells: new Float64Array(rows * cols) };
  } catch (cause) {
    throw new InputError(`a dense matrix of ${rows} x ${cols} does not fit in memory`, { cause });
  }
}

/** Calls `visit` with the column and value of each cell of a row that is not zero. */
export function forEachInRow(matrix: AnyMatrixData, row: number, visit: (col: number, value: number) => void): void {
  if (matrix.kind === 'sparse') {
    const { rowStarts, columns, values } = matrix;
    for (let k = rowStarts[row]; k < rowStarts[row + 1]; k++) if (values[k] !== 0) visit(columns[k], values[k]);
  } else {
    const { cols, cells } = matrix;
    for (let col = 0; col < cols; col++) if (cells[row * cols + col] !== 0) visit(col, cells[row * cols + col]);
  }
}

export function densify(matrix: AnyMatrixData): MatrixData {
  if (matrix.kind === 'matrix') return matrix;
  const dense = zeros(matrix.rows, matrix.cols);
  for (let row = 0; row < matrix.rows; row++) {
    forEachInRow(matrix, row, (col, value) => (dense.cells[row * matrix.cols + col] = value));
  }
  return dense;
}

export function nonZeroCount(matrix: AnyMatrixData): number {
  const values = matrix.kind === 'sparse' ? matrix.values : (matrix.narrow ?? matrix.cells);
  let count = 0;
  for (let i = 0; i < values.length; i++) if (values[i] !== 0) count++;
  return count;
}

/** Collects cells in any order. Of two values for one cell the later holds. */
export class CellCollector {
  /** Row, column and value of each entry. */
  #entries = new Float64Array(3 * 256);
  #count = 0;

  add(row: number, col: number, value: number): void {
    if (value === 0) return;
    const at = 3 * this.#count++;
    if (at === this.#entries.length) {
      const larger = new Float64Array(2 * at);
      larger.set(this.#entries);
      this.#entries = larger;
    }
    this.#entries[at] = row;
    this.#entries[at + 1] = col;
    this.#entries[at + 2] = value;
  }

  /** Dense from SystemDS's turning point of 40% filled. All cells must lie inside `rows` and `cols`. */
  finish(rows: number, cols: number): AnyMatrixData {
    const sparse = this.#compress(rows, cols);
    return sparse.values.length >= 0.4 * rows * cols ? densify(sparse) : sparse;
  }

  #compress(rows: number, cols: number): SparseMatrixData {
    const [entries, count] = [this.#entries, this.#count];
    // A counting sort by row; afterwards `rowStarts[row + 1]` is where the row ends in `order`.
    const rowStarts = new Int32Array(rows + 1);
    for (let k = 0; k < count; k++) rowStarts[entries[3 * k] + 1]++;
    for (let row = 1, start = 0; row <= rows; row++) {
      const size = rowStarts[row];
      rowStarts[row] = start;
      start += size;
    }
    const order = new Int32Array(count);
    for (let k = 0; k < count; k++) order[rowStarts[entries[3 * k] + 1]++] = k;

    const columns = new Int32Array(count);
    const values = new Float64Array(count);
    const columnOf = (k: number): number => entries[3 * k + 1];
    let kept = 0;
    for (let row = 0, start = 0; row < rows; row++) {
      const end = rowStarts[row + 1];
      let sortedTo = start + 1;
      while (sortedTo < end && columnOf(order[sortedTo - 1]) <= columnOf(order[sortedTo])) sortedTo++;
      if (sortedTo < end) order.subarray(start, end).sort((a, b) => columnOf(a) - columnOf(b) || a - b);
      for (let i = start; i < end; i++) {
        if (i + 1 < end && columnOf(order[i + 1]) === columnOf(order[i])) continue;
        columns[kept] = columnOf(order[i]);
        values[kept++] = entries[3 * order[i] + 2];
      }
      rowStarts[row + 1] = kept;
      start = end;
    }
    return {
      kind: 'sparse',
      rows,
      cols,
      rowStarts,
      columns: columns.subarray(0, kept),
      values: values.subarray(0, kept),
    };
  }
}
