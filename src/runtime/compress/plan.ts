/** The planner: which columns go together, and in which encoding. */
import { LARGEST_SAMPLE } from '../kernels/numbering.ts';
import { slice } from '../matrix/indexing.ts';
import {
  cellAt,
  MOST_SIGNED_CELLS_IN_A_FILE,
  needsDenseForSigns,
  withDense,
  withZeros,
  type Matrix,
} from '../matrix/matrix.ts';
import { selectColumns } from '../matrix/select.ts';
import { cocode, costOf, ENTRY_WORK, fullProfileOf } from './cocode.ts';
import { codeColumns, joinOneHot } from './code-columns.ts';
import {
  blankColumns,
  close,
  open,
  settled,
  spelledOut,
  unlisted,
  withoutUnusedTuples,
  WORK_WEIGHT,
  type Coded,
  type Goal,
} from './coded.ts';
import { bitsFor, concatenate, counting, lookUp } from './codes.ts';
import { indexColumns } from './columns.ts';
import { CompressedMatrix, oncePer, type ColumnGroup } from './compressed.ts';
import { denseRows } from './decompress.ts';
import { packDictionary } from './dictionary.ts';
import { estimateCodes, numberKeys, numberValues, sampleRows } from './distinct.ts';
import { compressedBytes, plainBytes } from './measure.ts';
import { bytesPerNumber } from './numbers.ts';
import { ARRAY_OVERHEAD } from './row-map.ts';
import { shareTuples } from './share.ts';
import { asTuples, isBlankTuple, pickTuples, storedValues } from './tuples.ts';

/** Compressing is worth it if at most this share of the bytes is left. */
const WORTHWHILE_SHARE = 0.8;
const SAMPLED_ROWS = 1024;
const SAMPLED_COLUMNS = 64;

/** The bytes for each of `population` values, of which these are a sample. Zeros are taken to cost nothing. */
function estimateValueBytes(sample: Float64Array, population: number): number {
  const distinct = estimateCodes(numberValues(sample)!.codes, population);
  const packed = bytesPerNumber(sample);
  return Math.min(packed, bitsFor(distinct) / 8 + (packed * distinct) / population);
}

/** A quick look at a sample, which finds out data that does not compress. */
function looksCompressible(matrix: Matrix): boolean {
  const { rows, cols } = matrix;
  if (matrix.kind === 'sparse') {
    const { values } = matrix;
    const sample = Float64Array.from(sampleRows(values.length, LARGEST_SAMPLE), (i) => values[i]);
    return values.length === 0 || estimateValueBytes(sample, values.length) < 8 * WORTHWHILE_SHARE;
  }
  const [someRows, someColumns] = [sampleRows(rows, SAMPLED_ROWS), sampleRows(cols, SAMPLED_COLUMNS)];
  const sample = new Float64Array(someRows.length);
  let bytes = 0;
  for (const col of someColumns) {
    for (let i = 0; i < sample.length; i++) sample[i] = cellAt(matrix, someRows[i], col);
    bytes += estimateValueBytes(sample, rows);
  }
  return bytes < 8 * WORTHWHILE_SHARE * someColumns.length;
}

function isEmpty({ tuples, codes }: Coded): boolean {
  return codes.length === 0 || (tuples.rows === 1 && isBlankTuple(tuples, 0));
}

/** Groups for the columns of a matrix, whose numbers in the result are `numbers`. */
function codeMatrix(matrix: Matrix, goal: Goal, numbers?: Int32Array): Coded[] {
  const height = matrix.rows;
  const coded: Coded[] = [];
  const leftOver: number[] = [];
  const entryCost = WORK_WEIGHT[goal] * ENTRY_WORK;
  for (const given of joinOneHot(codeColumns(matrix), height)) {
    // Columns of few values gain from each other even where they cost more alone than plain.
    if (given.columns.length > 1 || 4 * given.tuples.rows <= Math.max(given.codes.length, 4)) {
      coded.push(settled(given));
      continue;
    }
    const column = settled(given);
    const profile = fullProfileOf(column);
    const plainCost = Math.min((8 + entryCost) * height, (12 + entryCost) * given.codes.length);
    const packedCost = (profile.valueBytes + entryCost) * height + 2 * ARRAY_OVERHEAD;
    const codedCost = costOf(profile, goal);
    if (plainCost <= Math.min(packedCost, codedCost)) {
      leftOver.push(given.columns[0]);
    } else if (packedCost < codedCost) {
      const { tuples, codes } = unlisted(column);
      coded.push(spelledOut(column.columns, pickTuples(tuples, codes)));
    } else {
      coded.push(column);
    }
  }
  if (leftOver.length > 0) {
    const columns = Int32Array.from(leftOver);
    coded.push(spelledOut(columns, asTuples(selectColumns(matrix, columns))));
  }
  return numbers ? coded.map((each) => ({ ...each, columns: lookUp(numbers, each.columns) })) : coded;
}

