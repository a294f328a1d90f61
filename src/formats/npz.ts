/** NumPy's .npz: a zip archive of .npy files. We read the archive ourselves because fflate checks no checksums. */
import { crc32, inflateRawSync } from 'node:zlib';
import { Zip, ZipPassThrough } from 'fflate';
import { InputError } from '../errors.ts';
import type { TensorValue } from '../onnx/graph.ts';
import { aboutFile, readInput, writeAtomically } from './files.ts';
import { decodeNpy, encodeNpy, type TensorInParts } from './npy.ts';

const SIGNATURE = { entry: 0x02014b50, end: 'PK\x05\x06', end64: 'PK\x06\x06', end64Locator: 0x07064b50 };
const METHOD = { stored: 0, deflated: 8 };
/** In a 32-bit field: the value is in the entry's zip64 record. */
const SEE_ZIP64 = 0xffffffff;
const MAX_BYTES = 2 ** 31 - 1;

interface Entry {
  readonly name: string;
  readonly method: number;
  readonly checksum: number;
  readonly size: number;
  readonly stored: Buffer;
}

function damagedArchive(cause?: unknown): InputError {
  return new InputError('the archive is damaged or cut short; write it again with numpy.savez', { cause });
}

function findDirectory(zip: Buffer): { count: number; start: number } {
  const end = zip.lastIndexOf(SIGNATURE.end, undefined, 'latin1');
  if (end < 0 && zip.toString('latin1', 0, 2) === 'PK') throw damagedArchive();
  if (end < 0) throw new InputError('it is not a NumPy .npz file; write it with numpy.savez');
  if (end < 20 || zip.readUInt32LE(end - 20) !== SIGNATURE.end64Locator) {
    return { count: zip.readUInt16LE(end + 10), start: zip.readUInt32LE(end + 16) };
  }
  const end64 = Number(zip.readBigUInt64LE(end - 12));
  return { count: Number(zip.readBigUInt64LE(end64 + 32)), start: Number(zip.readBigUInt64LE(end64 + 48)) };
}

/** Replaces each field that overflowed with the next long of the zip64 record, whose id among the extras is 1. */
function widen(fields: number[], extras: Buffer): number[] {
  if (!fields.includes(SEE_ZIP64)) return fields;
  let at = 0;
  while (extras.readUInt16LE(at) !== 1) at += 4 + extras.readUInt16LE(at + 2);
  at -= 4;
  return fields.map((field) => (field === SEE_ZIP64 ? Number(extras.readBigUInt64LE((at += 8))) : field));
}

function readDirectory(zip: Buffer): Entry[] {
  const { count, start } = findDirectory(zip);
  const entries: Entry[] = [];
  let at = start;
  while (zip.readUInt32LE(at) === SIGNATURE.entry) {
    const extrasStart = at + 46 + zip.readUInt16LE(at + 28);
    const extrasEnd = extrasStart + zip.readUInt16LE(at + 30);
    const fields = [24, 20, 42].map((offset) => zip.readUInt32LE(at + offset));
    const [size, storedSize, local] = widen(fields, zip.subarray(extrasStart, extrasEnd));
    const name = zip.toString('utf8', at + 46, extrasStart);
    const localNameEnd = local + 30 + zip.readUInt16LE(local + 26);
    if (zip.toString('utf8', local + 30, localNameEnd) !== name) throw damagedArchive();
    const dataStart = localNameEnd + zip.readUInt16LE(local + 28);
    const stored = zip.subarray(dataStart, dataStart + storedSize);
    entries.push({ name, method: zip.readUInt16LE(at + 10), checksum: zip.readUInt32LE(at + 16), size, stored });
    at = extrasEnd + zip.readUInt16LE(at + 32);
  }
  // An end record follows, or a damaged one could pass for that of an empty archive.
  if (entries.length !== count || ![SIGNATURE.end, SIGNATURE.end64].includes(zip.toString('latin1', at, at + 4))) {
    throw damagedArchive();
  }
  return entries;
}

function unpack({ method, checksum, size, stored }: Entry): Buffer {
  if (method !== METHOD.stored && method !== METHOD.deflated) {
    throw new InputError(`compression method ${method} is not supported; use numpy.savez or savez_compressed`);
  }
  const bytes = method === METHOD.stored ? stored : inflateRawSync(stored, { maxOutputLength: size || 1 });
  if (bytes.length !== size || crc32(bytes) !== checksum) throw damagedArchive();
  return bytes;
}

function unzip(zip: Buffer): [name: string, bytes: Buffer][] {
  try {
    const entries = readDirectory(zip).filter(({ name }) => !name.endsWith('/'));
    if (entries.reduce((sum, { size }) => sum + size, 0) > MAX_BYTES) {
      throw new InputError('its arrays are larger than 2 GiB; split the data into batches');
    }
    return entries.map((entry) => [entry.name, unpack(entry)]);
  } catch (error) {
    // Buffer refuses offsets outside the archive, and zlib refuses bad data.
    throw error instanceof InputError ? error : damagedArchive(error);
  }
}

export function readNpz(file: string): Map<string, TensorValue> {
  return aboutFile(file, () => {
    const entries = unzip(readInput(file));
    return new Map(
      entries.map(([name, bytes]) => [name.replace(/\.npy$/, ''), aboutFile(name, () => decodeNpy(bytes))]),
    );
  });
}

type Arrays = ReadonlyMap<string, TensorValue | TensorInParts>;

function* encodeNpz(arrays: Arrays): Generator<Uint8Array> {
  const ready: Uint8Array[] = [];
  const zip = new Zip((error, bytes) => {
    if (error) throw error;
    ready.push(bytes);
  });
  let size = 0;
  for (const [name, tensor] of arrays) {
    // A fixed date makes the archive repeatable.
    const entry = Object.assign(new ZipPassThrough(`${name}.npy`), { mtime: new Date(1980, 0, 1, 12) });
    zip.add(entry);
    for (const bytes of encodeNpy(tensor)) {
      size += bytes.length;
      if (size > MAX_BYTES) throw new InputError('the arrays are larger than 2 GiB; write CSV, or split the data');
      entry.push(bytes);
      yield* ready.splice(0);
    }
    entry.push(new Uint8Array(), true);
  }
  zip.end();
  yield* ready;
}

export function writeNpz(file: string, arrays: Arrays): void {
  writeAtomically(file, encodeNpz(arrays));
}
