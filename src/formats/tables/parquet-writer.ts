/**
 * Writes Parquet with snappy. hyparquet-writer encodes the headers and the footer. Its own pages are made from arrays of
 * objects, so ours are made here, from dictionaries and codes as they are.
 */
import type { ColumnChunk, PageHeader, RowGroup, SchemaElement } from 'hyparquet';
import type { ByteWriter } from 'hyparquet-writer';
import { lazyPackage } from '../../runtime/lazy-package.ts';
import { compressSnappy } from './codecs.ts';
import {
  bytesOf,
  joinColumns,
  NULL,
  repeats,
  rowsOf,
  sliceColumn,
  valuesAt,
  withDistinctValues,
  type Field,
  type FieldType,
  type NumericValues,
  type TableColumn,
  type Values,
} from './columns.ts';
import { elementOf } from './parquet-types.ts';
import { packedBits, signedBytes } from './stored-values.ts';
import type { Emit, TableWriter } from './writer.ts';

const part = <T>(name: string): (() => T) => lazyPackage<T>(`hyparquet-writer/src/${name}.js`);
const byteWriters = part<typeof import('hyparquet-writer/src/bytewriter.js')>('bytewriter');
const pages = part<typeof import('hyparquet-writer/src/datapage.js')>('datapage');
const footers = part<typeof import('hyparquet-writer/src/metadata.js')>('metadata');

const MAGIC = Buffer.from('PAR1');
/** A row group ends with the batch that brings it to either. */
const GROUP = { rows: 2 ** 17, cells: 2 ** 22 };
const PAGE_ROWS = 2 ** 15;

function serialized(write: (writer: ByteWriter) => void): Uint8Array {
  const writer = new (byteWriters().ByteWriter)();
  write(writer);
  return new Uint8Array(writer.getBuffer());
}

function varint(value: number): number[] {
  return value < 0x80 ? [value] : [(value & 0x7f) | 0x80, ...varint(value >>> 7)];
}

/** One run of packed numbers, `width` bits each. They come in groups of 8. */
function packedRun(numbers: Int32Array, width: number): Buffer {
  const groups = Math.ceil(numbers.length / 8);
  const words = new Int32Array(Math.ceil((groups * width) / 4) + 1);
  for (let i = 0, bit = 0; i < numbers.length; i++, bit += width) {
    words[bit >> 5] |= numbers[i] << (bit & 31);
    if ((bit & 31) + width > 32) words[(bit >> 5) + 1] |= numbers[i] >>> (32 - (bit & 31));
  }
  return Buffer.concat([Buffer.from(varint(2 * groups + 1)), bytesOf(words).subarray(0, groups * width)]);
}

/** Which rows have a value, after the length of that. */
function levelsOf(rows: number, codes: Int32Array | undefined): Buffer {
  const runs = codes
    ? packedRun(
        codes.map((code) => Number(code !== NULL)),
        1,
      )
    : Buffer.from([...varint(2 * rows), 1]);
  return Buffer.concat([bytesOf(Int32Array.of(runs.length)), runs]);
}

function lengthsAndBytes(texts: readonly string[], encoding: 'utf8' | 'latin1'): Buffer {
  const bytes = Buffer.allocUnsafe(texts.reduce((sum, text) => sum + 4 + 3 * text.length, 0));
  let at = 0;
  for (const text of texts) {
    const length = bytes.write(text, at + 4, encoding);
    bytes.writeUInt32LE(length, at);
    at += 4 + length;
  }
  return bytes.subarray(0, at);
}

function plainBytes(type: FieldType, element: SchemaElement, values: Values): Buffer {
  if (type.kind === 'boolean') return packedBits(values.length, (i) => values[i] !== 0);
  if (type.kind === 'decimal')
    return Buffer.concat((values as bigint[]).map((value) => signedBytes(value, element.type_length!)));
  if (type.kind === 'uuid') return Buffer.from(values.join('').replaceAll('-', ''), 'hex');
  if (element.type === 'BYTE_ARRAY')
    return lengthsAndBytes(values as string[], type.kind === 'binary' ? 'latin1' : 'utf8');
  if (type.kind !== 'time' && type.kind !== 'timestamp') return bytesOf(values as NumericValues);
  // Parquet counts no seconds, and keeps a time in milliseconds in 32 bits.
  const counts = (values as BigInt64Array).map((count) => (type.unit === 's' ? 1000n * count : count));
  return bytesOf(element.type === 'INT32' ? Int32Array.from(counts, Number) : counts);
}

