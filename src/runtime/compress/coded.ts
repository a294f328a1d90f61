/** Column groups unpacked for work. `open` and `close` lead there and back, and most operations lie between the two. */
import type { Matrix } from '../matrix/matrix.ts';
import { counting, extent, lookUp } from './codes.ts';
import { indexColumns, listColumns } from './columns.ts';
import type { ColumnGroup } from './compressed.ts';
import { packDictionary, unpackDictionary, type Dictionary } from './dictionary.ts';
import {
  cheapestMap,
  constantMap,
  encodeMap,
  readExceptions,
  readMap,
  sparseMap,
  tally,
  type MapProfile,
  type RowMap,
} from './row-map.ts';
import { isBlankTuple, pickTuples, withBlank, zeroTuples } from './tuples.ts';

export interface Coded {
  readonly height: number;
  readonly columns: Int32Array;
  readonly tuples: Matrix;
  /** One for each row, or for each of `rows`. */
  readonly codes: Int32Array;
  /** Ascending. The rows that are not listed are all +0. */
  readonly rows?: Int32Array;
}

/** What a nanosecond in each product is worth in bytes: little when size is the goal, much before a loop. */
export const WORK_WEIGHT = { size: 0.25, speed: 4 };
export type Goal = keyof typeof WORK_WEIGHT;

/** Listing rows saves time and memory while they are no more than this share. */
const LISTED_SHARE = 1 / 16;

/** Whether work on the group can pass over the rows that its map does not list. */
export function skipsUsual({ map, dictionary }: ColumnGroup): boolean {
  return map.kind === 'sparse' && isBlankTuple(unpackDictionary(dictionary, map.usual, map.usual + 1), 0);
}

export function isEmptyGroup({ map, dictionary }: ColumnGroup): boolean {
  if (map.kind !== 'dense' || map.codes.bits !== 0) return false;
  return isBlankTuple(unpackDictionary(dictionary, map.codes.value, map.codes.value + 1), 0);
}

/** The rows from `start` to `end`, with only the stretch of the dictionary that they use. */
export function open(group: ColumnGroup, start: number, end: number): Coded {
  const { map, dictionary } = group;
  const height = end - start;
  const { rows, codes } =
    map.kind === 'sparse' && skipsUsual(group)
      ? readExceptions(map, start, end)
      : { rows: undefined, codes: readMap(map, start, new Int32Array(height)) };
  const [least, greatest] = extent(codes);
  if (least > 0) for (let i = 0; i < codes.length; i++) codes[i] -= least;
  const tuples = unpackDictionary(dictionary, least, greatest + 1);
  return { height, columns: listColumns(group.columns), tuples, codes, rows };
}

export function blankColumns(height: number, columns: Int32Array): Coded {
  return { height, columns, tuples: zeroTuples(1, columns.length), codes: new Int32Array(0), rows: new Int32Array(0) };
}

/** Columns whose every row is a tuple of its own. */
export function spelledOut(columns: Int32Array, tuples: Matrix): Coded {
  return { height: tuples.rows, columns, tuples, codes: counting(tuples.rows) };
}

/** The same with a code for every row. */
export function unlisted(coded: Coded): Coded {
  const { height, columns, rows, codes } = coded;
  if (!rows) return coded;
  if (rows.length === height) return { height, columns, tuples: coded.tuples, codes };
  const { tuples, blank } = withBlank(coded.tuples);
  const all = new Int32Array(height).fill(blank);
  for (let i = 0; i < rows.length; i++) all[rows[i]] = codes[i];
  return { height, columns, tuples, codes: all };
}

/** The same, listed only if few rows are. */
export function settled(coded: Coded): Coded {
  return coded.codes.length > LISTED_SHARE * coded.height ? unlisted(coded) : coded;
}

export function withoutUnusedTuples(coded: Coded): Coded {
  const { tuples, codes } = coded;
  const counts = tally(codes, new Int32Array(tuples.rows));
  const used = counting(tuples.rows).filter((code) => counts[code] > 0);
  if (used.length === tuples.rows || used.length === 0) return coded;
  used.forEach((code, i) => (counts[code] = i));
  return { ...coded, tuples: pickTuples(tuples, used), codes: lookUp(counts, codes) };
}

