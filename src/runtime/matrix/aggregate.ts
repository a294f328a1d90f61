import { reduceFloatRows } from '../kernels/native/rows.ts';
import { reduceRuns, shrinkColumns, type KernelAggregate } from '../kernels/reduce.ts';
import { withWorkspace } from '../kernels/workspace.ts';
import {
  allocateDense,
  computeDense,
  narrowOf,
  consume,
  filledDense,
  type DenseMatrix,
  type Matrix,
  type SparseMatrix,
} from './matrix.ts';
import { negativeZerosByRow, transposeSparse } from './sparse.ts';

export type Aggregate = 'sum' | 'sumSq' | 'mean' | 'var' | 'min' | 'max' | 'prod';

/** Reduces the values from `start` to `end`, together with `zeros` more cells that sparse rows do not store. */
type Reduction = (values: Float64Array, start: number, end: number, zeros: number) => number;

/** The rounding error of `total = a + b`, exactly (Knuth's two-sum). Only one addition lies on the critical path. */
export function additionError(a: number, b: number, total: number): number {
  const bPart = total - a;
  return a - (total - bPart) + (b - bPart);
}

/** An infinite sum makes its error NaN, and needs no correction. */
export function corrected(total: number, error: number): number {
  return Number.isFinite(error) ? total + error : total;
}

export function sum(values: Float64Array, start: number, end: number): number {
  let total = 0;
  let error = 0;
  for (let i = start; i < end; i++) {
    const next = total + values[i];
    error += additionError(total, values[i], next);
    total = next;
  }
  return corrected(total, error);
}

function sumOfSquares(values: Float64Array, start: number, end: number): number {
  let total = 0;
  let error = 0;
  for (let i = start; i < end; i++) {
    const square = values[i] * values[i];
    const next = total + square;
    error += additionError(total, square, next);
    total = next;
  }
  return corrected(total, error);
}

/** Far from 0 the mean is rounded by much of the spread. The distances from it then do not add up to 0, and say by how much. */
function variance(values: Float64Array, start: number, end: number, zeros: number): number {
  const count = end - start + zeros;
  if (count <= 1) return count === 1 ? 0 : NaN;
  const mean = sum(values, start, end) / count;
  let distances = zeros > 0 ? -zeros * mean : 0;
  let total = zeros > 0 ? zeros * mean * mean : 0;
  let error = 0;
  for (let i = start; i < end; i++) {
    const distance = values[i] - mean;
    const next = total + distance * distance;
    error += additionError(total, distance * distance, next);
    total = next;
    distances += distance;
  }
  const excess = Number.isFinite(total) ? distances * (distances / count) : 0;
  return Math.max(corrected(total, error) - excess, 0) / (count - 1);
}

const reductions: Record<Exclude<Aggregate, 'mean'>, Reduction> = {
  sum,
  sumSq: sumOfSquares,
  var: variance,
  min(values, start, end, zeros) {
    let least = zeros > 0 ? 0 : Infinity;
    for (let i = start; i < end; i++) if (!(values[i] > least)) least = Math.min(least, values[i]);
    return least;
  },
  max(values, start, end, zeros) {
    let greatest = zeros > 0 ? 0 : -Infinity;
    for (let i = start; i < end; i++) if (!(values[i] < greatest)) greatest = Math.max(greatest, values[i]);
    return greatest;
  },
  prod(values, start, end, zeros) {
    // A zero goes first wherever it stands, so that an overflow before it cannot turn the product into NaN.
    let product = zeros > 0 || values.subarray(start, end).includes(0) ? 0 : 1;
    for (let i = start; i < end; i++) product *= values[i];
    return product;
  },
};

/** The kernels reduce this many cells, or rows, to two partial results, which plain loops then combine. */
const PART_CELLS = 8192;
const PART_ROWS = 512;
const MOST_COLUMN_PARTS = 64;

function runsOnKernel(matrix: DenseMatrix, op: keyof typeof reductions): op is KernelAggregate {
  return matrix.storage.address !== 0 && op !== 'var' && op !== 'prod';
}

/** A column with the aggregate of each run of `cols` cells, if those are float32 activations. */
function aggregateFloats(matrix: Matrix, op: keyof typeof reductions, cols: number): DenseMatrix | undefined {
  const narrow = narrowOf(matrix);
  if (narrow?.origin !== 'rounded' || op === 'var' || op === 'prod') return undefined;
  return computeDense(narrow.length / cols, 1, ({ cells }) => reduceFloatRows(op, narrow, cols, cells));
}

