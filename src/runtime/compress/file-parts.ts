/** Dictionaries and maps in a file, as docs/compression.md lays them out. Reading checks all that operations assume. */
import { ensure, type ByteReader, type ByteWriter } from './byte-stream.ts';
import { concatenate, constantCodes, extent, unpackCodes, type Codes } from './codes.ts';
import { identityDictionary, unpackDictionary, type Dictionary } from './dictionary.ts';
import { ANCHOR_SPACING, type Numbers } from './numbers.ts';
import { readOffsets, segmentBits } from './offsets.ts';
import type { RowList, RowMap } from './row-map.ts';

// A kind is stored as its position in one of these lists, so they may only grow at the end.
const BITS = [0, 1, 8, 16, 24, 32] as const;
const NUMBER_KINDS = ['plain', 'reference', 'delta'] as const;
const DICTIONARY_KINDS = ['dense', 'sparse', 'identity'] as const;
const MAP_KINDS = ['identity', 'dense', 'runs', 'sparse'] as const;
const SEGMENT_BITS = [8, 16];

function writeCodes(out: ByteWriter, codes: Codes): void {
  out.bytes(BITS.indexOf(codes.bits));
  if (codes.bits === 0) out.ints(codes.value);
  else out.array(codes.data);
}

function readCodes(input: ByteReader, length: number): Codes {
  const bits = input.choice(BITS);
  if (bits === 0) return constantCodes(length, input.count());
  if (bits === 16) return { length, bits, data: input.array(Uint16Array, length) };
  if (bits !== 32) return { length, bits, data: input.array(Uint8Array, Math.ceil((length * bits) / 8)) };
  const data = input.array(Int32Array, length);
  ensure(extent(data)[0] >= 0, 'a code is negative');
  return { length, bits, data };
}

function greatestCode(codes: Codes): number {
  return codes.bits === 0 ? codes.value : extent(unpackCodes(codes))[1];
}

function writeNumbers(out: ByteWriter, numbers: Numbers): void {
  out.bytes(NUMBER_KINDS.indexOf(numbers.kind));
  if (numbers.kind === 'plain') return out.array(numbers.values);
  out.doubles(numbers.divisor, numbers.kind === 'delta' ? numbers.leastStep : numbers.reference);
  if (numbers.kind === 'delta') out.array(numbers.anchors);
  writeCodes(out, numbers.codes);
}

function readNumbers(input: ByteReader, length: number): Numbers {
  const kind = input.choice(NUMBER_KINDS);
  if (kind === 'plain') return { kind, values: input.array(Float64Array, length) };
  const [divisor, base] = [input.double(), input.double()];
  ensure(Number.isSafeInteger(divisor) && divisor > 0 && Number.isSafeInteger(base), 'a scale is not a whole number');
  if (kind === 'reference') return { kind, divisor, reference: base, codes: readCodes(input, length) };
  const anchors = input.array(Float64Array, Math.ceil(length / ANCHOR_SPACING));
  const codes = readCodes(input, length);
  const followsOn = (anchor: number, k: number): boolean =>
    k === 0 ||
    unpackCodes(codes, (k - 1) * ANCHOR_SPACING + 1, k * ANCHOR_SPACING + 1).reduce(
      (whole, code) => whole + (base + code),
      anchors[k - 1],
    ) === anchor;
  ensure(anchors.every(Number.isSafeInteger) && anchors.every(followsOn), 'steps do not lead to their anchor');
  return { kind, divisor, leastStep: base, anchors, codes };
}

export function writeDictionary(out: ByteWriter, dictionary: Dictionary): void {
  out.bytes(DICTIONARY_KINDS.indexOf(dictionary.kind));
  out.ints(dictionary.size, dictionary.width);
  if (dictionary.kind === 'identity') return out.ints(dictionary.shift);
  if (dictionary.kind === 'sparse') {
    writeCodes(out, dictionary.starts);
    writeCodes(out, dictionary.columns);
  }
  writeNumbers(out, dictionary.values);
}

