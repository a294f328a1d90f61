/** Values of fixed width, as Parquet and Arrow both store them. */
import fs from 'node:fs';
import { readExactly } from '../files.ts';
import { bytesOf, emptyValues, type FieldType, type NumericValues } from './columns.ts';

/** A file that is read in pieces. */
export class OpenFile {
  readonly size: number;
  readonly #descriptor: number;
  #lent = Buffer.alloc(0);

  constructor(file: string) {
    this.#descriptor = fs.openSync(file, 'r');
    this.size = fs.fstatSync(this.#descriptor).size;
  }

  read(position: number, length: number): Buffer {
    this.#check(position, length);
    const bytes = Buffer.allocUnsafeSlow(length);
    readExactly(this.#descriptor, bytes, position);
    return bytes;
  }

  /** As `read`, but the bytes are valid only until the next call. */
  borrow(position: number, length: number): Buffer {
    this.#check(position, length);
    if (this.#lent.length < length) this.#lent = Buffer.allocUnsafeSlow(length);
    readExactly(this.#descriptor, this.#lent.subarray(0, length), position);
    return this.#lent.subarray(0, length);
  }

  #check(position: number, length: number): void {
    if (!(position >= 0 && length >= 0 && position + length <= this.size)) throw new RangeError('it ends too soon');
  }

  close(): void {
    fs.closeSync(this.#descriptor);
  }
}

export function withOpenFile<T>(file: string, work: (open: OpenFile) => T): T {
  const open = new OpenFile(file);
  try {
    return work(open);
  } finally {
    open.close();
  }
}

/** Little-endian values whose width is that of the type's array. */
export function copiedValues(type: FieldType, bytes: Buffer, count: number): NumericValues {
  const values = emptyValues(type, count) as NumericValues;
  if (bytes.length < values.byteLength) throw new RangeError('values are missing');
  bytes.copy(bytesOf(values));
  return values;
}

/** One byte for each of `count` bits, from the low end of each byte. */
export function unpackedBits(bytes: Buffer, first: number, count: number): Uint8Array {
  if (8 * bytes.length < first + count) throw new RangeError('values are missing');
  const bits = new Uint8Array(count);
  for (let i = 0; i < count; i++) bits[i] = (bytes[(first + i) >> 3] >> ((first + i) & 7)) & 1;
  return bits;
}

export function packedBits(count: number, isSet: (i: number) => boolean): Buffer {
  const bytes = Buffer.alloc(Math.ceil(count / 8));
  for (let i = 0; i < count; i++) if (isSet(i)) bytes[i >> 3] |= 1 << (i & 7);
  return bytes;
}

export function floatOfHalf(bits: number): number {
  const [sign, exponent, fraction] = [bits >> 15 ? -1 : 1, (bits >> 10) & 31, bits & 1023];
  if (exponent === 31) return fraction === 0 ? sign * Infinity : NaN;
  return sign * (exponent === 0 ? fraction : 1024 + fraction) * 2 ** (Math.max(exponent, 1) - 25);
}

/** Of big-endian bytes in two's complement. */
export function signedOf(bytes: Buffer): bigint {
  return bytes.length === 0 ? 0n : BigInt.asIntN(8 * bytes.length, BigInt(`0x${bytes.toString('hex')}`));
}

export function signedBytes(value: bigint, width: number): Buffer {
  const digits = BigInt.asUintN(8 * width, value).toString(16);
  return Buffer.from(digits.padStart(2 * width, '0'), 'hex');
}
