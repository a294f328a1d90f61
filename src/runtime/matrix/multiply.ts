import { ScriptError } from '../../errors.ts';
import { backend } from '../kernels/backend.ts';
import type { Operand } from '../kernels/multiply.ts';
import { checkShape, consume, denseOver, describeShape, withDense, type DenseMatrix, type Matrix } from './matrix.ts';
import {
  denseTimesSparse,
  denseTimesTransposedSparse,
  isFiniteMatrix,
  sparseTimesDense,
  sparseTimesSparse,
  spreadNaN,
  transposedSparseTimesDense,
} from './multiply-sparse.ts';
import { transpose } from './reorganize.ts';
import { transposeSparse } from './sparse.ts';

export interface Transposes {
  readonly transposeA?: boolean;
  readonly transposeB?: boolean;
}

/** Products of m x k and k x n matrices. A transposed operand is stored as k x m or n x k. */
export interface Batch extends Transposes {
  readonly m: number;
  readonly k: number;
  readonly n: number;
}

/** The matrix product, in which zero times NaN or an infinity is NaN whatever the representation. */
export function multiply(a: Matrix, b: Matrix, { transposeA = false, transposeB = false }: Transposes = {}): Matrix {
  const m = transposeA ? a.cols : a.rows;
  const k = transposeA ? a.rows : a.cols;
  const inner = transposeB ? b.cols : b.rows;
  const n = transposeB ? b.rows : b.cols;
  if (k !== inner) {
    throw new ScriptError(
      `cannot multiply ${m} x ${k} by ${inner} x ${n}: the left side needs as many columns as the right has rows`,
    );
  }
  if (a.kind === 'dense' && b.kind === 'dense') return multiplyDense(a, b, { m, k, n, transposeA, transposeB }, 1);
  const product = multiplySkippingZeros(a, b, transposeA, transposeB);
  if ((a.kind === 'dense' || isFiniteMatrix(b)) && (b.kind === 'dense' || isFiniteMatrix(a))) return product;
  return oriented(a, transposeA, (left) => oriented(b, transposeB, (right) => spreadNaN(product, left, right)));
}

/** The products of consecutive matrices in the cells of a and b, stacked. One matrix alone serves the whole batch. */
export function multiplyBatched(a: Matrix, b: Matrix, batch: Batch): DenseMatrix {
  const { m, k, n } = batch;
  const counts = [(a.rows * a.cols) / (m * k), (b.rows * b.cols) / (k * n)];
  // An operand of empty matrices does not say how many it holds.
  const known = counts.filter((count) => !Number.isNaN(count) && count !== 1);
  if (!known.every((count) => Number.isInteger(count) && count === known[0])) {
    const operands = `${describeShape(a)} and ${describeShape(b)}`;
    throw new ScriptError(`${operands} do not hold equally many ${m} x ${k} and ${k} x ${n} matrices to multiply`);
  }
  return withDense(a, (left) => withDense(b, (right) => multiplyDense(left, right, batch, known.at(0) ?? 1)));
}

function multiplyDense(a: DenseMatrix, b: DenseMatrix, batch: Batch, count: number): DenseMatrix {
  const { m, k, n } = batch;
  const left = operand(a, m, k, batch.transposeA);
  const right = operand(b, k, n, batch.transposeB);
  checkShape(count * m, n);
  return denseOver(count * m, n, backend().multiply({ a: left, b: right, m, k, n, count }));
}

function operand(matrix: DenseMatrix, rows: number, cols: number, transposed?: boolean): Operand {
  const { storage } = matrix;
  const batchStride = matrix.rows * matrix.cols === rows * cols ? 0 : rows * cols;
  return { storage, rowStride: transposed ? 1 : cols, colStride: transposed ? rows : 1, batchStride };
}

function multiplySkippingZeros(a: Matrix, b: Matrix, transposeA: boolean, transposeB: boolean): Matrix {
  if (a.kind === 'sparse' && b.kind === 'sparse') {
    return sparseTimesSparse(transposeA ? transposeSparse(a) : a, transposeB ? transposeSparse(b) : b);
  }
  if (a.kind === 'sparse') {
    const kernel = transposeA ? transposedSparseTimesDense : sparseTimesDense;
    return oriented(b, transposeB, (right) => withDense(right, (dense) => kernel(a, dense)));
  }
  if (b.kind === 'dense') return multiply(a, b, { transposeA, transposeB });
  const kernel = transposeB ? denseTimesTransposedSparse : denseTimesSparse;
  return oriented(a, transposeA, (left) => withDense(left, (dense) => kernel(dense, b)));
}

/** Lends the matrix or its transpose to `use`, in the representation that the matrix has. */
function oriented<T>(matrix: Matrix, transposed: boolean, use: (matrix: Matrix) => T): T {
  if (!transposed) return use(matrix);
  return consume(matrix.kind === 'sparse' ? transposeSparse(matrix) : transpose(matrix), use);
}