function ascends(values: Int32Array, strictly: boolean): boolean {
  return values.every((value, i) => i === 0 || value >= values[i - 1] + Number(strictly));
}

export function readDictionary(input: ByteReader): Dictionary {
  const [kind, size, width] = [input.choice(DICTIONARY_KINDS), input.count(1), input.count(1)];
  if (kind === 'identity') return identityDictionary(size, width, input.int());
  if (kind === 'dense') return { kind, size, width, values: readNumbers(input, size * width) };
  const starts = readCodes(input, size + 1);
  const inOrder = starts.bits === 0 || ascends(unpackCodes(starts), false);
  ensure(unpackCodes(starts, 0, 1)[0] === 0 && inOrder, 'tuples are out of order');
  const count = greatestCode(starts);
  const columns = readCodes(input, count);
  ensure(greatestCode(columns) < width && (columns.bits > 0 || count <= size), 'a tuple is too wide');
  const dictionary = { kind, size, width, starts, columns, values: readNumbers(input, count) };
  const tuples = count > 0 ? unpackDictionary(dictionary) : undefined;
  if (tuples?.kind !== 'sparse') return dictionary;
  for (let code = 0; code < size; code++) {
    const own = tuples.columns.subarray(tuples.rowStarts[code], tuples.rowStarts[code + 1]);
    ensure(ascends(own, true), 'the columns of a tuple are out of order');
  }
  ensure(!tuples.values.includes(0), 'a sparse tuple stores a zero');
  return dictionary;
}

function writeList(out: ByteWriter, { rows, codes }: RowList): void {
  out.bytes(SEGMENT_BITS.indexOf(segmentBits(rows)));
  out.array(rows.starts);
  out.array(rows.places);
  writeCodes(out, codes);
}

function readList(input: ByteReader, height: number): RowList {
  const bits = input.choice(SEGMENT_BITS);
  const starts = input.array(Int32Array, Math.ceil(height / 2 ** bits) + 1);
  ensure(starts[0] === 0 && ascends(starts, false), 'segments are out of order');
  const count = starts[starts.length - 1];
  const rows = { starts, places: bits === 8 ? input.array(Uint8Array, count) : input.array(Uint16Array, count) };
  const listed = readOffsets(rows, 0, height).rows;
  ensure(listed.length === count && ascends(listed, true), 'rows are out of order, or beyond the last');
  return { rows, codes: readCodes(input, count) };
}

export function writeMap(out: ByteWriter, map: RowMap): void {
  out.bytes(MAP_KINDS.indexOf(map.kind));
  if (map.kind === 'dense') writeCodes(out, map.codes);
  if (map.kind === 'runs') writeList(out, map.runs);
  if (map.kind !== 'sparse') return;
  out.ints(map.usual, map.lists.length);
  for (const list of map.lists) writeList(out, list);
}

/** A map, and how many tuples a dictionary needs for it. */
export function readMap(input: ByteReader, height: number): { map: RowMap; needs: number } {
  const kind = input.choice(MAP_KINDS);
  if (kind === 'identity') return { map: { kind }, needs: height };
  if (kind === 'dense') {
    const codes = readCodes(input, height);
    return { map: { kind, codes }, needs: greatestCode(codes) + 1 };
  }
  if (kind === 'runs') {
    const runs = readList(input, height);
    ensure(readOffsets(runs.rows, 0, 1).rows.length === 1, 'no run begins at the first row');
    return { map: { kind, runs }, needs: greatestCode(runs.codes) + 1 };
  }
  const usual = input.count();
  const lists = input.list(() => readList(input, height));
  const all = concatenate(lists.map(({ rows }) => readOffsets(rows, 0, height).rows));
  ensure(lists.length === 1 || ascends(all.sort(), true), 'a row is in two lists');
  const greatest = lists.reduce((most, { codes }) => Math.max(most, greatestCode(codes)), usual);
  return { map: { kind, usual, lists }, needs: greatest + 1 };
}
