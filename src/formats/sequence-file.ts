/**
 * Hadoop's SequenceFile, version 6, without compression. All is big-endian. The header is `SEQ`, the version, the class
 * names of keys and values, two compression flags, text pairs and a sync mark. A record is its length, its key's
 * length, the key and the value. Between records a length of -1 announces the sync mark, where Hadoop may split the file.
 */
import fs from 'node:fs';
import { InputError } from '../errors.ts';
import { partsOf, readExactly } from './files.ts';

export interface RecordClasses {
  readonly key: string;
  readonly value: string;
}

/** Hadoop draws the mark at random. Ours is fixed, so that the same data gives the same bytes. */
const SYNC_MARK = Buffer.from('9c41e7d2b05a6f83c81d74ae3b92f605', 'hex');
const SYNC_INTERVAL = 100 * 1024;
const MAX_HEADER_BYTES = 1 << 16;

export function damaged(fault: string): InputError {
  return new InputError(`the file is damaged: ${fault}`);
}

/** Reads big-endian values in turn, and never past the end. */
export class Cursor {
  readonly #bytes: Buffer;
  position = 0;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  get remaining(): number {
    return this.#bytes.length - this.position;
  }

  #advance(count: number): number {
    if (count < 0 || count > this.remaining) throw damaged('its contents end too early');
    this.position += count;
    return this.position - count;
  }

  bytes(count: number): Buffer {
    return this.#bytes.subarray(this.#advance(count), this.position);
  }

  byte(): number {
    return this.#bytes.readInt8(this.#advance(1));
  }

  ushort(): number {
    return this.#bytes.readUInt16BE(this.#advance(2));
  }

  int(): number {
    return this.#bytes.readInt32BE(this.#advance(4));
  }

  /** The nearest double. */
  long(): number {
    return this.int() * 2 ** 32 + (this.int() >>> 0);
  }

  float(): number {
    return this.#bytes.readFloatBE(this.#advance(4));
  }

  double(): number {
    return this.#bytes.readDoubleBE(this.#advance(8));
  }

  /** Hadoop's Text. A first byte below -112 tells how many bytes the length has. */
  text(): string {
    const first = this.byte();
    const length = first >= -112 ? first : this.bytes(-112 - first).reduce((sum, byte) => sum * 256 + byte, 0);
    return this.bytes(length).toString();
  }

  end(): void {
    if (this.remaining > 0) throw damaged('a block is longer than its contents');
  }
}

/** Big-endian 32-bit integers. A long below 2^31 is a zero and the number. */
export function ints(...values: number[]): Buffer {
  const bytes = Buffer.alloc(4 * values.length);
  values.forEach((value, i) => bytes.writeInt32BE(value, 4 * i));
  return bytes;
}

/** Returns the file's sync mark. */
function readHeader(cursor: Cursor, classes: RecordClasses): Buffer {
  if (cursor.remaining < 4 || cursor.bytes(4).toString('latin1') !== 'SEQ\x06') {
    throw new InputError("it is not in SystemDS's binary format; check the format that its .mtd file or read() states");
  }
  const [key, value] = [cursor.text(), cursor.text()];
  if (key !== classes.key || value !== classes.value) {
    throw new InputError(`it holds ${JSON.stringify(value)} records, not ${classes.value}; check its data_type`);
  }
  if (cursor.ushort() !== 0) throw new InputError("Hadoop compressed it; write it with SystemDS's default settings");
  for (let pairs = cursor.int(); pairs > 0; pairs--) {
    cursor.text();
    cursor.text();
  }
  return cursor.bytes(SYNC_MARK.length);
}

function* recordsOfPart(file: string, classes: RecordClasses): Generator<[key: Cursor, value: Cursor]> {
  const descriptor = fs.openSync(file, 'r');
  try {
    const { size } = fs.fstatSync(descriptor);
    let position = 0;
    const take = (count: number): Cursor => {
      if (position + count > size) throw new InputError('the file is cut short');
      const bytes = Buffer.allocUnsafe(count);
      readExactly(descriptor, bytes, position);
      position += count;
      return new Cursor(bytes);
    };
    const header = take(Math.min(size, MAX_HEADER_BYTES));
    const mark = readHeader(header, classes);
    for (position = header.position; position < size;) {
      const length = take(4).int();
      if (length === -1) {
        if (!take(mark.length).bytes(mark.length).equals(mark)) throw damaged('a sync mark is wrong');
        continue;
      }
      if (length < 0) throw damaged('a record has a negative length');
      const record = take(4 + length);
      yield [new Cursor(record.bytes(record.int())), record];
    }
  } finally {
    fs.closeSync(descriptor);
  }
}

/** The records of a file or of a folder of parts. Only one is in memory at a time. */
export function* readRecords(file: string, classes: RecordClasses): Generator<[key: Cursor, value: Cursor]> {
  for (const part of partsOf(file)) yield* recordsOfPart(part, classes);
}

export function* encodeRecords(
  classes: RecordClasses,
  records: Iterable<[key: Uint8Array, value: readonly Uint8Array[]]>,
): Generator<Uint8Array> {
  const names = [classes.key, classes.value].map((name) => String.fromCharCode(name.length) + name).join('');
  yield Buffer.concat([Buffer.from(`SEQ\x06${names}\0\0`, 'latin1'), ints(0), SYNC_MARK]);
  let sinceMark = 0;
  for (const [key, value] of records) {
    if (sinceMark >= SYNC_INTERVAL) {
      yield Buffer.concat([ints(-1), SYNC_MARK]);
      sinceMark = 0;
    }
    const length = value.reduce((sum, piece) => sum + piece.length, key.length);
    yield Buffer.concat([ints(length, key.length), key]);
    yield* value;
    sinceMark += length;
  }
}
