/** Operations that treat all rows alike run on the dictionaries alone, and share the maps with their operand. */
import { applyCellwise } from '../cellwise/chain.ts';
import { BINARY_OPERATORS, type CellOperation } from '../cellwise/operations.ts';
import {
  cellAt,
  CHEAP_DENSE_CELLS,
  consume,
  countNonZeros,
  toCells,
  toDense,
  withZeros,
  type Matrix,
} from '../matrix/matrix.ts';
import { isFiniteMatrix } from '../matrix/multiply-sparse.ts';
import { selectColumns } from '../matrix/select.ts';
import { signsOfRow, zeroAt } from '../matrix/sign-table.ts';
import { asNumber } from '../scalars.ts';
import { isMatrix, isScalar, type Held } from '../values.ts';
import { counting } from './codes.ts';
import { indexColumns, listColumns, type ColumnIndex } from './columns.ts';
import { CompressedMatrix, hasSignedZeros, isCompressed, oncePer } from './compressed.ts';
import { packDictionary, unpackDictionary, type Dictionary } from './dictionary.ts';
import { constantMap } from './row-map.ts';
import { asTuples, denseTuples, hasNegativeZero } from './tuples.ts';

/** Takes tuples and the columns that they are for. The caller owns the result. */
type TupleFunction = (tuples: Matrix, columns: ColumnIndex) => Matrix;

/** The tuples in the form that the matrix stands for, so that an operation treats their zeros as it would its cells. */
function tuplesFor({ sparse }: CompressedMatrix, dictionary: Dictionary): Matrix {
  const tuples = unpackDictionary(dictionary);
  return sparse ? tuples : asTuples(toDense(tuples));
}

function withoutNegativeZeros(tuples: Matrix): Matrix {
  if (tuples.kind === 'sparse') return withZeros(tuples, undefined);
  if (!hasNegativeZero(tuples)) return tuples;
  const cells = tuples.cells.map((cell) => cell + 0);
  return denseTuples(tuples.rows, tuples.cols, cells);
}

/** A row of the zeros that a sparse matrix leaves out, if those are alike in all its rows. */
function zerosOf({ cols, zeros }: CompressedMatrix): Matrix {
  return denseTuples(
    1,
    cols,
    new Float64Array(cols).map((_, col) => zeroAt(zeros?.signs, 0, col)),
  );
}

/**
 * `ofZeros` is the row that `apply` makes of `zerosOf`, if the result is to be sparse. The dictionaries of that hold no
 * -0, so it is undefined where a value becomes a zero whose sign might be another than that row's.
 */
function withDictionaries(
  matrix: CompressedMatrix,
  ofZeros: Float64Array | undefined,
  apply: TupleFunction,
  byColumn: boolean,
): CompressedMatrix | undefined {
  const signs = ofZeros && signsOfRow(ofZeros);
  let isExact = true;
  const convert = (dictionary: Dictionary, columns: ColumnIndex): Dictionary => {
    const given = tuplesFor(matrix, dictionary);
    return consume(apply(given, columns), (tuples) => {
      if (!ofZeros) return packDictionary(tuples);
      isExact &&= signs || matrix.zeros ? countNonZeros(tuples) === countNonZeros(given) : !hasNegativeZero(tuples);
      return packDictionary(withoutNegativeZeros(tuples));
    });
  };
  const shared = oncePer((dictionary: Dictionary) => convert(dictionary, matrix.groups[0].columns));
  const groups = matrix.groups.map((group) => ({
    ...group,
    dictionary: byColumn ? convert(group.dictionary, group.columns) : shared(group.dictionary),
  }));
  return isExact
    ? new CompressedMatrix(matrix.rows, matrix.cols, groups, Boolean(ofZeros), signs && { signs })
    : undefined;
}

/** Takes over a row, and gives its cells if all are zeros. */
function ifZeros(row: Matrix): Float64Array | undefined {
  const cells = consume(row, toCells);
  return cells.every((cell) => cell === 0) ? cells : undefined;
}

/** Applies a function of each cell. It is told the columns only if `byColumn`, and dictionaries stay shared if not. */
export function mapTuples(
  matrix: CompressedMatrix,
  apply: TupleFunction,
  byColumn = false,
): CompressedMatrix | undefined {
  const ofZeros = matrix.sparse ? ifZeros(apply(zerosOf(matrix), indexColumns(counting(matrix.cols)))) : undefined;
  return withDictionaries(matrix, ofZeros, apply, byColumn);
}

/** A product adds to +0, and so has no -0. */
export function withPositiveZeros(matrix: CompressedMatrix): CompressedMatrix {
  return matrix.sparse ? matrix : mapTuples(matrix, (tuples) => withoutNegativeZeros(tuples))!;
}

