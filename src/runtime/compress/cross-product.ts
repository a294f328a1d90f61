/** t(A) B for a compressed A, by pre-aggregation: B's rows are added up by A's codes before they meet A's tuples. */
import { consume, filledDense, withDense, type DenseMatrix, type Matrix } from '../matrix/matrix.ts';
import { multiply } from '../matrix/multiply.ts';
import { toSparse } from '../matrix/sparse.ts';
import { open, type Coded } from './coded.ts';
import { counting } from './codes.ts';
import type { CompressedMatrix } from './compressed.ts';
import { denseRows, inBlocks, nonZeroCount, plainRows } from './decompress.ts';
import { tally } from './row-map.ts';
import { denseTuples } from './tuples.ts';

/** Groups are opened this many rows at a time. */
const OPEN_ROWS = 2 ** 19;
/** A multiply-add in the dense kernels, in the units of measure.ts. */
export const KERNEL_WORK = 0.1;

/** A group with its tuples as sparse rows, and a code for every row: the last stands for those that are not listed. */
interface Side {
  readonly columns: Int32Array;
  readonly size: number;
  readonly starts: Int32Array;
  readonly places: Int32Array;
  readonly values: Float64Array;
  readonly codes: Int32Array;
}

function sideOf({ height, columns, tuples, codes, rows }: Coded): Side {
  const { rowStarts, columns: places, values } = toSparse(tuples);
  const starts = new Int32Array(tuples.rows + 2).fill(values.length);
  starts.set(rowStarts);
  const all = rows ? new Int32Array(height).fill(tuples.rows) : codes;
  rows?.forEach((row, i) => (all[row] = codes[i]));
  return { columns, size: tuples.rows + 1, starts, places, values, codes: all };
}

/** For each code of `by`, the sum of the tuples that `from` has in the same rows. */
function sumByCode(by: Side, from: Side): Float64Array {
  const width = from.columns.length;
  const sums = new Float64Array(by.size * width);
  const { starts, places, values, codes } = from;
  const keys = by.codes;
  if (by === from) {
    tally(codes, new Int32Array(by.size)).forEach((count, code) => {
      for (let p = starts[code]; p < starts[code + 1]; p++) sums[code * width + places[p]] = count * values[p];
    });
  } else if (countsPairs(by, from)) {
    const counts = new Int32Array(by.size * from.size);
    for (let row = 0, { size } = from; row < keys.length; row++) counts[keys[row] * size + codes[row]]++;
    for (let key = 0, at = 0; key < by.size; key++) {
      for (let code = 0; code < from.size; code++, at++) {
        if (counts[at] === 0) continue;
        for (let p = starts[code]; p < starts[code + 1]; p++) sums[key * width + places[p]] += counts[at] * values[p];
      }
    }
  } else {
    for (let row = 0; row < keys.length; row++) {
      const origin = keys[row] * width;
      for (let p = starts[codes[row]], end = starts[codes[row] + 1]; p < end; p++)
        sums[origin + places[p]] += values[p];
    }
  }
  return sums;
}

/** Where there are few pairs of codes, counting them takes one step a row however wide the tuples are. */
function countsPairs(a: Side, b: Side): boolean {
  return 4 * a.size * b.size <= a.codes.length;
}

function costOfSums(by: Side, from: Side): number {
  const perRow = countsPairs(by, from) ? 1 : 1 + from.values.length / from.size;
  return perRow * by.codes.length + (by.size + by.values.length) * from.columns.length;
}

/** Adds t(tuples of `by`) x `sums` to `out`, at by.columns[i] * stride + targets[j]. */
function addProduct(by: Side, sums: Float64Array, out: Float64Array, stride: number, targets: Int32Array): void {
  const { columns, starts, places, values } = by;
  const width = targets.length;
  for (let code = 0; code < by.size; code++) {
    for (let p = starts[code]; p < starts[code + 1]; p++) {
      const [origin, value] = [columns[places[p]] * stride, values[p]];
      for (let j = 0; j < width; j++) out[origin + targets[j]] += value * sums[code * width + j];
    }
  }
}

function addPair(a: Side, b: Side, out: DenseMatrix): void {
  const { cells, cols } = out;
  if (costOfSums(a, b) <= costOfSums(b, a)) return addProduct(a, sumByCode(a, b), cells, cols, b.columns);
  const targets = a.columns.map((col) => col * cols);
  addProduct(b, sumByCode(b, a), cells, 1, targets);
}

