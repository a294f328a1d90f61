import { bitsFor, concatenate, constantCodes, packCodes, readCodes, unpackCodes, type Codes } from './codes.ts';
import { offsetBytes, packOffsets, rank, readOffsets, type Offsets } from './offsets.ts';

/** Some rows, and a code for each. */
export interface RowList {
  readonly rows: Offsets;
  readonly codes: Codes;
}

/** For each row of a group, the code of its tuple in the dictionary. */
export type RowMap =
  /** Row r has code r. */
  | { readonly kind: 'identity' }
  | { readonly kind: 'dense'; readonly codes: Codes }
  /** The first row of each run of equal codes. */
  | { readonly kind: 'runs'; readonly runs: RowList }
  /** The rows whose code is not `usual`: in one list, or in one for each code, which then takes no bits. */
  | { readonly kind: 'sparse'; readonly usual: number; readonly lists: readonly RowList[] };

export type MapEncoding = 'ddc' | 'rle' | 'sdc' | 'ole';

/** What decides the size and speed of a map. */
export interface MapProfile {
  readonly height: number;
  readonly distinct: number;
  readonly runs: number;
  /** The rows that differ from the most frequent tuple, and whether that is all zeros and so can be skipped. */
  readonly exceptions: number;
  readonly skipsUsual: boolean;
}

/** The memory that V8 spends on a typed array beside its contents, and on a small object. */
export const ARRAY_OVERHEAD = 240;
export const OBJECT_OVERHEAD = 56;

/** The time to visit a listed row or to begin a run, as a multiple of that for one row of a dense map. */
export const EXCEPTION_WORK = 1.5;
export const RUN_WORK = 8;

/** The encoding with the least bytes + workWeight x work for one product, and that cost. */
export function cheapestMap(profile: MapProfile, workWeight: number): { encoding: MapEncoding; cost: number } {
  const { height, distinct, runs, exceptions, skipsUsual } = profile;
  const listBytes = (count: number, codes: number): number =>
    offsetBytes(count, height) + (count * bitsFor(codes)) / 8 + (codes > 1 ? 3 : 2) * ARRAY_OVERHEAD;
  const others = Math.max(distinct - 1, 1);
  const sparseWork = workWeight * (EXCEPTION_WORK * exceptions + (skipsUsual ? 0 : height));
  const costs: [MapEncoding, number][] = [
    ['ddc', (height * bitsFor(distinct)) / 8 + ARRAY_OVERHEAD + workWeight * height],
    ['rle', listBytes(runs, distinct) + workWeight * (height / 2 + RUN_WORK * runs)],
    ['ole', others * listBytes(exceptions / others, 1) + sparseWork],
    ['sdc', listBytes(exceptions, distinct) + sparseWork],
  ];
  const [encoding, cost] = costs.reduce((best, each) => (each[1] < best[1] ? each : best));
  return { encoding, cost };
}

export function constantMap(height: number): RowMap {
  return { kind: 'dense', codes: constantCodes(height, 0) };
}

function rowList(rows: Int32Array, codes: Int32Array, height: number): RowList {
  return { rows: packOffsets(rows, height), codes: packCodes(codes) };
}

/** The map in which only the listed rows differ from `usual`. */
export function sparseMap(
  encoding: 'sdc' | 'ole',
  { rows, codes }: { rows: Int32Array; codes: Int32Array },
  usual: number,
  height: number,
): RowMap {
  if (encoding === 'sdc') return { kind: 'sparse', usual, lists: [rowList(rows, codes, height)] };
  const byCode = new Map<number, number[]>();
  for (let i = 0; i < rows.length; i++) {
    if (!byCode.get(codes[i])?.push(rows[i])) byCode.set(codes[i], [rows[i]]);
  }
  const lists = Array.from(byCode, ([code, own]) => ({
    rows: packOffsets(Int32Array.from(own), height),
    codes: constantCodes(own.length, code),
  }));
  return { kind: 'sparse', usual, lists };
}

