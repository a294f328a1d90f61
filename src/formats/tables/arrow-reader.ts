/** Arrow's IPC files and streams, and so Feather. Only the buffers of the columns that are asked for are read. */
import type { DataType, Schema } from '@uwdata/flechette';
import { InputError } from '../../errors.ts';
import { ARROW, flechettePart, MESSAGE, typeOfArrow, widthOf } from './arrow-types.ts';
import { expand } from './codecs.ts';
import {
  counting,
  emptyValues,
  joinColumns,
  NULL,
  rowsOf,
  selectRows,
  type TableColumn,
  type Values,
} from './columns.ts';
import {
  checkUnpackedSize,
  damaged,
  decoding,
  partOfFields,
  placesFrom,
  type Batch,
  type Part,
  type Request,
} from './part.ts';
import { copiedValues, floatOfHalf, OpenFile, signedOf, unpackedBits, withOpenFile } from './stored-values.ts';
import { CellBytes, TextCoder } from './text-coder.ts';

type Decoder<T> = (bytes: Uint8Array, at: number, version: number) => T;

interface Records {
  readonly length: number;
  readonly nodes: readonly { readonly length: number; readonly nullCount: number }[];
  readonly regions: readonly { readonly offset: number; readonly length: number }[];
  readonly compression?: { readonly codec: number } | null;
  readonly variadic: readonly number[];
}

const flatbuffers = flechettePart<typeof import('@uwdata/flechette/dist/types/util/read.js')>('util/read');
const schemas = flechettePart<{ decodeSchema: Decoder<Schema> }>('decode/schema');
const records = flechettePart<{ decodeRecordBatch: Decoder<Records> }>('decode/record-batch');
const dictionaries = flechettePart<{
  decodeDictionaryBatch: Decoder<{ id: number; data: Records; isDelta: boolean }>;
}>('decode/dictionary-batch');

const FORMAT = 'Arrow';
const MAGIC = 'ARROW1';
/** From this version on, a union has no buffer for its nulls. */
const VERSION_5 = 4;

interface Message {
  readonly kind: number;
  readonly version: number;
  readonly decode: <T>(decoder: Decoder<T>) => T;
  /** Where its buffers begin and end in the file. */
  readonly body: number;
  readonly end: number;
}

/** flechette reads zeros beyond a buffer's end, so a damaged count or a loop of offsets would keep it busy for minutes. */
function guarded(bytes: Buffer): Uint8Array {
  let readsLeft = 64 * bytes.length;
  return new Proxy(bytes, {
    get(_, key) {
      const value: unknown = Reflect.get(bytes, key);
      if (value === undefined || readsLeft-- === 0) throw new RangeError('an offset leads astray');
      return typeof value === 'function' ? value.bind(bytes) : value;
    },
  });
}

/** Undefined at the end of the stream. Before version 0.15 the length had no marker in front. */
function messageAt(open: OpenFile, position: number): Message | undefined {
  if (position === open.size) return undefined;
  const start = position + (open.read(position, 4).readInt32LE() === -1 ? 8 : 4);
  const head = open.read(start, open.read(start - 4, 4).readInt32LE());
  if (head.length === 0) return undefined;
  const { readObject, readInt16, readUint8, readOffset, readInt64 } = flatbuffers();
  const get = readObject(head, 0);
  const [version, body] = [get(4, readInt16, 0), start + head.length];
  const end = body + get(10, readInt64, 0);
  if (!(end >= body && end <= open.size)) throw damaged(FORMAT, 'it ends inside a batch of rows');
  const decode = <T>(decoder: Decoder<T>): T => decoder(guarded(head), get(8, readOffset, 0), version);
  return { kind: get(6, readUint8, 0), version, decode, body, end };
}

/** A file is a stream between two marks, with an index that we do not need. Some writers pad the first mark. */
function firstMessage(open: OpenFile): Message {
  const isFile = open.read(0, 6).toString('latin1') === MAGIC;
  if (isFile && (open.size < 18 || open.read(open.size - 6, 6).toString('latin1') !== MAGIC))
    throw damaged(FORMAT, 'it does not end with its footer');
  let position = isFile ? 8 : 0;
  while (isFile && open.read(position, 4).readInt32LE() === 0) position += 8;
  return messageAt(open, position)!;
}

/** Bytes from `start` to `end` of one buffer. */
type Region = (start: number, end: number) => Buffer;

function regionsOf(open: OpenFile, { body, end: bodyEnd }: Message, { regions, compression }: Records): Region[] {
  return regions.map(({ offset, length }) => {
    let whole: Buffer | undefined;
    function unpacked(): Buffer {
      const stored = open.read(body + offset, length);
      const size = Number(stored.readBigInt64LE());
      checkUnpackedSize(size, 'a column of one batch', 'write the file in smaller batches');
      return size === -1
        ? stored.subarray(8)
        : expand(['LZ4_FRAME', 'ZSTD'][compression!.codec], stored.subarray(8), size);
    }
    return (start, end) => {
      if (start === end) return Buffer.alloc(0);
      const size = compression ? (whole ??= unpacked()).length : length;
      if (!(start >= 0 && start < end && end <= size && body + offset + length <= bodyEnd))
        throw new RangeError('a buffer is too short');
      return whole?.subarray(start, end) ?? open.read(body + offset + start, end - start);
    };
  });
}

