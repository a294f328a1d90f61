/** Aggregates over columns or all cells, from each value and how often it occurs. The matrix must not overlap. */
import { additionError, aggregateColumns as ofPlainColumns, corrected, type Aggregate } from '../matrix/aggregate.ts';
import { fromCells, type DenseMatrix, type Matrix } from '../matrix/matrix.ts';
import { listColumns } from './columns.ts';
import { oncePer, type ColumnGroup, type CompressedMatrix } from './compressed.ts';
import { unpackDictionary, type Dictionary } from './dictionary.ts';
import { countCodes } from './row-map.ts';
import { asTuples } from './tuples.ts';

const FEWEST_CONDENSED = 256;

type Visit = (col: number, value: number, count: number) => void;
/** Visits values that occur, each with a count above 0. One value may come several times. */
type Histogram = (visit: Visit) => void;

/** What the plain kernels make of a group, as one tuple that occurs once. They are faster than visits. */
function condensed(tuples: Matrix, counts: Int32Array, op?: Aggregate): Matrix | undefined {
  const isExtreme = op === 'min' || op === 'max';
  if (!isExtreme && op !== 'sum' && op !== 'mean') return undefined;
  if (counts.length < FEWEST_CONDENSED || !counts.every((count) => count === 1 || (isExtreme && count > 0)))
    return undefined;
  return asTuples(ofPlainColumns(tuples, isExtreme ? op : 'sum'));
}

/** A learner asks for sums, means, variances and extremes in turn, and counting is the pass over the rows in each. */
const knownCounts = new WeakMap<ColumnGroup, Int32Array>();

function countsOf(group: ColumnGroup, height: number): Int32Array {
  const counts = knownCounts.get(group) ?? countCodes(group.map, height, group.dictionary.size);
  if (8 * counts.length <= height) knownCounts.set(group, counts);
  return counts;
}

/** With `op`, it is good only for that aggregate. */
function histogramOf({ rows, groups }: CompressedMatrix, op?: Aggregate): Histogram {
  const tuplesOf = oncePer((dictionary: Dictionary) => unpackDictionary(dictionary));
  const counted = groups.map((group) => {
    const { dictionary, columns } = group;
    const [tuples, counts] = [tuplesOf(dictionary), countsOf(group, rows)];
    const one = condensed(tuples, counts, op);
    return { columns: listColumns(columns), tuples: one ?? tuples, counts: one ? Int32Array.of(1) : counts };
  });
  return (visit) => {
    for (const { columns, tuples, counts } of counted) {
      const zeros = new Int32Array(columns.length).fill(tuples.kind === 'sparse' ? rows : 0);
      for (let code = 0; code < counts.length; code++) {
        const count = counts[code];
        if (count === 0) continue;
        if (tuples.kind === 'dense') {
          for (let j = 0; j < columns.length; j++) visit(columns[j], tuples.cells[code * columns.length + j], count);
          continue;
        }
        for (let p = tuples.rowStarts[code]; p < tuples.rowStarts[code + 1]; p++) {
          visit(columns[tuples.columns[p]], tuples.values[p], count);
          zeros[tuples.columns[p]] -= count;
        }
      }
      zeros.forEach((count, j) => count > 0 && visit(columns[j], 0, count));
    }
  };
}

/** The same values as one column. */
function pooled(histogram: Histogram): Histogram {
  return (visit) => histogram((_, value, count) => visit(0, value, count));
}

/** Splits a double into two of 26 bits (Veltkamp), whose products with a count of up to 2^27 are exact. */
const SPLITTER = 2 ** 27 + 1;

/** For each column the sum of `term`, as nearly exact as that of the plain cells is. */
function sums(histogram: Histogram, cols: number, term: (value: number, col: number) => number): Float64Array {
  const [totals, errors] = [new Float64Array(cols), new Float64Array(cols)];
  const add = (col: number, value: number): void => {
    const next = totals[col] + value;
    errors[col] += additionError(totals[col], value, next);
    totals[col] = next;
  };
  histogram((col, value, count) => {
    const whole = term(value, col);
    const high = whole * SPLITTER - (whole * SPLITTER - whole);
    if (Number.isNaN(high)) return add(col, whole * count);
    add(col, high * count);
    add(col, (whole - high) * count);
  });
  return totals.map((total, col) => corrected(total, errors[col]));
}

function means(histogram: Histogram, cols: number, height: number): Float64Array {
  return sums(histogram, cols, (value) => value).map((sum) => sum / height);
}

/** For each column, the sum of a power of the distance from its mean. */
function centralSums(histogram: Histogram, cols: number, height: number, power: number): Float64Array {
  const centres = means(histogram, cols, height);
  // What rounding took from each mean, which far from 0 is much of the spread.
  const errors = sums(histogram, cols, (value, col) => value - centres[col]).map((sum) => sum / height);
  return sums(histogram, cols, (value, col) => {
    const distance = value - centres[col] - errors[col];
    return power === 2 ? distance * distance : distance ** power;
  });
}

/** Undefined where some order of multiplying would overflow or underflow, since the result then depends on it. */
function products(histogram: Histogram, cols: number): Float64Array | undefined {
  const [large, small, signs] = [0, 1, 2].map(() => new Float64Array(cols).fill(1));
  histogram((col, value, count) => {
    if (value === 0) signs[col] *= count % 2 === 1 ? value : 0;
    else (Math.abs(value) > 1 ? large : small)[col] *= value ** count;
  });
  const isSafe = (product: number): boolean => Math.abs(product) < 2 ** 1000 && Math.abs(product) > 2 ** -1000;
  if (!signs.every((sign, col) => (isSafe(large[col]) && isSafe(small[col])) || (sign === 0 && isSafe(large[col])))) {
    return undefined;
  }
  return signs.map((sign, col) => sign * large[col] * small[col]);
}

function reduce(histogram: Histogram, cols: number, height: number, op: Aggregate): Float64Array | undefined {
  switch (op) {
    case 'sum':
      return sums(histogram, cols, (value) => value);
    case 'sumSq':
      return sums(histogram, cols, (value) => value * value);
    case 'mean':
      return means(histogram, cols, height);
    case 'var':
      return centralSums(histogram, cols, height, 2).map((sum) => sum / (height - 1));
    case 'prod':
      return products(histogram, cols);
    default: {
      const extremes = new Float64Array(cols).fill(op === 'min' ? Infinity : -Infinity);
      histogram((col, value) => (extremes[col] = Math[op](extremes[col], value)));
      return extremes;
    }
  }
}

/** Overlapping groups can be summed one by one, and nothing else. */
function applies({ overlapping }: CompressedMatrix, op: Aggregate): boolean {
  return !overlapping || op === 'sum' || op === 'mean';
}

export function aggregateAll(matrix: CompressedMatrix, op: Aggregate): number | undefined {
  return applies(matrix, op)
    ? reduce(pooled(histogramOf(matrix, op)), 1, matrix.rows * matrix.cols, op)?.[0]
    : undefined;
}

export function aggregateColumns(matrix: CompressedMatrix, op: Aggregate): DenseMatrix | undefined {
  const cells = applies(matrix, op) ? reduce(histogramOf(matrix, op), matrix.cols, matrix.rows, op) : undefined;
  return cells && fromCells(1, matrix.cols, cells);
}

export function centralMoment(column: CompressedMatrix, order: number): number {
  return centralSums(histogramOf(column), 1, column.rows, order)[0] / column.rows;
}

export function containsValue(matrix: CompressedMatrix, pattern: number): boolean {
  let found = false;
  histogramOf(matrix)((_, value) => (found ||= value === pattern || Object.is(value, pattern)));
  return found;
}
