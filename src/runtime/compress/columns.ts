import { concatenate, counting } from './codes.ts';

/** The columns of a group, in the order of its dictionary's. `ranges` holds a first column and a count for each. */
export type ColumnIndex =
  | { readonly kind: 'range'; readonly first: number; readonly count: number }
  | { readonly kind: 'array'; readonly columns: Int32Array }
  | { readonly kind: 'combined'; readonly ranges: Int32Array };

/** Runs of consecutive columns, as first and count. */
export function rangesOf(columns: Int32Array): [first: number, count: number][] {
  const ranges: [number, number][] = [];
  for (let i = 0; i < columns.length; i++) {
    if (i > 0 && columns[i] === columns[i - 1] + 1) ranges[ranges.length - 1][1]++;
    else ranges.push([columns[i], 1]);
  }
  return ranges;
}

export function indexColumns(columns: Int32Array): ColumnIndex {
  const ranges = rangesOf(columns);
  if (ranges.length === 1) return { kind: 'range', first: columns[0], count: columns.length };
  if (2 * ranges.length < columns.length) return { kind: 'combined', ranges: Int32Array.from(ranges.flat()) };
  return { kind: 'array', columns: columns.slice() };
}

export function listColumns(index: ColumnIndex): Int32Array {
  if (index.kind === 'array') return index.columns;
  if (index.kind === 'range') return counting(index.count, index.first);
  const { ranges } = index;
  return concatenate(Array.from({ length: ranges.length / 2 }, (_, i) => counting(ranges[2 * i + 1], ranges[2 * i])));
}
