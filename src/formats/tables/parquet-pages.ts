/**
 * Parquet's pages as columns. hyparquet parses their headers and the rarer encodings. Its own page reader expands
 * dictionaries and makes an object of each 64-bit value, so levels, codes and plain values are decoded here.
 */
import type { DataReader, SchemaElement } from 'hyparquet';
import { InputError } from '../../errors.ts';
import { lazyPackage } from '../../runtime/lazy-package.ts';
import { asBuffer } from '../files.ts';
import { bytesOf, emptyValues, NULL, type FieldType, type TableColumn, type Values } from './columns.ts';
import { copiedValues, floatOfHalf, signedOf, unpackedBits } from './stored-values.ts';
import { CellBytes, TextCoder } from './text-coder.ts';

const delta = lazyPackage<typeof import('hyparquet/src/delta.js')>('hyparquet/src/delta.js');

export interface ColumnSchema {
  readonly element: SchemaElement;
  readonly type: FieldType;
}

const WIDTHS: Readonly<Record<string, number>> = { INT32: 4, FLOAT: 4, INT64: 8, DOUBLE: 8, INT96: 12 };
const JULIAN_DAY_OF_1970 = 2_440_588;

export function readerOf(bytes: Buffer): DataReader {
  return { view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length), offset: 0 };
}

/** Returns the largest. Each number must have a whole word at its first byte, and at most 25 bits. */
function unpackWords(
  view: DataView,
  at: number,
  width: number,
  numbers: Int32Array,
  start: number,
  end: number,
): number {
  const mask = (1 << width) - 1;
  let largest = 0;
  for (let to = start, bit = 0; to < end; to++, bit += width) {
    const number = (view.getInt32(at + (bit >> 3), true) >> (bit & 7)) & mask;
    numbers[to] = number;
    if (number > largest) largest = number;
  }
  return largest;
}

/** Parquet's mix of runs and packed bits, `width` bits a number. All must be below `limit`. */
function decodeRuns(bytes: Buffer, width: number, count: number, limit = 2): Int32Array {
  if (width > 31) throw new RangeError('the codes are too wide');
  const numbers = new Int32Array(count);
  const { view } = readerOf(bytes);
  let largest = 0;
  for (let at = 0, to = 0; to < count && width > 0;) {
    let head = 0;
    for (let shift = 0, more = true; more; shift += 7, at++) {
      head |= (view.getUint8(at) & 0x7f) << shift;
      more = bytes[at] >= 0x80;
    }
    const length = head >>> 1;
    const end = Math.min(count, to + (head & 1 ? 8 * length : length));
    if (head & 1) {
      // The last words would reach beyond the page.
      const whole =
        width > 25 || end - to > 2 ** 26
          ? to
          : Math.max(to, Math.min(end, to + (((8 * (bytes.length - at - 4)) / width) | 0)));
      largest = Math.max(largest, unpackWords(view, at, width, numbers, to, whole));
      for (let i = whole; i < end; i++) {
        const bit = (i - to) * width;
        const word = bytes.readUIntLE(at + Math.floor(bit / 8), ((bit % 8) + width + 7) >> 3);
        largest = Math.max(largest, (numbers[i] = Math.floor(word / 2 ** (bit % 8)) % 2 ** width));
      }
      at += length * width;
    } else {
      const number = width <= 8 ? view.getUint8(at) : bytes.readUIntLE(at, (width + 7) >> 3);
      for (let i = to; i < end; i++) numbers[i] = number;
      largest = Math.max(largest, number);
      at += (width + 7) >> 3;
    }
    to = end;
  }
  if (largest >= limit) throw new RangeError('a code lies outside the dictionary');
  return numbers;
}

/** Whether definition levels are one run of ones, as for a page without nulls. */
function isAllDefined(levels: Buffer, count: number): boolean {
  let [head, at] = [0, 0];
  do head += (levels[at] & 0x7f) * 128 ** at;
  while (levels[at++] >= 0x80);
  return head === 2 * count && levels[at] === 1;
}

function timestampOfInt96(bytes: Buffer): bigint {
  return BigInt(bytes.readInt32LE(8) - JULIAN_DAY_OF_1970) * 86_400_000_000n + bytes.readBigInt64LE(0) / 1000n;
}

/** Values that are strings of bytes, each from `bounds[2 * i]` to `bounds[2 * i + 1]`. */
function fromBytes({ element, type }: ColumnSchema, bytes: Buffer, bounds: Int32Array): TableColumn {
  const count = bounds.length / 2;
  if (count > 0 && !(bounds[2 * count - 1] <= bytes.length)) throw new RangeError('values are missing');
  if (type.kind === 'text' || type.kind === 'binary' || type.kind === 'mixed') {
    const coder = new TextCoder(count);
    coder.addAll(new CellBytes(bytes, type.kind === 'binary'), bounds, 0, 2, count);
    return coder.finish(type);
  }
  const values = emptyValues(type, count);
  for (let i = 0; i < count; i++) {
    const own = bytes.subarray(bounds[2 * i], bounds[2 * i + 1]);
    if (type.kind === 'decimal') values[i] = signedOf(own);
    else if (type.kind === 'uuid') values[i] = own.toString('hex').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
    else values[i] = element.type === 'INT96' ? timestampOfInt96(own) : floatOfHalf(own.readUInt16LE());
  }
  return { type, values };
}

