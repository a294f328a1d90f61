/** Slicing, binding and reshaping. Columns are a matter of dictionaries, and rows of maps. */
import { slice } from '../matrix/indexing.ts';
import { consume, type Matrix } from '../matrix/matrix.ts';
import { selectColumns } from '../matrix/select.ts';
import { close, open, unlisted, withoutUnusedTuples, type Coded } from './coded.ts';
import { counting, lookUp } from './codes.ts';
import { indexColumns, listColumns } from './columns.ts';
import { CompressedMatrix, oncePer, type ColumnGroup } from './compressed.ts';
import { identityDictionary, packDictionary, unpackDictionary, type Dictionary } from './dictionary.ts';
import { withDistinctTuples } from './plan.ts';
import { readMap } from './row-map.ts';
import { asTuples, tuplesStacked } from './tuples.ts';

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
  if (end - start === matrix.cols) return withGroups(matrix, matrix.rows, matrix.cols, [...matrix.groups]);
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

export function bindColumns(parts: readonly CompressedMatrix[], sparse: boolean): CompressedMatrix {
  let cols = 0;
  const groups = parts.flatMap((part) => shifted(part.groups, (cols += part.cols) - part.cols));
  return new CompressedMatrix(parts[0].rows, cols, groups, sparse);
}

function stacked(pieces: readonly Coded[]): Coded {
  const listed = pieces.every(({ rows }) => rows !== undefined);
  const parts = listed ? pieces : pieces.map(unlisted);
  const codes = new Int32Array(parts.reduce((sum, part) => sum + part.codes.length, 0));
  const rows = listed ? new Int32Array(codes.length) : undefined;
  let [at, height, size] = [0, 0, 0];
  for (const part of parts) {
    for (let i = 0; i < part.codes.length; i++) codes[at + i] = part.codes[i] + size;
    part.rows?.forEach((row, i) => (rows![at + i] = row + height));
    [at, height, size] = [at + part.codes.length, height + part.height, size + part.tuples.rows];
  }
  return { height, columns: parts[0].columns, tuples: tuplesStacked(parts.map(({ tuples }) => tuples)), codes, rows };
}

/** None of the parts may overlap. Columns stay together where they are together in every part. */
export function bindRows(parts: readonly CompressedMatrix[], sparse: boolean): CompressedMatrix {
  const { cols } = parts[0];
  const homes = parts.map(({ groups }) => {
    const [group, position] = [new Int32Array(cols), new Int32Array(cols)];
    groups.forEach(({ columns }, g) =>
      listColumns(columns).forEach((col, j) => ([group[col], position[col]] = [g, j])),
    );
    return { group, position };
  });
  const together = new Map<string, number[]>();
  for (let col = 0; col < cols; col++) {
    const key = homes.map(({ group }) => group[col]).join();
    if (!together.get(key)?.push(col)) together.set(key, [col]);
  }
  const groups = Array.from(together.values(), (members) => {
    const columns = Int32Array.from(members);
    const pieces = parts.map((part, k): Coded => {
      const coded = open(part.groups[homes[k].group[columns[0]]], 0, part.rows);
      const positions = lookUp(homes[k].position, columns);
      const isWhole = positions.length === coded.columns.length && positions.every((position, j) => position === j);
      return { ...coded, columns, tuples: isWhole ? coded.tuples : asTuples(selectColumns(coded.tuples, positions)) };
    });
    const whole = stacked(pieces);
    // Columns that were not coded stay so, rather than be searched for equal rows.
    return close(2 * whole.tuples.rows > whole.height && whole.height > 2 ** 16 ? whole : withDistinctTuples(whole));
  });
  const rows = parts.reduce((sum, part) => sum + part.rows, 0);
  return new CompressedMatrix(rows, cols, groups, sparse);
}