/** Where a column's own node and buffers lie among those of a batch. */
interface Position {
  node: number;
  buffer: number;
  variadic: number;
}

function bufferCount(type: DataType, version: number): number {
  const among = (...ids: number[]): boolean => ids.includes(type.typeId);
  if (type.typeId === ARROW.union) return (type.mode === 0 ? 1 : 2) + Number(version < VERSION_5);
  if (among(ARROW.null, ARROW.runs)) return 0;
  if (among(ARROW.struct, ARROW.fixedList)) return 1;
  return among(ARROW.binary, ARROW.utf8, ARROW.largeBinary, ARROW.largeUtf8, ARROW.listView, ARROW.largeListView)
    ? 3
    : 2;
}

function skip(type: DataType, at: Position, batch: Records, version: number): void {
  const hasViews = type.typeId === ARROW.utf8View || type.typeId === ARROW.binaryView;
  at.node++;
  at.buffer += bufferCount(type, version) + (hasViews ? batch.variadic[at.variadic++] : 0);
  if ('children' in type) for (const child of type.children) skip(child.type, at, batch, version);
}

function integers(bytes: Buffer, width: number, signed: boolean): Int32Array {
  const numbers = new Int32Array(bytes.length / width);
  if (width === 4) bytes.copy(new Uint8Array(numbers.buffer));
  else if (width === 8) for (let i = 0; i < numbers.length; i++) numbers[i] = bytes.readInt32LE(8 * i);
  else
    for (let i = 0; i < numbers.length; i++) numbers[i] = bytes[signed ? 'readIntLE' : 'readUIntLE'](width * i, width);
  return numbers;
}

function fixedValues(arrow: DataType, bytes: Buffer, count: number): Values {
  const [type, width] = [typeOfArrow(arrow), widthOf(arrow)];
  const values = emptyValues(type, count);
  if (ArrayBuffer.isView(values) && values.BYTES_PER_ELEMENT === width) return copiedValues(type, bytes, count);
  for (let i = 0, at = 0; i < count; i++, at += width) {
    if (type.kind === 'integer') values[i] = type.signed ? bytes.readIntLE(at, width) : bytes.readUIntLE(at, width);
    else if (type.kind === 'float') values[i] = floatOfHalf(bytes.readUInt16LE(at));
    else if (type.kind === 'date') values[i] = Math.floor(Number(bytes.readBigInt64LE(at)) / 86_400_000);
    else if (type.kind === 'binary') values[i] = bytes.toString('latin1', at, at + width);
    else values[i] = signedOf(Buffer.from(bytes.subarray(at, at + width)).reverse());
  }
  return values;
}

/** The bytes of some rows of text, and the bounds of each row in them. */
function textBytes(arrow: DataType, buffers: Region[], start: number, end: number): [Buffer, Int32Array] {
  const bounds = new Int32Array(2 * (end - start));
  if (arrow.typeId === ARROW.utf8View || arrow.typeId === ARROW.binaryView) {
    const views = buffers[1](16 * start, 16 * end);
    const pieces = [views];
    for (let i = 0, size = views.length; i < end - start; i++) {
      const [length, buffer, offset] = [0, 8, 12].map((field) => views.readInt32LE(16 * i + field));
      // Up to 12 bytes lie in the view itself.
      bounds[2 * i] = length <= 12 ? 16 * i + 4 : size;
      bounds[2 * i + 1] = bounds[2 * i] + length;
      if (length <= 12) continue;
      checkUnpackedSize((size += length), 'a column of one batch', 'write it with plain strings');
      pieces.push(buffers[2 + buffer](offset, offset + length));
    }
    return [Buffer.concat(pieces), bounds];
  }
  const width = arrow.typeId === ARROW.largeUtf8 || arrow.typeId === ARROW.largeBinary ? 8 : 4;
  const stored = buffers[1](width * start, width * (end + 1));
  const offsets = integers(stored, width, true);
  for (let i = 0; i < end - start; i++) {
    bounds[2 * i] = offsets[i] - offsets[0];
    bounds[2 * i + 1] = offsets[i + 1] - offsets[0];
    if (bounds[2 * i] > bounds[2 * i + 1]) throw new RangeError('offsets descend');
  }
  const first = stored.readIntLE(0, Math.min(width, 6));
  return [buffers[2](first, first + bounds.at(-1)!), bounds];
}

interface Stored {
  readonly type: DataType;
  readonly nulls: number;
  readonly buffers: Region[];
}

