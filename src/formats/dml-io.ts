import fs from 'node:fs';
import path from 'node:path';
import type { ScalarData } from '../data.ts';
import { InputError } from '../errors.ts';
import { encodeBinaryFrame, readBinaryFrame } from './binary-frame.ts';
import { BLOCK_SIZE, encodeBinaryMatrix, readBinaryMatrix } from './binary-matrix.ts';
import { parseBoolean, parseInteger, parseNumber, type NumberFormat } from './cell-text.ts';
import * as coordinates from './coordinates.ts';
import type { Warn } from './csv-advice.ts';
import { csvMatrixLines, csvTableLines, dialectOf, readCsvMatrix, readCsvTable } from './csv.ts';
import { withNamesNoted, withNotedNames } from './encoder-names.ts';
import { aboutFile, partsOf, readStart, writeTogether, type Content, type Folder } from './files.ts';
import { encodeLines } from './lines.ts';
import { checkSize, encodeMetadata, metadataFileOf, readMetadata, textEntry, type Metadata } from './metadata.ts';
import { encodeParquetMatrix, encodeParquetTable, readParquetMatrix, readParquetTable } from './parquet.ts';
import { nonZeroCount, type AnyMatrixData } from './sparse.ts';
import type { TableData } from './table.ts';
import { readWholeText, startsWithText } from './text.ts';

export interface StoredList {
  readonly kind: 'list';
  readonly items: readonly StoredData[];
  readonly names: readonly (string | undefined)[];
}

export type StoredData = AnyMatrixData | TableData | ScalarData | StoredList;

/** In the name of an item's file, for an item that has no name. */
const UNNAMED = 'null';

type Encoder<T, Result> = (value: T, params: Metadata, formatNumber: NumberFormat) => Result;

interface Codec<T> {
  readonly read: (file: string, metadata: Metadata, formatNumber: NumberFormat, warn?: Warn) => T;
  readonly encode: Encoder<T, Content>;
}

function text<T>(read: Codec<T>['read'], lines: Encoder<T, Iterable<string>>): Codec<T> {
  return { read, encode: (value, params, formatNumber) => encodeLines(lines(value, params, formatNumber)) };
}

const matrixFormats: Readonly<Record<string, Codec<AnyMatrixData>>> = {
  binary: { read: readBinaryMatrix, encode: encodeBinaryMatrix },
  csv: text(readCsvMatrix, csvMatrixLines),
  text: text(coordinates.readIjvMatrix, coordinates.ijvMatrixLines),
  mm: text(coordinates.readMatrixMarket, coordinates.matrixMarketLines),
  libsvm: text(coordinates.readLibsvm, coordinates.libsvmLines),
  parquet: { read: readParquetMatrix, encode: encodeParquetMatrix },
};

const frameFormats: Readonly<Record<string, Codec<TableData>>> = {
  binary: { read: readBinaryFrame, encode: encodeBinaryFrame },
  csv: text(
    (file, metadata, format, warn) => withNotedNames(readCsvTable(file, metadata, format, warn), metadata),
    csvTableLines,
  ),
  text: text(coordinates.readIjvTable, coordinates.ijvTableLines),
  parquet: { read: readParquetTable, encode: encodeParquetTable },
};

function codecOf<T>(formats: Readonly<Record<string, Codec<T>>>, format: string): Codec<T> {
  if (Object.hasOwn(formats, format)) return formats[format];
  throw new InputError(`the format "${format}" is not supported for it; use ${Object.keys(formats).join(', ')}`);
}

/** SystemDS states `text` for the Matrix Market files that it writes, so that too is checked. */
function formatOf(file: string, stated: string | undefined): string {
  if (stated !== undefined && stated !== 'text') return stated;
  const [first] = partsOf(file);
  // What is read from a pipe is gone.
  const canPeek = first !== undefined && fs.statSync(first).isFile();
  if (canPeek && startsWithText(first, coordinates.MATRIX_MARKET)) return 'mm';
  if (stated) return stated;
  const start = canPeek ? readStart(first, 4).toString() : undefined;
  if (start === 'SEQ\x06') return 'binary';
  if (start === undefined ? /\.parquet\/?$/i.test(file) : start === 'PAR1' && !/\.csv$/i.test(file)) return 'parquet';
  return /\.csv(?:\.gz)?$/i.test(file) ? 'csv' : 'text';
}

function readScalar(file: string, metadata: Metadata): ScalarData {
  const content = readWholeText(file);
  const type = textEntry(metadata, 'value_type')?.toLowerCase() ?? 'double';
  if (type === 'string') return { kind: 'string', value: content.replace(/\n$/, '') };
  if (type === 'boolean') return { kind: 'boolean', value: parseBoolean(content.trim()) };
  if (type.startsWith('int')) return { kind: 'int', value: parseInteger(content.trim()) };
  return { kind: 'double', value: parseNumber(content.trim()) };
}

/** A list is a folder with a file `<position>_<name>` for each item, and a .mtd file for each. */
function readList(folder: string, metadata: Metadata, formatNumber: NumberFormat): StoredList {
  const files = partsOf(folder)
    .filter((file) => /^\d+_.*\.mtd$/.test(path.basename(file)))
    .map((file) => file.slice(0, -4));
  checkSize(metadata, files.length, 1);
  const names = files.map((file, i) => {
    const [position, ...words] = path.basename(file).split('_');
    if (Number(position) !== i) throw new InputError(`its item ${i} is missing or occurs twice`);
    return words.join('_') === UNNAMED ? undefined : words.join('_');
  });
  return { kind: 'list', items: files.map((file) => readDml(file, {}, formatNumber)), names };
}