function groupsOf(parts: readonly Coded[], goal: Goal): ColumnGroup[] {
  const { height } = parts[0];
  const isSpelledOut = ({ tuples }: Coded): boolean => tuples.rows === height;
  const firstColumn = ({ columns }: Coded): number => columns[0];
  const empty = concatenate(parts.filter(isEmpty).map(({ columns }) => columns));
  const others = parts.filter((part) => !isEmpty(part)).sort((a, b) => firstColumn(a) - firstColumn(b));
  const coded = cocode(
    others.filter((part) => !isSpelledOut(part)),
    goal,
  );
  const pack = oncePer(packDictionary);
  return [...shareTuples(coded), ...others.filter(isSpelledOut), ...(empty.length ? [blankColumns(height, empty)] : [])]
    .sort((a, b) => firstColumn(a) - firstColumn(b))
    .map((part) => close(part, goal, pack));
}

/** Up to this height a column of small values has fewer bytes than a group of its own takes, so a wide matrix is cut into bands. */
const SHORT = { rows: 512, bandCols: 1024 };

/** A group for each band whose values pack or whose rows repeat. The columns of the others are coded one by one. */
function codeBands(matrix: Matrix, goal: Goal): Coded[] {
  const { rows, cols } = matrix;
  const coded: Coded[] = [];
  for (let first = 0; first < cols; first += SHORT.bandCols) {
    const columns = counting(Math.min(SHORT.bandCols, cols - first), first);
    const tuples = asTuples(slice(matrix, 0, rows, first, first + columns.length));
    const band = withDistinctTuples(spelledOut(columns, tuples));
    const gains = 2 * band.tuples.rows <= rows || tuples.kind === 'sparse' || bytesPerNumber(tuples.cells) <= 2;
    coded.push(...(gains ? [band] : codeMatrix(tuples, goal, columns)));
  }
  return coded;
}

/** The matrix in column groups, whether or not that makes it smaller. */
export function plan(matrix: Matrix, goal: Goal = 'size'): CompressedMatrix {
  if (matrix.kind === 'sparse' && matrix.zeros) {
    const { groups } = plan(withZeros(matrix, undefined), goal);
    return new CompressedMatrix(matrix.rows, matrix.cols, groups, true, matrix.zeros);
  }
  const code = matrix.rows <= SHORT.rows && matrix.cols >= SHORT.bandCols ? codeBands : codeMatrix;
  const groups = matrix.rows * matrix.cols === 0 ? [] : groupsOf(code(matrix, goal), goal);
  return new CompressedMatrix(matrix.rows, matrix.cols, groups, matrix.kind === 'sparse');
}

/** Undefined if the matrix is better left alone. */
export function compress(matrix: Matrix, goal: Goal = 'size'): CompressedMatrix | undefined {
  if (matrix.rows < 2 || matrix.cols === 0 || !looksCompressible(matrix)) return undefined;
  const compressed = plan(matrix, goal);
  return compressedBytes(compressed) <= WORTHWHILE_SHARE * plainBytes(matrix) ? compressed : undefined;
}

/** The same with each tuple once. Operations on a dictionary can make two alike, and so can stacking two. */
export function withDistinctTuples(coded: Coded): Coded {
  const { tuples } = coded;
  const text = (array: Float64Array | Int32Array): string =>
    Buffer.from(array.buffer, array.byteOffset, array.byteLength).toString('latin1');
  const keyAt = (code: number): string => {
    if (tuples.kind === 'dense') return text(tuples.cells.subarray(code * tuples.cols, (code + 1) * tuples.cols));
    const [start, end] = [tuples.rowStarts[code], tuples.rowStarts[code + 1]];
    return text(tuples.columns.subarray(start, end)) + text(tuples.values.subarray(start, end));
  };
  const byValue = tuples.kind === 'dense' && tuples.cols === 1 ? numberValues(storedValues(tuples)) : undefined;
  const { codes, firsts } = byValue ?? numberKeys(tuples.rows, keyAt);
  if (firsts.length === tuples.rows) return coded;
  return { ...coded, tuples: pickTuples(tuples, firsts), codes: lookUp(codes, coded.codes) };
}

/** Plans anew from the groups' own codes. Only the columns that were not coded are looked at cell by cell. */
export function replan(matrix: CompressedMatrix, goal: Goal = 'size'): CompressedMatrix {
  const { rows, cols, groups, sparse } = matrix;
  if (matrix.overlapping) return plan(asTuples(denseRows(matrix, 0, rows)), goal);
  const parts = groups.flatMap((group) => {
    const coded = open(group, 0, rows);
    if (group.map.kind === 'identity') return codeMatrix(coded.tuples, goal, coded.columns);
    return [settled(withDistinctTuples(withoutUnusedTuples(coded)))];
  });
  return new CompressedMatrix(rows, cols, groupsOf(parts, goal), sparse, matrix.zeros);
}

/** For a file or a report: the planned groups, or one uncompressed group if those are no smaller. */
export function planOrKeep(matrix: Matrix): CompressedMatrix {
  if (matrix.kind === 'sparse' && matrix.zeros) {
    const keepsSigns = needsDenseForSigns(matrix, MOST_SIGNED_CELLS_IN_A_FILE);
    return keepsSigns ? withDense(matrix, planOrKeep) : planOrKeep(withZeros(matrix, undefined));
  }
  const { rows, cols } = matrix;
  if (rows * cols === 0) return plan(matrix);
  const whole = (): ColumnGroup => ({
    columns: indexColumns(counting(cols)),
    dictionary: packDictionary(matrix),
    map: { kind: 'identity' },
  });
  return compress(matrix) ?? new CompressedMatrix(rows, cols, [whole()], matrix.kind === 'sparse');
}