/** Counts each code into `counts`, and returns the number of runs. */
function survey(codes: Int32Array, counts: Int32Array): number {
  // Two halves at once, since along a run each count waits for the one before it.
  const half = (codes.length - 1) >> 1;
  let runs = 1;
  for (let i = 0, j = half; i < half; i++, j++) {
    const low = codes[i];
    const high = codes[j];
    counts[low]++;
    counts[high]++;
    // Arithmetic, because a comparison becomes a branch that cannot be predicted.
    runs = (runs + ((0 - (low ^ codes[i + 1])) >>> 31) + ((0 - (high ^ codes[j + 1])) >>> 31)) | 0;
  }
  for (let i = Math.max(2 * half, 0); i < codes.length; i++) {
    counts[codes[i]]++;
    if (i + 1 < codes.length && codes[i] !== codes[i + 1]) runs++;
  }
  return runs;
}

/** `usual` is the most frequent code. Where rows are listed, it is the others that are usual. */
export function profileOf({ height, tuples, codes, rows }: Coded): MapProfile & { readonly usual: number } {
  if (rows) {
    const exceptions = rows.length;
    return { height, distinct: tuples.rows + 1, runs: 2 * exceptions + 1, exceptions, skipsUsual: true, usual: -1 };
  }
  const counts = new Int32Array(tuples.rows);
  const runs = survey(codes, counts);
  const usual = counts.indexOf(extent(counts)[1]);
  const exceptions = height - counts[usual];
  return { height, distinct: tuples.rows, runs, exceptions, skipsUsual: isBlankTuple(tuples, usual), usual };
}

/** A tall group is judged by stretches of this many rows, one in so many. */
const GLANCE = { rows: 256, oneIn: 16, leastHeight: 2 ** 16 };

/** As `profileOf`, but near enough for planning. */
export function roughProfileOf(coded: Coded): MapProfile {
  const { height, tuples, codes, rows } = coded;
  if (rows || height < GLANCE.leastHeight) return profileOf(coded);
  const counts = new Int32Array(tuples.rows);
  let [seen, changes] = [0, 0];
  for (let first = 0; first + GLANCE.rows <= height; first += GLANCE.rows * GLANCE.oneIn, seen += GLANCE.rows) {
    changes += survey(codes.subarray(first, first + GLANCE.rows), counts) - 1;
  }
  const usual = counts.indexOf(extent(counts)[1]);
  // Where few rows change, the cost hangs on their number, and the stretches may have missed most of them.
  if (changes < seen / GLANCE.oneIn) return profileOf(coded);
  const [runs, exceptions] = [changes, seen - counts[usual]].map((count) => Math.ceil((count * height) / seen));
  const distinct = tuples.rows;
  const skipsUsual = isBlankTuple(tuples, usual);
  return {
    height,
    distinct,
    runs: Math.max(runs, distinct),
    exceptions: Math.max(exceptions, distinct - 1),
    skipsUsual,
  };
}

/** The cheapest map that gives the codes, and the tuples that they then refer to. */
function mapOf(given: Coded, goal: Goal): { map: RowMap; tuples: Matrix } {
  const coded = settled(given);
  const { height, rows, codes, tuples } = coded;
  if (codes.length === 0) return { map: constantMap(height), tuples: zeroTuples(1, tuples.cols) };
  const profile = profileOf(coded);
  if (profile.exceptions === 0) {
    return { map: constantMap(height), tuples: pickTuples(tuples, codes.subarray(0, 1)) };
  }
  if (tuples.rows === height && !rows && codes.every((code, row) => code === row)) {
    return { map: { kind: 'identity' }, tuples };
  }
  const { encoding } = cheapestMap(profile, WORK_WEIGHT[goal]);
  if (!rows) return { map: encodeMap(encoding, codes, profile.usual), tuples };
  if (encoding === 'ddc' || encoding === 'rle') return mapOf(unlisted(coded), goal);
  const { tuples: all, blank } = withBlank(tuples);
  return { map: sparseMap(encoding, { rows, codes }, blank, height), tuples: all };
}

export function close(
  coded: Coded,
  goal: Goal = 'size',
  pack: (tuples: Matrix) => Dictionary = packDictionary,
): ColumnGroup {
  const { map, tuples } = mapOf(coded, goal);
  return { columns: indexColumns(coded.columns), dictionary: pack(tuples), map };
}
