import { isEmptyGroup } from './coded.ts';
import { listColumns, rangesOf } from './columns.ts';
import type { ColumnGroup, CompressedMatrix } from './compressed.ts';
import { bytesOf, compressedBytes } from './measure.ts';
import { countCodes } from './row-map.ts';

interface GroupReport {
  /** Counted from 1. */
  readonly columns: readonly number[];
  readonly encoding: 'DDC' | 'SDC' | 'OLE' | 'RLE' | 'FOR' | 'delta' | 'constant' | 'empty' | 'uncompressed';
  /** The width of a code in the row map. */
  readonly bits: number;
  readonly dictionary: string;
  /** The tuples in use. For a group that has one for each row, that is its rows. */
  readonly distinct: number;
  /** A part that groups share counts for the first of them. */
  readonly bytes: number;
}

export interface Report {
  readonly rows: number;
  readonly cols: number;
  readonly denseBytes: number;
  readonly compressedBytes: number;
  readonly groups: readonly GroupReport[];
}

function encodingOf(group: ColumnGroup): Pick<GroupReport, 'encoding' | 'bits'> {
  const { map, dictionary } = group;
  if (map.kind === 'runs') return { encoding: 'RLE', bits: map.runs.codes.bits };
  if (map.kind === 'sparse') {
    const bits = map.lists.reduce((most, { codes }) => Math.max(most, codes.bits), 0);
    return { encoding: bits === 0 ? 'OLE' : 'SDC', bits };
  }
  if (map.kind === 'identity') {
    if (dictionary.kind !== 'dense' || dictionary.values.kind === 'plain') return { encoding: 'uncompressed', bits: 0 };
    return { encoding: dictionary.values.kind === 'delta' ? 'delta' : 'FOR', bits: 0 };
  }
  if (map.codes.bits !== 0) return { encoding: 'DDC', bits: map.codes.bits };
  return { encoding: isEmptyGroup(group) ? 'empty' : 'constant', bits: 0 };
}

function dictionaryOf({ dictionary }: ColumnGroup): string {
  if (dictionary.kind === 'identity') return dictionary.size === dictionary.width ? 'identity' : 'identity slice';
  const { kind, values } = dictionary;
  return values.kind === 'plain' || values.codes.bits === 0 ? kind : `${kind}, ${values.codes.bits}-bit`;
}

export function reportOf(matrix: CompressedMatrix): Report {
  const { rows, cols } = matrix;
  const counted = new Set<object>();
  const groups = matrix.groups.map((group) => {
    const shared = counted.has(group.dictionary) ? ', shared' : '';
    return {
      columns: Array.from(listColumns(group.columns).toSorted(), (col) => col + 1),
      ...encodingOf(group),
      dictionary: dictionaryOf(group) + shared,
      distinct: countCodes(group.map, rows, group.dictionary.size).filter((count) => count > 0).length,
      bytes: bytesOf(group, counted),
    };
  });
  return { rows, cols, denseBytes: 8 * rows * cols, compressedBytes: compressedBytes(matrix), groups };
}

/** Ascending numbers as `1-3, 7`. */
export function rangesText(numbers: readonly number[]): string {
  return rangesOf(Int32Array.from(numbers))
    .map(([first, count]) => (count === 1 ? `${first}` : `${first}-${first + count - 1}`))
    .join(', ');
}
