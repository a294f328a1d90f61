/** Chooses how to multiply when an operand is compressed. Undefined leaves the product to the plain operation. */
import { consume, retain, withDense, type DenseMatrix, type Matrix } from '../matrix/matrix.ts';
import { isFiniteMatrix } from '../matrix/multiply-sparse.ts';
import { multiply, type Transposes } from '../matrix/multiply.ts';
import { transpose } from '../matrix/reorganize.ts';
import { selectRows } from '../matrix/select.ts';
import { withPositiveZeros } from './cellwise.ts';
import { counting, lookUp } from './codes.ts';
import { indexColumns, listColumns } from './columns.ts';
import { CompressedMatrix, isCompressed, type AnyMatrix, type ColumnGroup } from './compressed.ts';
import { crossProduct, KERNEL_WORK } from './cross-product.ts';
import { decompress } from './decompress.ts';
import { packDictionary, unpackDictionary } from './dictionary.ts';
import { isFiniteGroup } from './loaded.ts';
import { compressedWork } from './measure.ts';
import { hotColumns } from './one-hot.ts';
import { takeRows } from './reorganize.ts';
import { timesVectors, vectorsTimes } from './vector-products.ts';

/** The most cells of a dense operand or result that a product of sparse operands may make. */
const MOST_DENSE_CELLS = 2 ** 24;
/** A product stays compressed if its tuples are no more than this share of its rows, in no more groups than this. */
const TUPLE_SHARE = 0.25;
const MOST_OVERLAPS = 16;
const FEW_VECTORS = 4;

/** Sums of rows lose track of which zero met which NaN or infinity, so they need finite values. */
function isFinite(matrix: AnyMatrix): boolean {
  if (!isCompressed(matrix)) return isFiniteMatrix(matrix);
  return matrix.loaded?.finite ?? matrix.groups.every(isFiniteGroup);
}

function tupleCount({ groups }: CompressedMatrix): number {
  return groups.reduce((sum, { dictionary }) => sum + dictionary.size, 0);
}

/** Each vector takes a pass over the groups. With many vectors and many groups, the plain product is faster. */
function suitsPasses(matrix: CompressedMatrix, vectors: number): boolean {
  const { rows, cols } = matrix;
  if (vectors <= FEW_VECTORS) return true;
  return compressedWork(matrix) * vectors <= rows * cols * (2 + KERNEL_WORK * vectors);
}

/** Lends the matrix or its transpose, dense. */
function withOriented<T>(matrix: Matrix, transposed: boolean, use: (matrix: DenseMatrix) => T): T {
  return consume(transposed ? transpose(matrix) : retain(matrix), (oriented) => withDense(oriented, use));
}

/** Each dictionary times its rows of b. The maps stay, and the groups all cover the result's columns. */
function overlappingProduct(a: CompressedMatrix, b: Matrix): CompressedMatrix {
  const columns = indexColumns(counting(b.cols));
  const groups = a.groups.map(({ map, dictionary, columns: own }): ColumnGroup => {
    const product = consume(selectRows(b, listColumns(own)), (rows) => multiply(unpackDictionary(dictionary), rows));
    return { columns, map, dictionary: consume(product, packDictionary) };
  });
  return new CompressedMatrix(a.rows, b.cols, groups, a.sparse && b.kind === 'sparse' && groups.length === 1);
}

/** A thin sum of groups is nearly always wanted plain next, and passes give that sooner than decompressing would. */
function staysCompressed(a: CompressedMatrix, cols: number): boolean {
  const { length } = a.groups;
  return cols > (length === 1 ? 1 : FEW_VECTORS) && length <= MOST_OVERLAPS && tupleCount(a) <= TUPLE_SHARE * a.rows;
}

/** With the rows of V being those of `other` or of its transpose: V X if `summing`, and else V t(X). */
function withVectors(
  matrix: CompressedMatrix,
  other: Matrix,
  flip: boolean,
  summing: boolean,
): DenseMatrix | undefined {
  const count = flip ? other.cols : other.rows;
  const wouldFill =
    other.kind === 'sparse' && count > FEW_VECTORS && count * Math.max(matrix.rows, matrix.cols) > MOST_DENSE_CELLS;
  if (wouldFill || !suitsPasses(matrix, count) || !isFinite(other) || (summing && !isFinite(matrix))) return undefined;
  return withOriented(other, flip, (vectors) =>
    summing ? vectorsTimes(vectors, matrix) : timesVectors(matrix, vectors),
  );
}

/** selection x b, where each row of the selection has at most a single 1. */
function selectedRows(selection: AnyMatrix, b: CompressedMatrix): AnyMatrix | undefined {
  const chosen = selection.rows > 1 && isFinite(b) ? hotColumns(selection) : undefined;
  if (!chosen) return undefined;
  const height = chosen.length;
  const places = counting(height).filter((row) => chosen[row] !== 0);
  const sources = lookUp(chosen, places).map((number) => number - 1);
  return withPositiveZeros(takeRows(b, sources, { height, places: places.length < height ? places : undefined }));
}

/** `onBlocks` hears when the product is made from decompressed blocks. */
export function multiplyCompressed(
  a: AnyMatrix,
  b: AnyMatrix,
  { transposeA = false, transposeB = false }: Transposes,
  onBlocks: () => void,
): AnyMatrix | undefined {
  if (isCompressed(a) && a.source)
    return multiplyCompressed(a.source, b, { transposeA: !transposeA, transposeB }, onBlocks);
  if (isCompressed(b) && b.source)
    return multiplyCompressed(a, b.source, { transposeA, transposeB: !transposeB }, onBlocks);
  const [m, k] = transposeA ? [a.cols, a.rows] : [a.rows, a.cols];
  const [inner, n] = transposeB ? [b.cols, b.rows] : [b.rows, b.cols];
  if (k !== inner || m * n === 0) return undefined;
  if (!isCompressed(b)) {
    if (!isCompressed(a)) return undefined;
    if (!transposeA && staysCompressed(a, n) && (b.kind === 'dense' || a.groups.length === 1) && isFinite(b)) {
      return consume(transposeB ? transpose(b) : retain(b), (right) => overlappingProduct(a, right));
    }
    const flipped = withVectors(a, b, !transposeB, transposeA);
    return flipped && consume(flipped, transpose);
  }
  const selected = transposeA || transposeB ? undefined : selectedRows(a, b);
  if (selected) return selected;
  if (!isCompressed(a)) return withVectors(b, a, transposeA, !transposeB);
  if (transposeA && !transposeB) {
    const fits = m * n <= MOST_DENSE_CELLS || !(a.sparse && b.sparse);
    return fits && isFinite(a) && isFinite(b) ? crossProduct(a, b, onBlocks) : undefined;
  }
  onBlocks();
  return consume(decompress(b), (right) => multiplyCompressed(a, right, { transposeA, transposeB }, onBlocks));
}
