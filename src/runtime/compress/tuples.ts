/**
 * The tuples of an unpacked dictionary are the rows of an ordinary matrix, so that ordinary operations work on them.
 * Such a matrix lies outside the pool: it is never released, and never changed.
 */
import { cbind, rbind } from '../matrix/bind.ts';
import { consume, sparseMatrix, toDense, type DenseMatrix, type Matrix } from '../matrix/matrix.ts';
import { selectRows } from '../matrix/select.ts';
import { compact } from '../matrix/sparse.ts';

export function denseTuples(rows: number, cols: number, cells: Float64Array): DenseMatrix {
  return { kind: 'dense', rows, cols, cells, storage: { cells, address: 0, references: Infinity, knownFinite: false } };
}

export function zeroTuples(rows: number, cols: number): Matrix {
  if (cols === 1) return denseTuples(rows, 1, new Float64Array(rows));
  return sparseMatrix(rows, cols, new Int32Array(rows + 1), new Int32Array(0), new Float64Array(0));
}

/** Takes over the result of a matrix operation. */
export function asTuples(result: Matrix): Matrix {
  if (result.kind === 'sparse' || result.storage.references === Infinity) return result;
  return consume(result, ({ rows, cols, cells }) => denseTuples(rows, cols, new Float64Array(cells)));
}

export function storedValues(matrix: Matrix): Float64Array {
  return matrix.kind === 'dense' ? matrix.cells : matrix.values;
}

/** A sparse dictionary cannot hold -0, so only +0 counts as no value. */
export function isBlank(value: number): boolean {
  return Object.is(value, 0);
}

export function hasNegativeZero(matrix: Matrix): boolean {
  if (matrix.kind === 'sparse') return matrix.zeros !== undefined;
  const { cells } = matrix;
  for (let i = 0; i < cells.length; i++) if (Object.is(cells[i], -0)) return true;
  return false;
}

export function isBlankTuple(tuples: Matrix, code: number): boolean {
  if (tuples.kind === 'sparse') return tuples.rowStarts[code] === tuples.rowStarts[code + 1];
  const { cells, cols } = tuples;
  for (let i = code * cols; i < (code + 1) * cols; i++) if (!isBlank(cells[i])) return false;
  return true;
}

export function pickTuples(tuples: Matrix, codes: Int32Array): Matrix {
  if (tuples.kind === 'sparse') return asTuples(selectRows(tuples, codes));
  const { cells, cols } = tuples;
  const picked = new Float64Array(codes.length * cols);
  for (let i = 0, at = 0; i < codes.length; i++) {
    for (let from = codes[i] * cols, end = at + cols; at < end;) picked[at++] = cells[from++];
  }
  return denseTuples(codes.length, cols, picked);
}

function bound(bind: typeof cbind, parts: readonly Matrix[]): Matrix {
  return asTuples(bind(parts.some(hasNegativeZero) ? parts.map((part) => asTuples(toDense(part))) : parts));
}

/** Sparse where that suits them, as it does once many columns that are seldom set have joined. */
export function tuplesSideBySide(parts: readonly Matrix[]): Matrix {
  const tuples = bound(cbind, parts);
  return hasNegativeZero(tuples) ? tuples : asTuples(compact(tuples));
}

export function tuplesStacked(parts: readonly Matrix[]): Matrix {
  return bound(rbind, parts);
}

/** The same tuples with a blank one among them, and its code. */
export function withBlank(tuples: Matrix): { tuples: Matrix; blank: number } {
  for (let code = 0; code < tuples.rows; code++) if (isBlankTuple(tuples, code)) return { tuples, blank: code };
  return { tuples: tuplesStacked([tuples, zeroTuples(1, tuples.cols)]), blank: tuples.rows };
}