/** The map for a code of every row. */
export function encodeMap(encoding: MapEncoding, all: Int32Array, usual: number): RowMap {
  if (encoding === 'ddc') return { kind: 'dense', codes: packCodes(all) };
  const rows = new Int32Array(all.length);
  const codes = new Int32Array(all.length);
  const inRuns = encoding === 'rle';
  let count = 0;
  for (let row = 0, before = inRuns ? -1 : usual; row < all.length; row++) {
    if (all[row] === before) continue;
    rows[count] = row;
    codes[count++] = all[row];
    if (inRuns) before = all[row];
  }
  const listed = { rows: rows.subarray(0, count), codes: codes.subarray(0, count) };
  if (inRuns) return { kind: 'runs', runs: rowList(listed.rows, listed.codes, all.length) };
  return sparseMap(encoding, listed, usual, all.length);
}

/** The entries of a list from row `start` to `end`, with rows counted from `start`. */
export function readList(list: RowList, start: number, end: number): { rows: Int32Array; codes: Int32Array } {
  const { first, rows } = readOffsets(list.rows, start, end);
  return { rows, codes: unpackCodes(list.codes, first, first + rows.length) };
}

/** The same for all the lists of a sparse map together. */
export function readExceptions(
  map: RowMap & { kind: 'sparse' },
  start: number,
  end: number,
): ReturnType<typeof readList> {
  const lists = map.lists.map((list) => readList(list, start, end));
  if (lists.length === 1) return lists[0];
  const rows = concatenate(lists.map((list) => list.rows)).sort();
  const codes = new Int32Array(rows.length);
  for (const list of lists) {
    for (let i = 0, at = 0; i < list.rows.length; at++) if (rows[at] === list.rows[i]) codes[at] = list.codes[i++];
  }
  return { rows, codes };
}

/** Fills `out` with the codes of the rows from `start` on. */
export function readMap(map: RowMap, start: number, out: Int32Array): Int32Array {
  const end = start + out.length;
  if (map.kind === 'dense') return readCodes(map.codes, start, out);
  if (map.kind === 'identity') {
    for (let i = 0; i < out.length; i++) out[i] = start + i;
  } else if (map.kind === 'sparse') {
    out.fill(map.usual);
    for (const list of map.lists) {
      const { rows, codes } = readList(list, start, end);
      for (let i = 0; i < rows.length; i++) out[rows[i]] = codes[i];
    }
  } else {
    const current = rank(map.runs.rows, start + 1) - 1;
    const { rows } = readOffsets(map.runs.rows, start + 1, end);
    const codes = unpackCodes(map.runs.codes, current, current + rows.length + 1);
    for (let run = 0, i = 0; run <= rows.length; run++) {
      for (const stop = run < rows.length ? rows[run] + 1 : out.length; i < stop; i++) out[i] = codes[run];
    }
  }
  return out;
}

export function tally(codes: Int32Array, counts: Int32Array): Int32Array {
  for (let i = 0; i < codes.length; i++) counts[codes[i]]++;
  return counts;
}

const BLOCK_ROWS = 2 ** 14;

/** How many rows have each code. */
export function countCodes(map: RowMap, height: number, size: number): Int32Array {
  const counts = new Int32Array(size);
  if (map.kind === 'sparse') {
    counts[map.usual] = height;
    for (const { codes } of map.lists) tally(unpackCodes(codes), counts)[map.usual] -= codes.length;
  } else if (map.kind === 'dense' && map.codes.bits === 0) {
    counts[map.codes.value] = height;
  } else {
    const block = new Int32Array(Math.min(height, BLOCK_ROWS));
    for (let row = 0; row < height; row += BLOCK_ROWS)
      tally(readMap(map, row, block.subarray(0, height - row)), counts);
  }
  return counts;
}