function combining(op: KernelAggregate): Aggregate {
  return op === 'sumSq' ? 'sum' : op;
}

/** A matrix that a kernel writes at the given address. */
function fromKernel(rows: number, cols: number, run: (address: number) => void): DenseMatrix {
  return computeDense(rows, cols, (storage) => withWorkspace((space) => space.write(storage, 0, rows * cols, run)));
}

function seesSigns(matrix: Matrix, op: Aggregate): matrix is SparseMatrix {
  return matrix.kind === 'sparse' && matrix.zeros !== undefined && (op === 'min' || op === 'max' || op === 'prod');
}

/** The zero that a reduction gave for zeros that were all +0, when `negative` of them are not. */
function signedZero(op: Aggregate, result: number, zeros: number, negative: number): number {
  const flips = op === 'prod' ? negative % 2 === 1 : op === 'min' ? negative > 0 : negative === zeros;
  return flips ? -result : result;
}

export function aggregateAll(matrix: Matrix, op: Aggregate): number {
  if (op === 'mean') return aggregateAll(matrix, 'sum') / (matrix.rows * matrix.cols);
  const ofFloats = aggregateFloats(matrix, op, matrix.rows * matrix.cols);
  if (ofFloats) return consume(ofFloats, ({ cells }) => cells[0]);
  if (matrix.kind === 'dense' && runsOnKernel(matrix, op)) {
    const parts = Math.ceil(matrix.cells.length / PART_CELLS);
    const partials = fromKernel(parts, 2, (to) => reduceRuns(op, matrix.storage, PART_CELLS, to, true));
    return consume(partials, () => aggregateAll(partials, combining(op)));
  }
  const values = matrix.kind === 'dense' ? matrix.cells : matrix.values;
  const zeros = matrix.rows * matrix.cols - values.length;
  const result = reductions[op](values, 0, values.length, zeros);
  if (result !== 0 || !seesSigns(matrix, op)) return result;
  return signedZero(op, result, zeros, sum(negativeZerosByRow(matrix), 0, matrix.rows));
}

/** One value for each row, as a column. */
export function aggregateRows(matrix: Matrix, op: Aggregate): DenseMatrix {
  if (op === 'mean') return divideInPlace(aggregateRows(matrix, 'sum'), matrix.cols);
  const ofFloats = aggregateFloats(matrix, op, matrix.cols);
  if (ofFloats) return ofFloats;
  if (matrix.kind === 'dense' && runsOnKernel(matrix, op)) {
    return fromKernel(matrix.rows, 1, (to) => reduceRuns(op, matrix.storage, matrix.cols, to, false));
  }
  const result = allocateDense(matrix.rows, 1);
  const { cells } = result;
  reduceRows(matrix, reductions[op], cells);
  if (seesSigns(matrix, op)) {
    const { cols, rowStarts } = matrix;
    negativeZerosByRow(matrix).forEach((negative, row) => {
      const zeros = cols - (rowStarts[row + 1] - rowStarts[row]);
      if (cells[row] === 0) cells[row] = signedZero(op, cells[row], zeros, negative);
    });
  }
  return result;
}

/** One value for each column, as a row. */
export function aggregateColumns(matrix: Matrix, op: Aggregate): DenseMatrix {
  const { rows, cols } = matrix;
  if (cols === 1) return filledDense(1, 1, aggregateAll(matrix, op));
  if (op === 'mean') return divideInPlace(aggregateColumns(matrix, 'sum'), rows);
  if (matrix.kind === 'dense' && rows > 2 && runsOnKernel(matrix, op)) {
    const partRows = Math.max(PART_ROWS, Math.ceil(rows / MOST_COLUMN_PARTS));
    const partials = fromKernel(2 * Math.ceil(rows / partRows), cols, (to) =>
      shrinkColumns(op, matrix.storage, cols, partRows, to),
    );
    return consume(partials, () => aggregateColumns(partials, combining(op)));
  }
  if (op === 'sum') return columnSums(matrix);
  if (matrix.kind === 'sparse') return { ...aggregateRows(transposeSparse(matrix), op), rows: 1, cols };
  const result = allocateDense(1, cols);
  reduceDenseColumns(matrix, reductions[op], result.cells);
  return result;
}

