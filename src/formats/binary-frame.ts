/**
 * SystemDS's binary frames: one record a band of rows. The key is its first row (a long, from 1). The value is its rows
 * and columns (ints) and whether names are left out; then for each column a type, its name and encoding, and an array.
 */
import { InputError } from '../errors.ts';
import { arrayOf } from '../memory.ts';
import { BLOCK_SIZE } from './binary-matrix.ts';
import { hashText, hashValue } from './cell-text.ts';
import { defaultName, joinCells, plainCells, sliceCells, type Cell, type Column, type ColumnType } from './column.ts';
import { bytesOnDisk } from './files.ts';
import { encodeJavaString, readJavaString } from './java-utf.ts';
import { checkSize, requiredSize, textEntry, type Metadata } from './metadata.ts';
import { damaged, encodeRecords, ints, readRecords, type Cursor } from './sequence-file.ts';
import { COLUMN_TYPES, parseSchema, type TableData } from './table.ts';

const classes = { key: 'org.apache.hadoop.io.LongWritable', value: 'org.apache.sysds.runtime.frame.data.FrameBlock' };

/** A column of missing values takes no room in the file, but does in memory. */
const MOST_UNSTORED_CELLS = 2 ** 24;

interface Codec {
  /** The numbers that SystemDS gives the column's type and its kind of array. */
  readonly typeCode: number;
  readonly arrayCode: number;
  readonly read: (cursor: Cursor) => Cell;
  readonly encode: (cell: Cell) => Uint8Array;
}

function fixed(size: number, write: (bytes: Buffer, cell: Cell) => void): Codec['encode'] {
  return (cell) => {
    const bytes = Buffer.allocUnsafe(size);
    write(bytes, cell);
    return bytes;
  };
}

const encodeLong = fixed(8, (bytes, cell) => bytes.writeBigInt64BE(BigInt.asIntN(64, BigInt(cell ?? 0))));

const codecs: Readonly<Record<ColumnType, Codec>> = {
  // An empty string and a missing one are stored alike.
  string: {
    typeCode: 8,
    arrayCode: 0,
    read: (cursor) => readJavaString(cursor) || null,
    encode: (cell) => encodeJavaString(String(cell ?? '')),
  },
  boolean: {
    typeCode: 7,
    arrayCode: 1,
    read: (cursor) => cursor.byte() !== 0,
    encode: (cell) => Uint8Array.of(cell ? 1 : 0),
  },
  int32: { typeCode: 5, arrayCode: 3, read: (cursor) => cursor.int(), encode: (cell) => ints(Number(cell) | 0) },
  int64: { typeCode: 6, arrayCode: 4, read: (cursor) => cursor.long(), encode: encodeLong },
  fp32: {
    typeCode: 3,
    arrayCode: 5,
    read: (cursor) => cursor.float(),
    encode: fixed(4, (bytes, cell) => bytes.writeFloatBE(Number(cell))),
  },
  fp64: {
    typeCode: 4,
    arrayCode: 6,
    read: (cursor) => cursor.double(),
    encode: fixed(8, (bytes, cell) => bytes.writeDoubleBE(Number(cell))),
  },
  character: {
    typeCode: 12,
    arrayCode: 7,
    read: (cursor) => String.fromCharCode(cursor.ushort()),
    encode: fixed(2, (bytes, cell) => bytes.writeUInt16BE(String(cell ?? '').charCodeAt(0) || 0)),
  },
  hash64: {
    typeCode: 10,
    arrayCode: 11,
    read: (cursor) => hashText('hash64', cursor.bytes(8).readBigInt64BE()),
    encode: fixed(8, (bytes, cell) => bytes.writeBigInt64BE(hashValue('hash64', String(cell ?? 0)))),
  },
  hash32: {
    typeCode: 11,
    arrayCode: 12,
    read: (cursor) => hashText('hash32', BigInt(cursor.int())),
    encode: (cell) => ints(Number(hashValue('hash32', String(cell ?? 0)))),
  },
};

const TYPES_BY_CODE: ReadonlyMap<number, ColumnType> = new Map([
  // UINT4 and UINT8, whose arrays are those of INT32.
  [1, 'int32'],
  [2, 'int32'],
  ...COLUMN_TYPES.map((type) => [codecs[type].typeCode, type] as const),
]);

/** Arrays that are not a plain run of cells. */
const ArrayCode = { bits: 2, ragged: 8, optional: 9 } as const;