function byPairs(a: CompressedMatrix, b: CompressedMatrix): DenseMatrix {
  const result = filledDense(a.cols, b.cols, 0);
  const { cells, cols } = result;
  const inOpenRows = (visit: (left: Side[], right: Side[]) => void): void => {
    for (let start = 0; start < a.rows; start += OPEN_ROWS) {
      const sidesOf = ({ groups }: CompressedMatrix): Side[] =>
        groups.map((group) => sideOf(open(group, start, Math.min(start + OPEN_ROWS, a.rows))));
      const left = sidesOf(a);
      visit(left, a === b ? left : sidesOf(b));
    }
  };
  if (a !== b) {
    inOpenRows((left, right) => left.forEach((one) => right.forEach((other) => addPair(one, other, result))));
    return result;
  }
  // Each pair of groups is met once, and each group with itself at half weight. Adding the transpose completes it.
  inOpenRows((sides) =>
    sides.forEach((one, i) => {
      const halves = sumByCode(one, one).map((sum) => sum / 2);
      addProduct(one, halves, cells, cols, one.columns);
      for (const other of sides.slice(i + 1)) addPair(one, other, result);
    }),
  );
  for (let i = 0; i < cols; i++) {
    for (let j = 0; j <= i; j++) cells[i * cols + j] = cells[j * cols + i] += cells[i * cols + j];
  }
  return result;
}

function byBlocks(a: CompressedMatrix, b: CompressedMatrix, dense: boolean): DenseMatrix {
  const result = filledDense(a.cols, b.cols, 0);
  const rowsOf = dense ? denseRows : plainRows;
  const add = (left: Matrix, right: Matrix): void =>
    consume(multiply(left, right, { transposeA: true }), (product) =>
      withDense(product, ({ cells }) => {
        for (let i = 0, total = result.cells; i < cells.length; i++) total[i] += cells[i];
      }),
    );
  const addBlock = (start: number, end: number): void =>
    consume(rowsOf(a, start, end), (left) =>
      a === b ? add(left, left) : consume(rowsOf(b, start, end), (right) => add(left, right)),
    );
  inBlocks(a.cols >= b.cols ? a : b, addBlock, dense);
  return result;
}

/**
 * Both must be finite. The work of pairs grows with the square of the number of groups, so with many the kernels are
 * faster on decompressed blocks, and then `onBlocks` is called.
 */
export function crossProduct(a: CompressedMatrix, b: CompressedMatrix, onBlocks: () => void): DenseMatrix {
  const leftEntries = nonZeroCount(a) / a.rows;
  const rightEntries = a === b ? leftEntries : nonZeroCount(b) / b.rows;
  const [leftGroups, rightGroups] = [a.groups.length, b.groups.length];
  const share = a === b ? 0.5 : 1;
  const tupleCount = ({ groups }: CompressedMatrix): number =>
    groups.reduce((sum, { dictionary }) => sum + dictionary.size, 0);
  const tables = Math.min(tupleCount(a) * b.cols, tupleCount(b) * a.cols) / a.rows;
  const pairs =
    share * (leftGroups * rightGroups + Math.min(leftGroups * rightEntries, rightGroups * leftEntries) + tables);
  const dense = share * (a.cols + b.cols + KERNEL_WORK * a.cols * b.cols);
  const sparse = a.sparse && b.sparse ? 8 * (leftEntries + rightEntries) + 2 * leftEntries * rightEntries : Infinity;
  if (pairs <= 2 * Math.min(dense, sparse)) return byPairs(a, b);
  onBlocks();
  return byBlocks(a, b, dense < sparse);
}

/** t(A) B for a plain B. Both must be finite. */
export function crossWithPlain(a: CompressedMatrix, b: Matrix): DenseMatrix {
  const { cols } = b;
  const result = filledDense(a.cols, cols, 0);
  for (const group of a.groups) {
    const { columns, tuples, codes, rows } = open(group, 0, a.rows);
    const sums = new Float64Array(tuples.rows * cols);
    for (let i = 0; i < codes.length; i++) addRow(b, rows ? rows[i] : i, sums, codes[i] * cols);
    consume(multiply(tuples, denseTuples(tuples.rows, cols, sums), { transposeA: true }), (product) => {
      for (const j of counting(columns.length)) addRow(product, j, result.cells, columns[j] * cols);
    });
  }
  return result;
}

function addRow(matrix: Matrix, row: number, out: Float64Array, origin: number): void {
  if (matrix.kind === 'dense') {
    const { cells, cols } = matrix;
    for (let j = 0, from = row * cols; j < cols; j++) out[origin + j] += cells[from + j];
  } else {
    const { rowStarts, columns, values } = matrix;
    for (let p = rowStarts[row]; p < rowStarts[row + 1]; p++) out[origin + columns[p]] += values[p];
  }
}
