import { ScriptError } from '../../errors.ts';
import {
  checkShape,
  describeShape,
  filledDense,
  release,
  sparseMatrix,
  toDense,
  type DenseMatrix,
  type Matrix,
  type Shape,
} from './matrix.ts';
import { accumulateStarts, prefersSparse, RowAccumulator, SparseBuilder } from './sparse.ts';

/** Cells of a matrix in any order, counted from 0. Those at the same place add up. */
interface Entries {
  readonly rows: Int32Array;
  readonly cols: Int32Array;
  readonly weights: Float64Array;
}

const LARGEST_ID = 2 ** 31 - 1;

/**
 * DML's contingency table: each weight is added to the cell that its two ids, counted from 1, name. Triples with a NaN
 * or beyond `size` are left out. A negative or missing size is as large as the ids need.
 */
export function table(
  rowIds: Matrix | number,
  colIds: Matrix | number,
  weights: Matrix | number,
  size: Shape = { rows: -1, cols: -1 },
): Matrix {
  const length = commonLength([rowIds, colIds, weights]);
  const operands: DenseMatrix[] = [];
  try {
    for (const operand of [rowIds, colIds, weights]) {
      operands.push(typeof operand === 'number' ? filledDense(length, 1, operand) : toDense(operand));
    }
    const { entries, shape } = collect(operands[0].cells, operands[1].cells, operands[2].cells, size);
    checkShape(shape.rows, shape.cols);
    return prefersSparse(shape.rows, shape.cols, entries.weights.length)
      ? sumSparse(entries, shape)
      : sumDense(entries, shape);
  } finally {
    operands.forEach(release);
  }
}

function commonLength(operands: readonly (Matrix | number)[]): number {
  const matrices = operands.filter((operand) => typeof operand !== 'number');
  const lengths = matrices.map(({ rows, cols }) => rows * cols);
  if (lengths.some((length) => length !== lengths[0])) {
    throw new ScriptError(`table needs arguments of one size, but got ${matrices.map(describeShape).join(' and ')}`);
  }
  return lengths.at(0) ?? 1;
}

function collect(
  rowIds: Float64Array,
  colIds: Float64Array,
  allWeights: Float64Array,
  size: Shape,
): { entries: Entries; shape: Shape } {
  const rows = new Int32Array(rowIds.length);
  const cols = new Int32Array(rowIds.length);
  const weights = new Float64Array(rowIds.length);
  const rowLimit = size.rows < 0 ? Infinity : size.rows;
  const colLimit = size.cols < 0 ? Infinity : size.cols;
  let lastRow = Math.max(size.rows, 0);
  let lastCol = Math.max(size.cols, 0);
  let count = 0;
  for (let i = 0; i < rowIds.length; i++) {
    // SystemDS adds half an ulp of 1 before it truncates.
    const row = Math.trunc(rowIds[i] + 2 ** -53);
    const col = Math.trunc(colIds[i] + 2 ** -53);
    if (Number.isNaN(row) || Number.isNaN(col) || Number.isNaN(allWeights[i])) continue;
    if (row >= 1 && col >= 1 && (row > rowLimit || col > colLimit)) continue;
    if (row < 1 || col < 1 || row > LARGEST_ID || col > LARGEST_ID) {
      throw new ScriptError(
        `table needs ids from 1 to ${LARGEST_ID}, but pair ${i + 1} is (${rowIds[i]}, ${colIds[i]})`,
      );
    }
    if (row > lastRow) lastRow = row;
    if (col > lastCol) lastCol = col;
    if (allWeights[i] === 0) continue;
    rows[count] = row - 1;
    cols[count] = col - 1;
    weights[count++] = allWeights[i];
  }
  return {
    entries: { rows: rows.subarray(0, count), cols: cols.subarray(0, count), weights: weights.subarray(0, count) },
    shape: { rows: lastRow, cols: lastCol },
  };
}

function sumDense({ rows, cols, weights }: Entries, shape: Shape): Matrix {
  const result = filledDense(shape.rows, shape.cols, 0);
  const cells = result.cells;
  for (let i = 0; i < weights.length; i++) cells[rows[i] * shape.cols + cols[i]] += weights[i];
  return result;
}

function sumSparse(entries: Entries, shape: Shape): Matrix {
  const rowStarts = new Int32Array(shape.rows + 1);
  for (let i = 0; i < entries.rows.length; i++) rowStarts[entries.rows[i] + 1]++;
  accumulateStarts(rowStarts);
  // Selections, the common case, come in order or need only grouping by row.
  const grouped = ascends(entries) ? entries : groupByRow(entries, rowStarts);
  const { cols, weights } = grouped;
  if (grouped === entries || ascends(grouped)) return sparseMatrix(shape.rows, shape.cols, rowStarts, cols, weights);
  const builder = new SparseBuilder(shape.rows, shape.cols, weights.length);
  const accumulator = new RowAccumulator(shape.cols);
  for (let row = 0; row < shape.rows; row++) {
    for (let p = rowStarts[row]; p < rowStarts[row + 1]; p++) accumulator.add(cols[p], weights[p]);
    accumulator.endRow(builder);
  }
  return builder.finish();
}

function ascends({ rows, cols }: Entries): boolean {
  for (let i = 1; i < rows.length; i++) {
    if (rows[i] < rows[i - 1] || (rows[i] === rows[i - 1] && cols[i] <= cols[i - 1])) return false;
  }
  return true;
}

function groupByRow({ rows, cols, weights }: Entries, rowStarts: Int32Array): Entries {
  const count = rows.length;
  const grouped = { rows: new Int32Array(count), cols: new Int32Array(count), weights: new Float64Array(count) };
  const next = rowStarts.slice();
  for (let i = 0; i < count; i++) {
    const p = next[rows[i]]++;
    grouped.rows[p] = rows[i];
    grouped.cols[p] = cols[i];
    grouped.weights[p] = weights[i];
  }
  return grouped;
}