export function parquetEncoder(fields: readonly Field[], emit: Emit): TableWriter {
  const elements = fields.map(elementOf);
  const groups: RowGroup[] = [];
  let waiting: (readonly TableColumn[])[] = [];
  let [position, waitingRows] = [0, 0];
  function put(bytes: Uint8Array): void {
    emit(bytes);
    position += bytes.length;
  }

  /** Gives the size that the page has before compression. */
  function putPage(header: Pick<PageHeader, 'type'> & Partial<PageHeader>, bytes: Buffer, isPacked: boolean): number {
    const packed = isPacked ? compressSnappy(bytes) : bytes;
    const sizes = { uncompressed_page_size: bytes.length, compressed_page_size: packed.length };
    const head = serialized((writer) => pages().writePageHeader(writer, { ...header, ...sizes }));
    put(head);
    put(packed);
    return head.length + bytes.length;
  }

  function putChunk(joined: TableColumn, element: SchemaElement): ColumnChunk {
    const { type } = joined;
    const isCoded = repeats(joined) && type.kind !== 'boolean';
    const column = isCoded ? withDistinctValues(joined) : joined;
    const [start, rows] = [position, rowsOf(column)];
    const encoding = isCoded ? 'RLE_DICTIONARY' : 'PLAIN';
    const width = Math.max(1, 32 - Math.clz32(Math.max(column.values.length - 1, 0)));
    // Snappy finds nothing to save in floats that differ.
    const isPacked = isCoded || type.kind !== 'float';
    let size = 0;
    if (isCoded) {
      const header = { num_values: column.values.length, encoding: 'PLAIN' } as const;
      size += putPage(
        { type: 'DICTIONARY_PAGE', dictionary_page_header: header },
        plainBytes(type, element, column.values),
        isPacked,
      );
    }
    const dataStart = position;
    for (let first = 0; first < rows; first += PAGE_ROWS) {
      const page = sliceColumn(column, first, first + PAGE_ROWS);
      const withNulls = page.codes?.includes(NULL) ? page.codes : undefined;
      const present = withNulls?.filter((code) => code !== NULL) ?? page.codes;
      const body = isCoded
        ? [Buffer.of(width), packedRun(present!, width)]
        : [plainBytes(type, element, present ? valuesAt(page, present) : page.values)];
      const levels = { definition_level_encoding: 'RLE', repetition_level_encoding: 'RLE' } as const;
      size += putPage(
        { type: 'DATA_PAGE', data_page_header: { num_values: rowsOf(page), encoding, ...levels } },
        Buffer.concat([levelsOf(rowsOf(page), withNulls), ...body]),
        isPacked,
      );
    }
    return {
      file_offset: BigInt(start),
      meta_data: {
        type: element.type!,
        encodings: isCoded ? ['PLAIN', 'RLE', encoding] : ['PLAIN', 'RLE'],
        path_in_schema: [element.name],
        codec: isPacked ? 'SNAPPY' : 'UNCOMPRESSED',
        num_values: BigInt(rows),
        total_uncompressed_size: BigInt(size),
        total_compressed_size: BigInt(position - start),
        data_page_offset: BigInt(dataStart),
        dictionary_page_offset: isCoded ? BigInt(start) : undefined,
      },
    };
  }

  function putGroup(): void {
    if (waitingRows === 0) return;
    const columns = elements.map((element, k) => putChunk(joinColumns(waiting.map((batch) => batch[k])), element));
    const size = columns.reduce((sum, chunk) => sum + chunk.meta_data!.total_uncompressed_size, 0n);
    groups.push({ columns, total_byte_size: size, num_rows: BigInt(waitingRows) });
    [waiting, waitingRows] = [[], 0];
  }

  put(MAGIC);
  return {
    write(columns) {
      waiting.push(columns);
      waitingRows += rowsOf(columns[0]);
      if (waitingRows >= GROUP.rows || waitingRows * columns.length >= GROUP.cells) putGroup();
    },
    finish() {
      putGroup();
      const footer = {
        version: 2,
        schema: [{ name: 'schema', num_children: fields.length }, ...elements],
        num_rows: groups.reduce((sum, group) => sum + group.num_rows, 0n),
        row_groups: groups,
        created_by: 'onnx2sysds',
        metadata_length: 0,
      };
      put(serialized((writer) => footers().writeMetadata(writer, footer)));
      put(MAGIC);
    },
  };
}