function readColumn(stored: Stored, start: number, end: number, known: ReadonlyMap<number, TableColumn>): TableColumn {
  const { type: arrow, nulls, buffers } = stored;
  const [type, count] = [typeOfArrow(arrow), end - start];
  if (arrow.typeId === ARROW.null || count === 0)
    return { type, values: emptyValues(type, 0), codes: new Int32Array(count).fill(NULL) };
  const bits = (region: Region): Uint8Array => unpackedBits(region(start >> 3, (end + 7) >> 3), start & 7, count);
  const valid = nulls === 0 ? undefined : bits(buffers[0]);
  if (arrow.typeId === ARROW.dictionary) {
    const width = widthOf(arrow.indices);
    const codes = integers(buffers[1](width * start, width * end), width, arrow.indices.signed);
    for (let i = 0; valid && i < count; i++) if (!valid[i]) codes[i] = NULL;
    const dictionary = known.get(arrow.id) ?? { type, values: emptyValues(type, 0) };
    const entries = rowsOf(dictionary);
    for (let i = 0; i < count; i++)
      if (codes[i] >= entries || codes[i] < NULL) throw new RangeError('a code is too large');
    return selectRows(dictionary, codes);
  }
  if ((type.kind === 'text' || type.kind === 'binary') && arrow.typeId !== ARROW.fixedBinary) {
    const [bytes, bounds] = textBytes(arrow, buffers, start, end);
    for (let i = 0; valid && i < count; i++) if (!valid[i]) bounds[2 * i] = NULL;
    const coder = new TextCoder(count);
    coder.addAll(new CellBytes(bytes, type.kind === 'binary'), bounds, 0, 2, count);
    return coder.finish(type);
  }
  const values =
    type.kind === 'boolean'
      ? bits(buffers[1])
      : fixedValues(arrow, buffers[1](widthOf(arrow) * start, widthOf(arrow) * end), count);
  return { type, values, codes: valid && counting(count).map((i) => (valid[i] ? i : NULL)) };
}

function storedColumns(open: OpenFile, message: Message, batch: Records, types: readonly DataType[]): Stored[] {
  const regions = regionsOf(open, message, batch);
  const at = { node: 0, buffer: 0, variadic: 0 };
  return types.map((type) => {
    const [{ length, nullCount }, first] = [batch.nodes[at.node], at.buffer];
    if (length !== batch.length || length < 0) throw new RangeError('the columns differ in length');
    skip(type, at, batch, message.version);
    return { type, nulls: nullCount, buffers: regions.slice(first, at.buffer) };
  });
}

function* readBatches(file: string, { fields }: Schema, first: number, request: Request): Generator<Batch> {
  const types = fields.map(({ type }) => type);
  const coded = request.columns.map(({ col }) => types[col]).filter((type) => type.typeId === ARROW.dictionary);
  const known = new Map<number, TableColumn>();
  const open = new OpenFile(file);
  let done = 0;
  const step = <T>(work: () => T): T => decoding(FORMAT, `the batch from row ${done + 1}`, work);
  function addDictionary(message: Message): void {
    const { id, data, isDelta } = message.decode(dictionaries().decodeDictionaryBatch);
    const type = coded.find((each) => each.id === id);
    if (!type) return;
    checkUnpackedSize(8 * data.length, 'a dictionary', 'write the column without one');
    const added = readColumn(storedColumns(open, message, data, [type.dictionary])[0], 0, data.length, known);
    known.set(id, isDelta && rowsOf(known.get(id)!) > 0 ? joinColumns([known.get(id)!, added]) : added);
  }
  try {
    for (let position = first, message; (message = step(() => messageAt(open, position))); position = message.end) {
      const current = message;
      if (current.kind === MESSAGE.dictionary) step(() => addDictionary(current));
      if (current.kind === MESSAGE.dictionary) continue;
      if (current.kind !== MESSAGE.records) throw damaged(FORMAT, `no batch follows row ${done}`);
      const batch = step(() => current.decode(records().decodeRecordBatch));
      const stored = step(() => storedColumns(open, current, batch, types));
      for (let start = 0, end; start < batch.length; start = end) {
        const stop = (end = Math.min(batch.length, start + request.rows));
        const columns = request.columns.map(({ col }) => step(() => readColumn(stored[col], start, stop, known)));
        const places = placesFrom(done + 1, end - start);
        done += end - start;
        const share = (position + ((current.end - position) * end) / batch.length) / open.size;
        yield { file, rows: end - start, columns, places, faults: [], share };
      }
    }
  } finally {
    open.close();
  }
}

export function arrowPart(file: string): Part {
  return decoding(FORMAT, 'its schema', () => {
    const { kind, decode, end } = withOpenFile(file, firstMessage);
    if (kind !== MESSAGE.schema) throw damaged(FORMAT, 'it does not begin with its schema');
    const schema = decode(schemas().decodeSchema);
    if (schema.endianness)
      throw new InputError('its numbers are big-endian; write it on another machine, or as Parquet');
    const fields = schema.fields.map(({ name, type }) => ({ name: name ?? '', type: typeOfArrow(type) }));
    return partOfFields({
      file,
      format: 'arrow',
      fields,
      batches: (request) => readBatches(file, schema, end, request),
    });
  });
}
