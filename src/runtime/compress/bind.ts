import { selectColumns } from '../matrix/select.ts';
import { close, open, unlisted, type Coded } from './coded.ts';
import { concatenate, joinCodes, lookUp } from './codes.ts';
import { listColumns } from './columns.ts';
import { CompressedMatrix, type ColumnGroup } from './compressed.ts';
import { packOffsets, readOffsets } from './offsets.ts';
import { withDistinctTuples } from './plan.ts';
import { shifted } from './reorganize.ts';
import type { RowList, RowMap } from './row-map.ts';
import { asTuples, tuplesStacked } from './tuples.ts';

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

/** Maps of one kind over one dictionary, end to end, without a look at their rows. Undefined if their kinds differ. */
function joinMaps(maps: readonly RowMap[], heights: readonly number[]): RowMap | undefined {
  const joinLists = (lists: readonly RowList[]): RowList => {
    let height = 0;
    const rows = lists.map((list, k) => {
      const origin = (height += heights[k]) - heights[k];
      return readOffsets(list.rows, 0, heights[k]).rows.map((row) => row + origin);
    });
    return { rows: packOffsets(concatenate(rows), height), codes: joinCodes(lists.map(({ codes }) => codes)) };
  };
  if (maps.every((map) => map.kind === 'dense'))
    return { kind: 'dense', codes: joinCodes(maps.map(({ codes }) => codes)) };
  if (maps.every((map) => map.kind === 'runs')) return { kind: 'runs', runs: joinLists(maps.map(({ runs }) => runs)) };
  if (!maps.every((map) => map.kind === 'sparse')) return undefined;
  const [{ usual, lists }] = maps;
  if (maps.some((map) => map.usual !== usual || map.lists.length !== lists.length)) return undefined;
  return { kind: 'sparse', usual, lists: lists.map((_, i) => joinLists(maps.map((map) => map.lists[i]))) };
}

/** Undefined unless the groups are alike but for their rows, as they are when a matrix is repeated. */
function joinAlike(groups: readonly ColumnGroup[], heights: readonly number[]): ColumnGroup | undefined {
  const [{ columns, dictionary }] = groups;
  if (groups.some((group) => group.dictionary !== dictionary || group.columns !== columns)) return undefined;
  const map = joinMaps(
    groups.map((group) => group.map),
    heights,
  );
  return map && { columns, dictionary, map };
}

/** None of the parts may overlap. Columns stay together where they are together in every part. */
export function bindRows(parts: readonly CompressedMatrix[], sparse: boolean): CompressedMatrix {
  const { cols } = parts[0];
  const heights = parts.map(({ rows }) => rows);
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
    const sources = parts.map((part, k) => part.groups[homes[k].group[columns[0]]]);
    const alike = joinAlike(sources, heights);
    if (alike) return alike;
    const pieces = sources.map((source, k): Coded => {
      const coded = open(source, 0, heights[k]);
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
