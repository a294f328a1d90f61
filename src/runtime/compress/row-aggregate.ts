/** Aggregates over rows: each tuple is reduced once, and each row then combines one result for each group. */
import { aggregateRows as ofPlainRows, rowIndexOf, rowMeanErrors, type Aggregate } from '../matrix/aggregate.ts';
import { allocateDense, cellAt, consume, toCells, type DenseMatrix, type Matrix } from '../matrix/matrix.ts';
import { isFiniteMatrix } from '../matrix/multiply-sparse.ts';
import { selectColumns } from '../matrix/select.ts';
import { counting } from './codes.ts';
import { indexColumns, listColumns } from './columns.ts';
import { CompressedMatrix } from './compressed.ts';
import { denseRows, inBlocks, plainRows } from './decompress.ts';
import { unpackDictionary, type Dictionary } from './dictionary.ts';

/** With more groups than this, most of which are then sparse, plain blocks are faster. */
const MOST_GROUPS = 64;

/** Reduces the tuples of a group to one number each. */
type Summary = (tuples: Matrix, columns: Int32Array) => Float64Array;

/** A column that `reduce` makes from dense blocks, in which each group is one column for each summary. */
function fromSummaries(
  matrix: CompressedMatrix,
  summaries: readonly Summary[],
  reduce: (block: DenseMatrix) => DenseMatrix,
): DenseMatrix {
  const { rows } = matrix;
  const groups = matrix.groups.flatMap(({ map, dictionary, columns }, g) =>
    summaries.map((summary, k) => {
      const values = summary(unpackDictionary(dictionary), listColumns(columns));
      const reduced: Dictionary = { kind: 'dense', size: values.length, width: 1, values: { kind: 'plain', values } };
      return { map, dictionary: reduced, columns: indexColumns(Int32Array.of(g * summaries.length + k)) };
    }),
  );
  const narrow = new CompressedMatrix(rows, groups.length, groups, false);
  return byBlocks(narrow, (start, end) => consume(denseRows(narrow, start, end), reduce));
}

function byBlocks(matrix: CompressedMatrix, compute: (start: number, end: number) => DenseMatrix): DenseMatrix {
  const result = allocateDense(matrix.rows, 1);
  inBlocks(matrix, (start, end) => consume(compute(start, end), ({ cells }) => result.cells.set(cells, start)));
  return result;
}

/** Any reduction of rows, on decompressed blocks. */
export function reduceBlocks(matrix: CompressedMatrix, reduce: (block: Matrix) => DenseMatrix): DenseMatrix {
  return byBlocks(matrix, (start, end) => consume(plainRows(matrix, start, end), reduce));
}

function summaryBy(op: Aggregate): Summary {
  return (tuples) => consume(ofPlainRows(tuples, op), toCells);
}

function eachRow(
  block: DenseMatrix,
  compute: (cells: Float64Array, start: number, end: number) => number,
): DenseMatrix {
  const result = allocateDense(block.rows, 1);
  const { cells, cols } = block;
  for (let row = 0; row < block.rows; row++) result.cells[row] = compute(cells, row * cols, (row + 1) * cols);
  return result;
}

/** The squares within each group, and those of its mean around the row's. */
function variances(matrix: CompressedMatrix): DenseMatrix {
  const widths = matrix.groups.map(({ dictionary }) => dictionary.width);
  const squares: Summary = (tuples, columns) => summaryBy('var')(tuples, columns).map((v) => v * (tuples.cols - 1));
  return fromSummaries(matrix, [summaryBy('mean'), rowMeanErrors, squares], (block) =>
    eachRow(block, (cells, start) => {
      // Measured from the first group's mean, so that a large offset cancels before anything is rounded.
      const meanOf = (g: number): number => cells[start + 3 * g] - cells[start] + cells[start + 3 * g + 1];
      let [sum, total] = [0, 0];
      for (let g = 0; g < widths.length; g++) sum += widths[g] * meanOf(g);
      const mean = sum / matrix.cols;
      for (let g = 0; g < widths.length; g++) total += cells[start + 3 * g + 2] + widths[g] * (meanOf(g) - mean) ** 2;
      return matrix.cols === 1 ? 0 : total / (matrix.cols - 1);
    }),
  );
}

/** Undefined where the groups' results do not determine the row's, or do not save time. */
export function aggregateRows(matrix: CompressedMatrix, op: Aggregate): DenseMatrix | undefined {
  const { groups, overlapping, cols } = matrix;
  if (groups.length > MOST_GROUPS || (overlapping && op !== 'sum' && op !== 'mean')) return undefined;
  if (op === 'var') return variances(matrix);
  if (op === 'mean') {
    const result = aggregateRows(matrix, 'sum');
    result?.cells.forEach((sum, row) => (result.cells[row] = sum / cols));
    return result;
  }
  // A tuple's product may overflow where the row's, which has a zero, does not.
  const overflows = (dictionary: Dictionary): boolean =>
    !consume(ofPlainRows(unpackDictionary(dictionary), 'prod'), isFiniteMatrix);
  if (op === 'prod' && groups.some(({ dictionary }) => overflows(dictionary))) return undefined;
  return fromSummaries(matrix, [summaryBy(op)], (block) => ofPlainRows(block, op === 'sumSq' ? 'sum' : op));
}

/** As `rowIndexOf`: the last extreme column, NaN never winning. */
export function rowIndexes(matrix: CompressedMatrix, extreme: 'max' | 'min'): DenseMatrix | undefined {
  if (matrix.groups.length > MOST_GROUPS || matrix.overlapping) return undefined;
  const sign = extreme === 'max' ? 1 : -1;
  // Of a tuple's equal values the one in the last column must win, whatever the order of the group's columns.
  const winners = (tuples: Matrix, columns: Int32Array): Float64Array => {
    const order = counting(columns.length).sort((a, b) => columns[a] - columns[b]);
    const indexes = consume(selectColumns(tuples, order), (sorted) => consume(rowIndexOf(sorted, extreme), toCells));
    return indexes.map((index) => order[index - 1]);
  };
  const values: Summary = (tuples, columns) =>
    winners(tuples, columns).map((j, code) => sign * cellAt(tuples, code, j));
  const numbers: Summary = (tuples, columns) => winners(tuples, columns).map((j) => columns[j] + 1);
  return fromSummaries(matrix, [values, numbers], (block) =>
    eachRow(block, (cells, start, end) => {
      let [best, col] = [-Infinity, 1];
      for (let at = start; at < end; at += 2) {
        if (cells[at] > best || (cells[at] === best && cells[at + 1] > col)) [best, col] = [cells[at], cells[at + 1]];
      }
      return col;
    }),
  );
}
