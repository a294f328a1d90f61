import { arrayOf, claimArray, claimed, claimEntry } from '../../memory.ts';
import { bucketOrder, cellHash } from '../frame/java/hash.ts';
import { cellAt, filledDense, toCells, type DenseMatrix, type Matrix, type SparseMatrix } from '../matrix/matrix.ts';
import { selectRows } from '../matrix/select.ts';

/** How many entries of these rows come before their first zero, or -1 if they have none. */
function entriesBeforeZero({ cols, rowStarts, columns }: SparseMatrix, start: number, end: number): number {
  for (let row = start; row < end; row++) {
    let p = rowStarts[row];
    while (p < rowStarts[row + 1] && columns[p] === p - rowStarts[row]) p++;
    if (p - rowStarts[row] < cols) return p - rowStarts[start];
  }
  return -1;
}

/** The distinct values of the rows from `start` up to `end`. NaN is one value. */
export function distinctValues(matrix: Matrix, start = 0, end = matrix.rows): Set<number> {
  const { cols } = matrix;
  const stored =
    matrix.kind === 'dense'
      ? matrix.cells.subarray(start * cols, end * cols)
      : matrix.values.subarray(matrix.rowStarts[start], matrix.rowStarts[end]);
  // A zero takes its turn where the dense form would have it, since the order of `unique` depends on that.
  const firstZero = matrix.kind === 'sparse' ? entriesBeforeZero(matrix, start, end) : -1;
  const values = new Set<number>();
  for (let i = 0; i <= stored.length; i++) {
    if (i === firstZero) values.add(0);
    if (i === stored.length || values.has(stored[i])) continue;
    claimEntry(values);
    values.add(stored[i]);
  }
  return values;
}

/**
 * Values in the order of the buckets of a Java hash set, which is the order of SystemDS's `unique`. Java rearranges a
 * bucket of eight or more, and there the orders part.
 */
export function inHashOrder(values: ReadonlySet<number>): number[] {
  claimArray(values.size, 32);
  const cells = [...values];
  return bucketOrder(cells.map((cell) => cellHash(cell, 'fp64'))).map((i) => cells[i]);
}

/** Each different row once, in order of appearance. */
export function distinctRows(matrix: Matrix): Matrix {
  const cells = toCells(matrix);
  const firstRows = new Map<string, number>();
  for (let row = 0; row < matrix.rows; row++) {
    const key = cells.subarray(row * matrix.cols, (row + 1) * matrix.cols).join();
    if (firstRows.has(key)) continue;
    claimEntry(firstRows);
    firstRows.set(claimed(key), row);
  }
  return selectRows(matrix, Int32Array.from(firstRows.values()));
}

/** The distinct values of each row, filled up with zeros. */
export function uniqueByRow(matrix: Matrix): DenseMatrix {
  const rows = arrayOf(matrix.rows, (row) => inHashOrder(distinctValues(matrix, row, row + 1)));
  const result = filledDense(
    rows.length,
    rows.reduce((most, { length }) => Math.max(most, length), 0),
    0,
  );
  rows.forEach((values, row) => result.cells.set(values, row * result.cols));
  return result;
}

/**
 * The meet of two partitions of each row's cells, given as labels, where 0 is in no class. It gives the number of each
 * cell's class, in order of appearance, and that class's size. One row of `b` may serve every row of `a`.
 */
export function rowClassMeet(a: Matrix, b: Matrix): [classes: DenseMatrix, sizes: DenseMatrix] {
  const shared = Math.min(a.cols, b.cols);
  const [rows, cols] = [Math.max(a.rows, b.rows), Math.max(a.cols, b.cols)];
  const [classes, sizes] = [filledDense(rows, cols, 0), filledDense(rows, cols, 0)];
  for (let row = 0; row < (b.rows === 1 ? a.rows : Math.min(a.rows, b.rows)); row++) {
    const members = new Map<string, number[]>();
    for (let col = 0; col < shared; col++) {
      const labels = [cellAt(a, row, col), cellAt(b, b.rows === 1 ? 0 : row, col)].map(Math.trunc);
      if (!labels.every(Boolean)) continue;
      const key = labels.join();
      if (!members.get(key)?.push(col)) members.set(key, [col]);
    }
    [...members.values()].forEach((columns, i) => {
      for (const col of columns)
        [classes.cells[row * cols + col], sizes.cells[row * cols + col]] = [i + 1, columns.length];
    });
  }
  return [classes, sizes];
}
