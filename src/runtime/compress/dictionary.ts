import { countNonZeros, sparseMatrix, withDense, type Matrix, type SparseMatrix } from '../matrix/matrix.ts';
import { toSparse } from '../matrix/sparse.ts';
import { counting, packCodes, unpackCodes, type Codes } from './codes.ts';
import { packNumbers, unpackNumbers, type Numbers } from './numbers.ts';
import { denseTuples, hasNegativeZero } from './tuples.ts';

/** `size` tuples of `width` values. */
export type Dictionary = { readonly size: number; readonly width: number } & (
  | { readonly kind: 'dense'; readonly values: Numbers }
  | { readonly kind: 'sparse'; readonly starts: Codes; readonly columns: Codes; readonly values: Numbers }
  /** Tuple k is all zeros but for a 1 in column k - shift, if there is such a column. */
  | { readonly kind: 'identity'; readonly shift: number }
);

const SPARSE_SHARE = 0.3;

export function identityDictionary(size: number, width: number, shift: number): Dictionary {
  return { kind: 'identity', size, width, shift };
}

function identityShift({ rows, cols, rowStarts, columns, values }: SparseMatrix): number | undefined {
  if (values.length === 0) return undefined;
  const shift = rowStarts.lastIndexOf(0) - columns[0];
  for (let code = 0; code < rows; code++) {
    const [at, col] = [rowStarts[code], code - shift];
    const expected = col >= 0 && col < cols ? 1 : 0;
    if (rowStarts[code + 1] - at !== expected) return undefined;
    if (expected === 1 && (columns[at] !== col || values[at] !== 1)) return undefined;
  }
  return shift;
}

export function packDictionary(tuples: Matrix): Dictionary {
  const { rows: size, cols: width } = tuples;
  const nonZeros = countNonZeros(tuples);
  const fewEnough = nonZeros <= SPARSE_SHARE * size * width;
  if (width > 1 && (fewEnough || nonZeros <= size) && !hasNegativeZero(tuples)) {
    const sparse = toSparse(tuples);
    const shift = identityShift(sparse);
    if (shift !== undefined) return identityDictionary(size, width, shift);
    const [starts, columns] = [packCodes(sparse.rowStarts), packCodes(sparse.columns)];
    if (fewEnough) return { kind: 'sparse', size, width, starts, columns, values: packNumbers(sparse.values) };
  }
  return { kind: 'dense', size, width, values: withDense(tuples, ({ cells }) => packNumbers(cells)) };
}

/** The tuples from `start` to `end`. */
export function unpackDictionary(dictionary: Dictionary, start: number = 0, end: number = dictionary.size): Matrix {
  const { width } = dictionary;
  const count = end - start;
  if (dictionary.kind === 'dense') {
    return denseTuples(count, width, unpackNumbers(dictionary.values, start * width, end * width));
  }
  if (dictionary.kind === 'sparse') {
    const starts = unpackCodes(dictionary.starts, start, end + 1);
    const [first, last] = [starts[0], starts[count]];
    if (first > 0) for (let i = 0; i <= count; i++) starts[i] -= first;
    const values = unpackNumbers(dictionary.values, first, last);
    return sparseMatrix(count, width, starts, unpackCodes(dictionary.columns, first, last), values);
  }
  const columnFor = (code: number): number => Math.min(Math.max(code - dictionary.shift, 0), width);
  const starts = new Int32Array(count + 1);
  for (let i = 0; i <= count; i++) starts[i] = columnFor(start + i) - columnFor(start);
  const ones = starts[count];
  return sparseMatrix(count, width, starts, counting(ones, columnFor(start)), new Float64Array(ones).fill(1));
}

/** The values that work on the whole dictionary goes through. */
export function entryCount(dictionary: Dictionary): number {
  if (dictionary.kind === 'sparse') return dictionary.columns.length;
  return dictionary.kind === 'dense' ? dictionary.size * dictionary.width : dictionary.size;
}
