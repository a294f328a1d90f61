/** The file format for compressed matrices. docs/compression.md describes it. */
import fs from 'node:fs';
import { crc32 } from 'node:zlib';
import { InputError } from '../../errors.ts';
import { aboutFile, readInput, writeTogether } from '../../formats/files.ts';
import {
  checkSize,
  encodeMetadata,
  metadataFileOf,
  readMetadata,
  textEntry,
  type Metadata,
} from '../../formats/metadata.ts';
import { ByteReader, ByteWriter, ensure } from './byte-stream.ts';
import { indexColumns, listColumns, rangesOf } from './columns.ts';
import { CompressedMatrix } from './compressed.ts';
import { readDictionary, readMap, writeDictionary, writeMap } from './file-parts.ts';

/** What `format` is in `read`, `write` and the .mtd file. */
export const FORMAT = 'compressed';
/** The first byte is no text, and the last shows up a change of line ends. */
const MAGIC = Buffer.from('\x89O2SCMP\n', 'latin1');
const VERSION = 1;
const HEAD_BYTES = MAGIC.length + 4;

type Range = readonly [first: number, count: number];

function positionsOf<T>(items: readonly T[]): Map<T, number> {
  return new Map(Array.from(new Set(items), (item, i) => [item, i]));
}

export function encodeCompressed({ rows, cols, groups, sparse }: CompressedMatrix): Buffer {
  const out = new ByteWriter();
  out.array(MAGIC);
  out.ints(VERSION, rows, cols);
  out.bytes(Number(sparse));
  const dictionaries = positionsOf(groups.map(({ dictionary }) => dictionary));
  out.ints(dictionaries.size);
  for (const dictionary of dictionaries.keys()) writeDictionary(out, dictionary);
  const maps = positionsOf(groups.map(({ map }) => map));
  out.ints(maps.size);
  for (const map of maps.keys()) writeMap(out, map);
  out.ints(groups.length);
  for (const { dictionary, map, columns } of groups) {
    const ranges = rangesOf(listColumns(columns));
    out.ints(dictionaries.get(dictionary)!, maps.get(map)!, ranges.length);
    out.array(Int32Array.from(ranges.flat()));
  }
  out.ints(out.pieces.reduce((sum, piece) => (piece.length > 0 ? crc32(piece, sum) : sum), 0));
  return Buffer.concat(out.pieces);
}

/** How many columns the ranges name at least once, and where the last of them ends. */
function coverage(ranges: readonly Range[]): { covered: number; end: number } {
  let [covered, end] = [0, 0];
  for (const [first, count] of ranges.toSorted((a, b) => a[0] - b[0])) {
    covered += Math.max(first + count - Math.max(first, end), 0);
    end = Math.max(end, first + count);
  }
  return { covered, end };
}

export function decodeCompressed(bytes: Buffer): CompressedMatrix {
  if (!bytes.subarray(0, MAGIC.length).equals(MAGIC)) {
    throw new InputError("it is not one of onnx2sysds's compressed matrices, or its first bytes are damaged");
  }
  ensure(bytes.length >= HEAD_BYTES + 4, 'it is cut short');
  const body = bytes.subarray(0, -4);
  ensure(crc32(body) === bytes.readUInt32LE(body.length), 'its checksum is wrong');
  const version = bytes.readInt32LE(MAGIC.length);
  if (version !== VERSION) {
    throw new InputError(`it has version ${version} of the compressed format, not ${VERSION}; update onnx2sysds`);
  }
  const input = new ByteReader(body.subarray(HEAD_BYTES));
  const [rows, cols, sparse] = [input.count(), input.count(), input.choice([false, true])];
  const dictionaries = input.list(() => readDictionary(input));
  const maps = input.list(() => readMap(input, rows));
  const stored = input.list(() => {
    const [dictionary, mapped] = [dictionaries.at(input.count()), maps.at(input.count())];
    ensure(dictionary !== undefined && mapped !== undefined, 'a group lacks its dictionary or its map');
    const { map, needs } = mapped;
    const fits = map.kind === 'identity' ? needs === dictionary.size : needs <= dictionary.size;
    ensure(fits, 'a map does not fit its dictionary');
    const ranges = input.list((): Range => [input.count(), input.count(1)]);
    const named = ranges.reduce((sum, [, count]) => sum + count, 0);
    ensure(named === dictionary.width && coverage(ranges).covered === named, "a group's columns do not fit its tuples");
    return { dictionary, map, ranges };
  });
  const { covered, end } = coverage(stored.flatMap(({ ranges }) => ranges));
  ensure(rows * cols === 0 ? end === 0 : covered === cols && end === cols, 'the groups do not cover the columns');
  ensure(input.finished, 'bytes follow the last group');
  const groups = stored.map(({ dictionary, map, ranges }) => {
    const columns = indexColumns(listColumns({ kind: 'combined', ranges: Int32Array.from(ranges.flat()) }));
    return { dictionary, map, columns };
  });
  return new CompressedMatrix(rows, cols, groups, sparse);
}

function beginsWithMagic(file: string): boolean {
  if (!fs.statSync(file, { throwIfNoEntry: false })?.isFile()) return false;
  const head = Buffer.alloc(MAGIC.length);
  const descriptor = fs.openSync(file, 'r');
  try {
    fs.readSync(descriptor, head);
  } finally {
    fs.closeSync(descriptor);
  }
  return head.equals(MAGIC);
}

/** Undefined if the file is in another format. `given` are the named arguments of `read`. */
export function readCompressed(file: string, given: Metadata = {}): CompressedMatrix | undefined {
  const metadata = { ...readMetadata(file), ...given };
  return aboutFile(file, () => {
    if (textEntry(metadata, 'format')?.toLowerCase() !== FORMAT && !beginsWithMagic(file)) return undefined;
    const dataType = textEntry(metadata, 'data_type')?.toLowerCase() ?? 'matrix';
    if (dataType !== 'matrix') throw new InputError(`it is a compressed matrix, not a ${dataType}`);
    const matrix = decodeCompressed(readInput(file));
    checkSize(metadata, matrix.rows, matrix.cols);
    return matrix;
  });
}

export function writeCompressed(file: string, matrix: CompressedMatrix): void {
  const { rows, cols } = matrix;
  writeTogether([
    [file, encodeCompressed(matrix)],
    [metadataFileOf(file), encodeMetadata({ data_type: 'matrix', value_type: 'double', rows, cols, format: FORMAT })],
  ]);
}
