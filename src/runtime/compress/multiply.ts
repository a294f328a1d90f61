/** Chooses how to multiply when an operand is compressed. Undefined leaves the product to the plain operation. */
import { allFinite } from '../kernels/finite.ts';
import { consume, filledDense, retain, withDense, type Matrix } from '../matrix/matrix.ts';
import { isFiniteMatrix } from '../matrix/multiply-sparse.ts';
import { multiply, type Transposes } from '../matrix/multiply.ts';
import { reshape, transpose } from '../matrix/reorganize.ts';
import { selectRows } from '../matrix/select.ts';
import { withPositiveZeros } from './cellwise.ts';
import { counting } from './codes.ts';
import { indexColumns, listColumns } from './columns.ts';
import { CompressedMatrix, isCompressed, type AnyMatrix, type ColumnGroup } from './compressed.ts';
import { crossProduct, crossWithPlain, KERNEL_WORK } from './cross-product.ts';
import { decompress, denseRows } from './decompress.ts';
import { packDictionary, unpackDictionary } from './dictionary.ts';
import { compressedWork } from './measure.ts';
import { hotColumns } from './one-hot.ts';
import { pickRows } from './reorganize.ts';
import { addVectorTimes, timesVector } from './vector-products.ts';

/** The most cells of a dense table or result that a product of sparse operands may make. */
const MOST_TABLE_CELLS = 2 ** 24;
/** A product stays compressed if its tuples are no more than this share of its rows, in no more groups than this. */
const TUPLE_SHARE = 0.25;
const MOST_OVERLAPS = 16;

/** Sums of rows lose track of which zero met which NaN or infinity, so they need finite values. */
function isFinite(matrix: AnyMatrix): boolean {
  if (!isCompressed(matrix)) return isFiniteMatrix(matrix);
  return matrix.groups.every(
    ({ dictionary }) =>
      dictionary.kind === 'identity' || dictionary.values.kind !== 'plain' || allFinite(dictionary.values.values),
  );
}

function tupleCount({ groups }: CompressedMatrix): number {
  return groups.reduce((sum, { dictionary }) => sum + dictionary.size, 0);
}

/** For each column of a wide operand, the kernels on plain cells can beat a pass over many groups. */
function beatsKernels(matrix: CompressedMatrix, otherCols: number): boolean {
  const { rows, cols } = matrix;
  return compressedWork(matrix) * otherCols <= rows * cols * (2 + KERNEL_WORK * otherCols);
}

function lend<T>(matrix: Matrix, transposed: boolean, use: (matrix: Matrix) => T): T {
  return consume(transposed ? transpose(matrix) : retain(matrix), use);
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

function rightProduct(a: CompressedMatrix, b: Matrix, mayStay: boolean): AnyMatrix | undefined {
  if (!isFinite(b)) return undefined;
  if (b.cols === 1) return withDense(b, ({ cells }) => timesVector(a, cells));
  const wouldFill = a.sparse && b.kind === 'sparse' && a.groups.length > 1 && a.rows * b.cols > MOST_TABLE_CELLS;
  const tuples = tupleCount(a);
  if (wouldFill || !beatsKernels(a, b.cols) || tuples * b.cols > Math.max(MOST_TABLE_CELLS, a.rows * b.cols)) {
    return undefined;
  }
  const product = overlappingProduct(a, b);
  const stays = mayStay && tuples <= TUPLE_SHARE * a.rows && a.groups.length <= MOST_OVERLAPS;
  return stays ? product : decompress(product);
}

/** t(a) b. */
function leftProduct(a: CompressedMatrix, b: Matrix): Matrix | undefined {
  if (!isFinite(a) || !isFinite(b)) return undefined;
  if (b.cols === 1) {
    const result = filledDense(a.cols, 1, 0);
    withDense(b, ({ cells }) => addVectorTimes(cells, a, result.cells));
    return result;
  }
  const fits = Math.max(tupleCount(a), a.cols) * b.cols <= MOST_TABLE_CELLS;
  return fits && beatsKernels(a, b.cols) ? crossWithPlain(a, b) : undefined;
}

/** selection x b, where each row of the selection has at most a single 1. */
function selectedRows(selection: AnyMatrix, b: CompressedMatrix): AnyMatrix | undefined {
  const chosen = selection.rows > 1 && isFinite(b) ? hotColumns(selection) : undefined;
  return chosen && withPositiveZeros(pickRows(b, chosen));
}

function transposed(product: AnyMatrix | undefined): Matrix | undefined {
  if (!product) return undefined;
  const plain = isCompressed(product) ? denseRows(product, 0, product.rows) : product;
  return consume(plain, () => (plain.cols === 1 ? reshape(plain, 1, plain.rows) : transpose(plain)));
}

/** `onBlocks` hears when the product is made from decompressed blocks. */
export function multiplyCompressed(
  a: AnyMatrix,
  b: AnyMatrix,
  { transposeA = false, transposeB = false }: Transposes,
  onBlocks: () => void,
): AnyMatrix | undefined {
  const [m, k] = transposeA ? [a.cols, a.rows] : [a.rows, a.cols];
  const [inner, n] = transposeB ? [b.cols, b.rows] : [b.rows, b.cols];
  if (k !== inner || m * n === 0) return undefined;
  if (!isCompressed(b)) {
    if (!isCompressed(a)) return undefined;
    return lend(b, transposeB, (right) => (transposeA ? leftProduct(a, right) : rightProduct(a, right, true)));
  }
  const selected = transposeA || transposeB ? undefined : selectedRows(a, b);
  if (selected) return selected;
  if (!isCompressed(a)) {
    // a b = t(t(b) t(a)).
    return transposed(
      lend(a, !transposeA, (right) => (transposeB ? rightProduct(b, right, false) : leftProduct(b, right))),
    );
  }
  if (transposeA && !transposeB) {
    const fits = m * n <= MOST_TABLE_CELLS || !(a.sparse && b.sparse);
    return fits && isFinite(a) && isFinite(b) ? crossProduct(a, b, onBlocks) : undefined;
  }
  onBlocks();
  return consume(decompress(b), (right) => multiplyCompressed(a, right, { transposeA, transposeB }, onBlocks));
}