/** What rounding took from the mean of each row. */
export function rowMeanErrors(matrix: Matrix): Float64Array {
  const errors = new Float64Array(matrix.rows);
  reduceRows(
    matrix,
    (values, start, end, zeros) => {
      const mean = sum(values, start, end) / matrix.cols;
      let distances = -zeros * mean;
      for (let i = start; i < end; i++) distances += values[i] - mean;
      return distances / matrix.cols;
    },
    errors,
  );
  return errors;
}

function divideInPlace(sums: DenseMatrix, count: number): DenseMatrix {
  const cells = sums.cells;
  for (let i = 0; i < cells.length; i++) cells[i] /= count;
  return sums;
}

function reduceRows(matrix: Matrix, reduce: Reduction, target: Float64Array): void {
  const { rows, cols } = matrix;
  if (matrix.kind === 'dense') {
    for (let row = 0; row < rows; row++) target[row] = reduce(matrix.cells, row * cols, (row + 1) * cols, 0);
    return;
  }
  const { rowStarts, values } = matrix;
  for (let row = 0; row < rows; row++) {
    target[row] = reduce(values, rowStarts[row], rowStarts[row + 1], cols - (rowStarts[row + 1] - rowStarts[row]));
  }
}

/** Copies out a cache line's width of columns at a time, so that each line of the matrix is read once. */
function reduceDenseColumns({ rows, cols, cells }: DenseMatrix, reduce: Reduction, target: Float64Array): void {
  consume(allocateDense(Math.min(cols, 8), rows), (band) => {
    const copied = band.cells;
    for (let first = 0; first < cols; first += band.rows) {
      const width = Math.min(band.rows, cols - first);
      for (let row = 0; row < rows; row++) {
        for (let j = 0; j < width; j++) copied[j * rows + row] = cells[row * cols + first + j];
      }
      for (let j = 0; j < width; j++) target[first + j] = reduce(copied, j * rows, (j + 1) * rows, 0);
    }
  });
}

function columnSums(matrix: Matrix): DenseMatrix {
  const { rows, cols } = matrix;
  const result = filledDense(1, cols, 0);
  const totals = result.cells;
  consume(filledDense(1, cols, 0), ({ cells: errors }) => {
    const add = (col: number, value: number): void => {
      const next = totals[col] + value;
      errors[col] += additionError(totals[col], value, next);
      totals[col] = next;
    };
    if (matrix.kind === 'sparse') {
      const { columns, values } = matrix;
      for (let p = 0; p < values.length; p++) add(columns[p], values[p]);
    } else {
      const cells = matrix.cells;
      for (let row = 0, i = 0; row < rows; row++) for (let col = 0; col < cols; col++) add(col, cells[i++]);
    }
    for (let col = 0; col < cols; col++) totals[col] = corrected(totals[col], errors[col]);
  });
  return result;
}

/** The column, counted from 1, of each row's last extreme value. NaN never wins, and a row of only NaN gives 1. */
export function rowIndexOf(matrix: Matrix, extreme: 'max' | 'min'): DenseMatrix {
  const { rows, cols } = matrix;
  const sign = extreme === 'max' ? 1 : -1;
  const result = allocateDense(rows, 1);
  for (let row = 0; row < rows; row++) {
    const col =
      matrix.kind === 'dense'
        ? lastGreatest(matrix.cells, row * cols, (row + 1) * cols, sign) - row * cols
        : lastGreatestColumn(matrix, row, sign);
    result.cells[row] = Math.max(col, 0) + 1;
  }
  return result;
}

/** The position of the last greatest `sign * value`, or -1. */
function lastGreatest(values: Float64Array, start: number, end: number, sign: number): number {
  let greatest = -Infinity;
  let position = -1;
  for (let i = start; i < end; i++) {
    if (sign * values[i] >= greatest) {
      greatest = sign * values[i];
      position = i;
    }
  }
  return position;
}

function lastGreatestColumn({ cols, rowStarts, columns, values }: SparseMatrix, row: number, sign: number): number {
  const best = lastGreatest(values, rowStarts[row], rowStarts[row + 1], sign);
  let lastZero = cols - 1;
  for (let p = rowStarts[row + 1] - 1; p >= rowStarts[row] && columns[p] === lastZero; p--) lastZero--;
  return best >= 0 && (lastZero < 0 || sign * values[best] > 0) ? columns[best] : lastZero;
}
