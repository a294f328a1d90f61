/** Reads zip archives, which fflate does without checking their checksums. A damaged one throws what Buffer and zlib do. */
import { crc32, inflateRawSync } from 'node:zlib';
import { InputError } from '../errors.ts';

const SIGNATURE = { entry: 0x02014b50, end: 'PK\x05\x06', end64: 'PK\x06\x06', end64Locator: 0x07064b50 };
const METHOD = { stored: 0, deflated: 8 };
/** In a 32-bit field: the value is in the entry's zip64 record. */
const SEE_ZIP64 = 0xffffffff;

export interface ZipEntry {
  readonly name: string;
  readonly method: number;
  readonly checksum: number;
  readonly size: number;
  readonly stored: Buffer;
}

const damagedArchive = (): Error => new RangeError('the archive is damaged');

function findDirectory(zip: Buffer): { count: number; start: number } {
  const end = zip.lastIndexOf(SIGNATURE.end, undefined, 'latin1');
  if (end < 0) throw damagedArchive();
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

export function zipEntries(zip: Buffer): ZipEntry[] {
  const { count, start } = findDirectory(zip);
  const entries: ZipEntry[] = [];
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

export function unpackEntry({ method, checksum, size, stored }: ZipEntry): Buffer {
  if (method !== METHOD.stored && method !== METHOD.deflated) {
    throw new InputError(`compression method ${method} is not supported; use deflate or none`);
  }
  const bytes = method === METHOD.stored ? stored : inflateRawSync(stored, { maxOutputLength: size || 1 });
  if (bytes.length !== size || crc32(bytes) !== checksum) throw damagedArchive();
  return bytes;
}