/** DML's `read`. `params` are its named arguments, which go before the entries of the .mtd file. */
export function readDml(
  file: string,
  params: Metadata = {},
  formatNumber: NumberFormat = String,
  warn?: Warn,
): StoredData {
  const given = Object.entries(params).filter(([, value]) => value !== undefined && value !== -1);
  const stored = readMetadata(file);
  const metadata = { ...stored, ...Object.fromEntries(given) };
  return aboutFile(file, () => {
    const dataType = textEntry(metadata, 'data_type')?.toLowerCase() ?? 'matrix';
    if (dataType === 'scalar') return readScalar(file, metadata);
    if (dataType === 'list') return readList(file, metadata, formatNumber);
    const format = formatOf(file, textEntry(metadata, 'format')?.toLowerCase());
    // A binary file may leave out its blocks of zeros, so its own size does not show a size that is stated too large.
    if (
      format === 'binary' &&
      typeof stored?.rows === 'number' &&
      typeof stored.cols === 'number' &&
      Math.min(stored.rows, stored.cols) >= 0
    )
      checkSize(metadata, stored.rows, stored.cols);
    // These files show their own size, so -1 sets aside the size in the .mtd file.
    const unknown = ['rows', 'cols'].filter((key) => ['csv', 'parquet'].includes(format) && params[key] === -1);
    const entries = { ...metadata, ...Object.fromEntries(unknown.map((key) => [key, -1])) };
    // Whoever counted the rows for the .mtd file meant each of them.
    const isCounted = typeof stored?.rows === 'number' && stored.rows >= 0 && !unknown.includes('rows');
    const doubt = warn && !isCounted ? (text: string) => warn(`${file}: ${text}`) : undefined;
    if (dataType === 'matrix') return codecOf(matrixFormats, format).read(file, entries, formatNumber, doubt);
    if (dataType === 'frame') return codecOf(frameFormats, format).read(file, entries, formatNumber, doubt);
    throw new InputError(`the data_type "${dataType}" is not supported; use matrix, frame, scalar or list`);
  });
}

function formatEntries(format: string, params: Metadata): Metadata {
  const description = textEntry(params, 'description');
  if (format === 'libsvm') return { format, description, ...coordinates.libsvmSeparators(params) };
  if (format !== 'csv') return { format, description };
  const { header, sep } = dialectOf(params);
  return { format, description, header, sep };
}

export function itemFileOf(position: number, name: string | undefined): string {
  if (/[/\\\0]/.test(name ?? '')) throw new InputError(`the item name "${name}" cannot be part of a file's name`);
  return `${position}_${name ?? UNNAMED}`;
}

export function listMetadata(count: number, format: string): Metadata {
  return { data_type: 'list', value_type: 'unknown', rows: count, cols: 1, format };
}

function encodeList({ items, names }: StoredList, params: Metadata, formatNumber: NumberFormat): Folder {
  const entries = items.flatMap((item, i): [string, Content | Folder][] => {
    const file = itemFileOf(i, names[i]);
    const [content, metadata] = encodeValue(item, params, formatNumber);
    return [
      [file, content],
      [metadataFileOf(file), encodeMetadata(metadata)],
    ];
  });
  return { entries: new Map(entries) };
}

function encodeValue(value: StoredData, params: Metadata, formatNumber: NumberFormat): [Content | Folder, Metadata] {
  const format = textEntry(params, 'format')?.toLowerCase() ?? 'text';
  if (value.kind === 'list') {
    return [encodeList(value, params, formatNumber), listMetadata(value.items.length, format)];
  }
  if (value.kind === 'table') {
    const entries = formatEntries(format, format === 'csv' ? withNamesNoted(value, params) : params);
    const schema = value.columns.map(({ type }) => `${type.toUpperCase()},`).join('') || undefined;
    return [
      codecOf(frameFormats, format).encode(value, params, formatNumber),
      { data_type: 'frame', schema, rows: value.rows, cols: value.columns.length, ...entries },
    ];
  }
  if (value.kind === 'matrix' || value.kind === 'sparse') {
    const head = { data_type: 'matrix', value_type: 'double', rows: value.rows, cols: value.cols };
    const blocks = format === 'binary' && { rows_in_block: BLOCK_SIZE, cols_in_block: BLOCK_SIZE };
    return [
      codecOf(matrixFormats, format).encode(value, params, formatNumber),
      { ...head, ...blocks, nnz: nonZeroCount(value), ...formatEntries(format, params) },
    ];
  }
  const content = value.kind === 'double' ? formatNumber(value.value) : String(value.value);
  return [content, { data_type: 'scalar', value_type: value.kind, ...formatEntries('text', params) }];
}

/** DML's `write`: the data and its .mtd file. The same value always gives the same bytes. */
export function writeDml(file: string, value: StoredData, params: Metadata = {}, format: NumberFormat = String): void {
  const [content, metadata] = aboutFile(file, () => encodeValue(value, params, format));
  writeTogether([
    [file, content],
    [metadataFileOf(file), encodeMetadata(metadata)],
  ]);
}
