/** Finds disguised missing values by their syntax, as FAHES does (Qahtan and others, 2018). */
import type { Cell } from '../../formats/column.ts';

/** A class of characters is written as one of its members: a, A, 0 or ?. Space, point and minus stand for themselves. */
function patternOf(text: string): string {
  return text
    .replace(/\p{Lowercase}/gu, 'a')
    .replace(/\p{Uppercase}/gu, 'A')
    .replace(/\p{Nd}/gu, '0')
    .replace(/[^aA0 .-]/g, '?');
}

/** Each makes the patterns coarser than the one before. */
const LEVELS: readonly ((pattern: string) => string)[] = [
  patternOf,
  (pattern) => pattern.replace(/(.)\1+/g, '$1'),
  (pattern) => pattern.replace(/[aA]+/g, 'a'),
  (pattern) => pattern.replaceAll('.', '').replace(/0+/g, '0'),
  (pattern) => pattern.replaceAll(' ', '').replace(/a+/g, 'a'),
];

function commonest(patterns: readonly (string | null)[]): [pattern: string | null, count: number] {
  const counts = new Map<string, number>();
  for (const pattern of patterns) if (pattern !== null) counts.set(pattern, (counts.get(pattern) ?? 0) + 1);
  return [...counts].reduce<[string | null, number]>((best, each) => (each[1] > best[1] ? each : best), [null, 0]);
}

/** Replaces the cells that lack the finest pattern that more than the share `threshold` of them have. */
export function replaceDisguised(cells: readonly (string | null)[], threshold: number, replacement: string): Cell[] {
  let patterns = cells;
  for (const coarsen of LEVELS) {
    patterns = patterns.map((pattern) => pattern && coarsen(pattern));
    const [dominant, count] = commonest(patterns);
    if (count / cells.length > threshold)
      return patterns.map((each, row) => (each === dominant ? cells[row] : replacement));
  }
  return [...cells];
}
