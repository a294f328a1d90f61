/** Slicing and reshaping. Columns are a matter of dictionaries, and rows of maps. */
import { slice } from '../matrix/indexing.ts';
import { consume, type Matrix } from '../matrix/matrix.ts';
import { selectColumns } from '../matrix/select.ts';
import { close, open, unlisted, withoutUnusedTuples } from './coded.ts';
import { counting, lookUp, packCodes } from './codes.ts';
import { indexColumns, listColumns } from './columns.ts';
import { CompressedMatrix, oncePer, type ColumnGroup } from './compressed.ts';
import { identityDictionary, packDictionary, unpackDictionary, type Dictionary } from './dictionary.ts';
import { readMap } from './row-map.ts';

function withGroups(like: CompressedMatrix, rows: number, cols: number, groups: ColumnGroup[]): CompressedMatrix {
  return new CompressedMatrix(rows, cols, groups, like.sparse);
}

export function shifted(groups: readonly ColumnGroup[], by: number): ColumnGroup[] {
  return groups.map((group) => ({
    ...group,
    columns: indexColumns(listColumns(group.columns).map((col) => col + by)),
  }));
}

/** The group with only the columns at some ascending positions in it. */
function narrowed(group: ColumnGroup, positions: Int32Array): ColumnGroup {
  const { dictionary, map } = group;
  const { length } = positions;
  if (length === dictionary.width) return group;
  const columns = indexColumns(lookUp(listColumns(group.columns), positions));
  const isRange = positions[length - 1] - positions[0] === length - 1;
  if (dictionary.kind === 'identity' && isRange) {
    return { columns, map, dictionary: identityDictionary(dictionary.size, length, dictionary.shift + positions[0]) };
  }
  const tuples = unpackDictionary(dictionary);
  const kept: Matrix = isRange
    ? slice(tuples, 0, tuples.rows, positions[0], positions[0] + length)
    : selectColumns(tuples, positions);
  return { columns, map, dictionary: consume(kept, packDictionary) };
}

/** The columns at some ascending positions. */
export function pickColumns(matrix: CompressedMatrix, kept: Int32Array): CompressedMatrix {
  const places = new Int32Array(matrix.cols).fill(-1);
  kept.forEach((col, place) => (places[col] = place));
  const groups = matrix.groups.flatMap((group) => {
    const moved = lookUp(places, listColumns(group.columns));
    const positions = counting(moved.length).filter((j) => moved[j] >= 0);
    return positions.length === 0
      ? []
      : [{ ...narrowed(group, positions), columns: indexColumns(lookUp(moved, positions)) }];
  });
  return withGroups(matrix, matrix.rows, kept.length, groups);
}

export function sliceColumns(matrix: CompressedMatrix, start: number, end: number): CompressedMatrix {
  return pickColumns(matrix, counting(end - start, start));
}

export function sliceRows(matrix: CompressedMatrix, start: number, end: number): CompressedMatrix {
  const groups = matrix.groups.map((group) => close(withoutUnusedTuples(open(group, start, end))));
  return withGroups(matrix, end - start, matrix.cols, groups);
}

/** Reading one row's code takes about as long as reading this many in a sweep. */
const SEEK_COST = 64;

/**
 * The rows `sources`, which count from 0. They go to the ascending `places` of a matrix of `height` rows, whose others
 * are zeros. A group keeps its dictionary unless that is large for the rows that are left.
 */
export function takeRows(
  matrix: CompressedMatrix,
  sources: Int32Array,
  { height, places }: { height: number; places?: Int32Array } = { height: sources.length },
): CompressedMatrix {
  const tuplesOf = oncePer((dictionary: Dictionary) => unpackDictionary(dictionary));
  const seeks = SEEK_COST * height < matrix.rows;
  const scratch = new Int32Array(seeks ? 1 : matrix.rows);
  const groups = matrix.groups.map(({ map, dictionary, columns }): ColumnGroup => {
    const codes = seeks
      ? sources.map((source) => readMap(map, source, scratch)[0])
      : lookUp(readMap(map, 0, scratch), sources);
    const shares = !places && 2 * dictionary.size <= height;
    if (shares && map.kind === 'dense') return { columns, dictionary, map: { kind: 'dense', codes: packCodes(codes) } };
    const coded = { height, columns: listColumns(columns), tuples: tuplesOf(dictionary), codes, rows: places };
    const pack = (tuples: Matrix): Dictionary => (tuples === coded.tuples ? dictionary : packDictionary(tuples));
    return { ...close(shares ? coded : withoutUnusedTuples(coded), 'size', pack), columns };
  });
  return withGroups(matrix, height, matrix.cols, groups);
}

/** Each `count` rows laid side by side, as reshaping to fewer rows does. */
export function foldRows(matrix: CompressedMatrix, count: number): CompressedMatrix {
  const rows = matrix.rows / count;
  const pack = oncePer(packDictionary);
  const groups = matrix.groups.flatMap((group) => {
    const { columns, tuples, codes } = unlisted(open(group, 0, matrix.rows));
    return Array.from({ length: count }, (_, k) => {
      const moved = columns.map((col) => col + k * matrix.cols);
      return close(
        { height: rows, columns: moved, tuples, codes: lookUp(codes, counting(rows, k, count)) },
        'size',
        pack,
      );
    });
  });
  return withGroups(matrix, rows, matrix.cols * count, groups);
}