function boundsOfLengths(count: number, lengthAt: (i: number, at: number) => number, gap = 0): Int32Array {
  const bounds = new Int32Array(2 * count);
  for (let i = 0, at = 0; i < count; i++) {
    const end = at + gap + lengthAt(i, at);
    if (!(end >= at + gap && end < 2 ** 31)) throw new RangeError('a length is wrong');
    bounds[2 * i] = at + gap;
    bounds[2 * i + 1] = at = end;
  }
  return bounds;
}

function plainValues(schema: ColumnSchema, bytes: Buffer, count: number): TableColumn {
  const { element, type } = schema;
  if (count === 0) return { type, values: emptyValues(type, 0) };
  if (element.type === 'BOOLEAN') return { type, values: unpackedBits(bytes, 0, count) };
  if (element.type === 'BYTE_ARRAY') {
    const bounds = boundsOfLengths(count, (_, at) => bytes.readUInt32LE(at), 4);
    return fromBytes(schema, bytes, bounds);
  }
  if (element.type === 'FIXED_LEN_BYTE_ARRAY' || element.type === 'INT96') {
    const bounds = boundsOfLengths(count, () => WIDTHS[element.type!] ?? element.type_length);
    return fromBytes(schema, bytes, bounds);
  }
  const bits = 8 * WIDTHS[element.type!];
  if (type.kind !== 'decimal' && (type.kind !== 'time' || bits === 64))
    return { type, values: copiedValues(type, bytes, count) };
  const whole = copiedValues({ kind: 'integer', bits: bits as 32, signed: true }, bytes, count) as Int32Array;
  return { type, values: type.kind === 'time' ? BigInt64Array.from(whole, BigInt) : Array.from(whole, BigInt) };
}

function joinedStreams(bytes: Buffer, count: number): Buffer {
  const width = Math.floor(bytes.length / count);
  const joined = Buffer.allocUnsafe(count * width);
  for (let k = 0; k < width; k++) for (let i = 0; i < count; i++) joined[i * width + k] = bytes[k * count + i];
  return joined;
}

function presentValues(
  schema: ColumnSchema,
  encoding: string,
  bytes: Buffer,
  count: number,
  dictionary: Values | undefined,
): TableColumn {
  const { element, type } = schema;
  if (encoding === 'PLAIN' || count === 0) return plainValues(schema, bytes, count);
  switch (encoding) {
    case 'PLAIN_DICTIONARY':
    case 'RLE_DICTIONARY':
      return {
        type,
        values: dictionary!,
        codes: decodeRuns(bytes.subarray(1), bytes.readUInt8(), count, dictionary!.length),
      };
    case 'RLE':
      return { type, values: new Uint8Array(decodeRuns(bytes.subarray(4), 1, count)) };
    case 'BYTE_STREAM_SPLIT':
      return plainValues(schema, joinedStreams(bytes, count), count);
    case 'DELTA_BINARY_PACKED': {
      const whole = element.type === 'INT32' ? new Int32Array(count) : new BigInt64Array(count);
      delta().deltaBinaryUnpack(readerOf(bytes), count, whole);
      return plainValues(schema, bytesOf(whole), count);
    }
    case 'DELTA_LENGTH_BYTE_ARRAY':
    case 'DELTA_BYTE_ARRAY': {
      const items = Array.from<Uint8Array>({ length: count });
      const decode = encoding === 'DELTA_BYTE_ARRAY' ? delta().deltaByteArray : delta().deltaLengthByteArray;
      decode(readerOf(bytes), count, items);
      const bounds = boundsOfLengths(count, (i) => items[i].length);
      return fromBytes(schema, asBuffer(Buffer.concat(items)), bounds);
    }
    default:
      throw new InputError(`column "${element.name}" has the encoding ${encoding}, which is not supported`);
  }
}

/** A dictionary page. Its entries keep their places, though they be equal. */
export function decodeDictionary(schema: ColumnSchema, bytes: Buffer, count: number): Values {
  const { values, codes } = plainValues(schema, bytes, count);
  return codes ? Array.from(codes, (code) => values[code]) : values;
}

export interface DataPage {
  readonly rows: number;
  readonly encoding: string;
  /** Which rows have a value. A required column has none. */
  readonly levels: Buffer | undefined;
  readonly bytes: Buffer;
}

export function decodePage(schema: ColumnSchema, page: DataPage, dictionary: Values | undefined): TableColumn {
  const { rows, encoding, levels, bytes } = page;
  if (!levels || isAllDefined(levels, rows)) return presentValues(schema, encoding, bytes, rows, dictionary);
  const codes = decodeRuns(levels, 1, rows);
  let count = 0;
  for (let row = 0; row < rows; row++) codes[row] = codes[row] === 0 ? NULL : count++;
  const present = presentValues(schema, encoding, bytes, count, dictionary);
  if (count === rows) return present;
  if (present.codes)
    for (let row = 0; row < rows; row++) if (codes[row] !== NULL) codes[row] = present.codes[codes[row]];
  return { ...present, codes };
}
