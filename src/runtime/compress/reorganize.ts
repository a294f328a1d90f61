/** Slicing and reshaping. Columns are a matter of dictionaries, and rows of maps. */
import { slice } from '../matrix/indexing.ts';
import { consume, type Matrix } from '../matrix/matrix.ts';
import { selectColumns } from '../matrix/select.ts';
import { close, open, unlisted, withoutUnusedTuples } from './coded.ts';
import { counting, lookUp } from './codes.ts';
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

export function sliceColumns(matrix: CompressedMatrix, start: number, end: number): CompressedMatrix {
  const groups = matrix.groups.flatMap((group) => {
    const columns = listColumns(group.columns);
    const positions = counting(columns.length).filter((j) => columns[j] >= start && columns[j] < end);
    return positions.length === 0 ? [] : [narrowed(group, positions)];
  });
  return withGroups(matrix, matrix.rows, end - start, shifted(groups, -start));
}

export function sliceRows(matrix: CompressedMatrix, start: number, end: number): CompressedMatrix {
  const groups = matrix.groups.map((group) => close(withoutUnusedTuples(open(group, start, end))));
  return withGroups(matrix, end - start, matrix.cols, groups);
}

/** Reading one row's code takes about as long as reading this many in a sweep. */
const SEEK_COST = 64;

/** The rows of the given numbers, which count from 1. For 0 it gives a row of zeros. */
export function pickRows(matrix: CompressedMatrix, numbers: Int32Array): CompressedMatrix {
  const height = numbers.length;
  const rows = counting(height).filter((row) => numbers[row] !== 0);
  const sources = lookUp(numbers, rows).map((number) => number - 1);
  const tuplesOf = oncePer((dictionary: Dictionary) => unpackDictionary(dictionary));
  const one = new Int32Array(1);
  const groups = matrix.groups.map(({ map, dictionary, columns }) => {
    const codes =
      SEEK_COST * height < matrix.rows
        ? sources.map((source) => readMap(map, source, one)[0])
        : lookUp(readMap(map, 0, new Int32Array(matrix.rows)), sources);
    return close(
      withoutUnusedTuples({ height, columns: listColumns(columns), tuples: tuplesOf(dictionary), codes, rows }),
    );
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