function readArray(cursor: Cursor, count: number, depth = 0): Cell[] {
  const code = cursor.byte();
  if (depth > 2) throw damaged('a column is nested too deeply');
  if (code === ArrayCode.optional) {
    const [values, present] = [readArray(cursor, count, depth + 1), readArray(cursor, count, depth + 1)];
    return values.map((value, row) => (present[row] ? value : null));
  }
  if (code === ArrayCode.ragged) {
    if (cursor.int() !== count) throw damaged('a column has the wrong length');
    const values = readArray(cursor, cursor.int(), depth + 1);
    return arrayOf(count, (row) => values[row] ?? null);
  }
  if (code === ArrayCode.bits) {
    const [size, words] = [cursor.int(), cursor.bytes(8 * cursor.int())];
    if (size !== count || 8 * words.length < count) throw damaged('a column has the wrong length');
    // Bits count from the low end of big-endian longs.
    return arrayOf(count, (row) => ((words[(row >> 3) ^ 7] >> (row & 7)) & 1) === 1);
  }
  const codec = Object.values(codecs).find(({ arrayCode }) => arrayCode === code);
  if (!codec) throw new InputError('it has a compressed column, which only SystemDS reads; write it as csv');
  if (codec === codecs.string) cursor.long();
  if (count < 0 || count > cursor.remaining) throw damaged('a column has the wrong length');
  return arrayOf(count, () => codec.read(cursor));
}

function readColumn(cursor: Cursor, index: number, rows: number, named: boolean): Column {
  // The code is negative where the column has no array.
  const code = cursor.byte();
  const type = TYPES_BY_CODE.get(Math.abs(code));
  if (!type) throw new InputError(`column ${index + 1} has a type that only SystemDS reads; write the frame as csv`);
  const name = named ? readJavaString(cursor) : defaultName(index);
  const [distinct, missing] = named ? [cursor.long(), readJavaString(cursor)] : [-1, ''];
  const values = code > 0 && rows > 0 ? readArray(cursor, rows) : arrayOf(rows, () => null);
  return { name, type, values, ...((distinct > 0 || missing !== '') && { encoding: { distinct, missing } }) };
}

export function readBinaryFrame(file: string, metadata: Metadata): TableData {
  const size = requiredSize(metadata);
  // A stored cell takes at least a bit.
  if (Math.max(size.rows, 1) * size.cols > 8 * bytesOnDisk(file) + MOST_UNSTORED_CELLS) {
    throw new InputError(`it is too small for the stated size of ${size.rows} x ${size.cols}`);
  }
  const bands: { top: number; rows: number; columns: Column[] }[] = [];
  for (const [key, value] of readRecords(file, classes)) {
    const [top, rows, cols, named] = [key.long() - 1, value.int(), value.int(), value.byte() === 0];
    key.end();
    if (top < 0 || rows < 0 || top + rows > size.rows || cols !== size.cols || cols > value.remaining) {
      throw new InputError(`its block at row ${top + 1} does not fit the stated size of ${size.rows} x ${size.cols}`);
    }
    bands.push({ top, rows, columns: Array.from({ length: cols }, (_, j) => readColumn(value, j, rows, named)) });
    value.end();
  }

  bands.sort((a, b) => a.top - b.top || b.rows - a.rows);
  let rows = 0;
  for (const band of bands) {
    if (band.rows > 0 && band.top !== rows) throw damaged(`the rows from ${rows + 1} are missing or occur twice`);
    rows += band.rows;
  }
  checkSize(metadata, rows, size.cols);
  const heads =
    bands[0]?.columns ??
    parseSchema(textEntry(metadata, 'schema'), size.cols).map((type, j) => ({ name: defaultName(j), type }));
  const columns = heads.map((head, j) => ({
    ...head,
    values: joinCells(bands.map((band) => plainCells(band.columns[j].values))),
  }));
  return { kind: 'table', rows, columns };
}

function encodeArray(type: ColumnType, values: readonly Cell[]): Uint8Array[] {
  const cells = Buffer.concat(values.map((cell) => codecs[type].encode(cell)));
  const code = Uint8Array.of(codecs[type].arrayCode);
  // Strings begin with their size in Java's memory, which SystemDS takes as an estimate.
  if (type === 'string') return [code, encodeLong(cells.length + 48 * values.length), cells];
  if (!values.includes(null)) return [code, cells];
  const present = values.map((cell) => cell !== null);
  return [Uint8Array.of(ArrayCode.optional), code, cells, ...encodeArray('boolean', present)];
}

function* bandRecords({ rows, columns }: TableData): Generator<[Uint8Array, Uint8Array[]]> {
  const named = columns.some(({ name, encoding }, j) => encoding !== undefined || name !== defaultName(j));
  for (let top = 0; top === 0 || top < rows; top += BLOCK_SIZE) {
    const count = Math.min(BLOCK_SIZE, rows - top);
    const pieces = columns.flatMap(({ name, type, values, encoding = { distinct: -1, missing: '' } }) => [
      Uint8Array.of(codecs[type].typeCode),
      ...(named ? [encodeJavaString(name), encodeLong(encoding.distinct), encodeJavaString(encoding.missing)] : []),
      ...(count > 0 ? encodeArray(type, plainCells(sliceCells(values, top, top + count))) : []),
    ]);
    yield [ints(0, top + 1), [ints(count, columns.length), Uint8Array.of(named ? 0 : 1), Buffer.concat(pieces)]];
  }
}

export function encodeBinaryFrame(table: TableData): Iterable<Uint8Array> {
  return encodeRecords(classes, bandRecords(table));
}