/** A sum of groups takes one more term as a constant group. Any other operation would round differently. */
function offset(
  matrix: CompressedMatrix,
  operation: CellOperation,
  term: number | Matrix,
): CompressedMatrix | undefined {
  const { rows, cols, groups } = matrix;
  const sign = operation === BINARY_OPERATORS['+'] ? 1 : operation === BINARY_OPERATORS['-'] ? -1 : 0;
  const cells = typeof term === 'number' ? new Float64Array(cols).fill(term) : toCells(term);
  const tuple = denseTuples(
    1,
    cols,
    cells.map((cell) => sign * cell),
  );
  if (sign === 0 || !isFiniteMatrix(tuple)) return undefined;
  const constant = { columns: indexColumns(counting(cols)), dictionary: packDictionary(tuple), map: constantMap(rows) };
  return new CompressedMatrix(rows, cols, [...groups, constant], false);
}

/** Turns each value of a column into a row of `cols`, as `outer` does. With == that is one-hot encoding. */
export function widened(column: CompressedMatrix, cols: number, apply: (values: Matrix) => Matrix): CompressedMatrix {
  const [{ map, dictionary }] = column.groups;
  const rows = consume(apply(unpackDictionary(dictionary)), packDictionary);
  return new CompressedMatrix(
    column.rows,
    cols,
    [{ columns: indexColumns(counting(cols)), dictionary: rows, map }],
    false,
  );
}

const FEW_CELLS = 2 ** 16;

function sharesMaps(a: CompressedMatrix, b: CompressedMatrix): boolean {
  return (
    a.groups.length === b.groups.length &&
    a.groups.every(({ map, columns }, i) => map === b.groups[i].map && columns === b.groups[i].columns)
  );
}

/**
 * A cell-wise operation on a compressed matrix, with numbers, a row, or matrices made from the same one, as in
 * `X * (X > 0)`. Undefined for any other operands.
 */
export function applyToTuples(operation: CellOperation, operands: readonly Held[]): CompressedMatrix | undefined {
  const matrix = operands.find(isCompressed)!;
  const { cols } = matrix;
  const isRight = (position: number): boolean => operation.arity === 2 && position === 1;
  const given = operands.map((operand, position) => {
    if (isCompressed(operand)) return sharesMaps(matrix, operand) ? operand : undefined;
    if (isScalar(operand)) return typeof operand === 'string' ? undefined : asNumber(operand, 'an operand');
    if (!isMatrix(operand) || operand.rows !== 1 || operand.cols === 0 || !isRight(position)) return undefined;
    return operand.cols === 1 ? cellAt(operand, 0, 0) : cols === 1 || operand.cols === cols ? operand : undefined;
  });
  if (!given.every((operand) => operand !== undefined)) return undefined;
  const compressed = given.filter(isCompressed);
  const alone = compressed.every((each) => each === matrix);
  const isSigned = compressed.some(hasSignedZeros);
  if (isSigned && (!alone || cols === 1 || matrix.zeros?.entries || matrix.zeros?.signs?.rows)) return undefined;
  const [first, second] = given;
  if (matrix.overlapping) {
    const isTerm = first === matrix && given.length === 2 && !isCompressed(second);
    return isTerm && cols > 1 ? offset(matrix, operation, second) : undefined;
  }
  const row = given.find((operand): operand is Matrix => typeof operand !== 'number' && !isCompressed(operand));
  if (row && cols === 1) return widened(matrix, row.cols, (values) => applyCellwise(operation, values, row) as Matrix);

  const apply = (tuplesOf: (operand: CompressedMatrix) => Matrix, columns?: ColumnIndex): Matrix => {
    const part = row && columns ? asTuples(selectColumns(row, listColumns(columns))) : row;
    const args = given.map((each) => (typeof each === 'number' ? each : isCompressed(each) ? tuplesOf(each) : part!));
    return applyCellwise(operation, ...args) as Matrix;
  };
  const ofZeros = compressed.every((each) => each.sparse) ? ifZeros(apply(zerosOf)) : undefined;
  if (ofZeros ? !alone && signsOfRow(ofZeros) : isSigned) return undefined;
  // Where the dictionaries hold most of a large matrix, unpacking and packing them is slower than the plain operation.
  const tupleCells = matrix.groups.reduce((sum, { dictionary }) => sum + dictionary.size * dictionary.width, 0);
  if (!ofZeros && tupleCells > Math.max((matrix.rows * cols) / 2, FEW_CELLS)) return undefined;
  const positions = new Map(matrix.groups.map(({ columns }, i) => [columns, i]));
  const onGroup: TupleFunction = (tuples, columns) =>
    apply(
      (each) => (each === matrix ? tuples : tuplesFor(each, each.groups[positions.get(columns)!].dictionary)),
      columns,
    );
  const byColumn = row !== undefined || !alone;
  const result = withDictionaries(matrix, ofZeros, onGroup, byColumn);
  if (result || isSigned || matrix.rows * cols > CHEAP_DENSE_CELLS) return result;
  // The dictionaries of a matrix that stands for a dense one can hold any zeros.
  return withDictionaries(matrix, undefined, onGroup, byColumn);
}
