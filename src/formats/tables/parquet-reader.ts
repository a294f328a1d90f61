/** Parquet files, a page at a time, so that memory does not grow with a row group. */
import { crc32 } from 'node:zlib';
import type { ColumnMetaData, FileMetaData, PageHeader } from 'hyparquet';
import { InputError } from '../../errors.ts';
import { lazyPackage } from '../../runtime/lazy-package.ts';
import { expand } from './codecs.ts';
import { joinColumns, rowsOf, sliceColumn, type TableColumn, type Values } from './columns.ts';
import { decodeDictionary, decodePage, readerOf, type ColumnSchema, type DataPage } from './parquet-pages.ts';
import { typeOfElement } from './parquet-types.ts';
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
import { OpenFile, withOpenFile } from './stored-values.ts';

const footers = lazyPackage<typeof import('hyparquet/src/metadata.js')>('hyparquet/src/metadata.js');
const headers = lazyPackage<typeof import('hyparquet/src/column.js')>('hyparquet/src/column.js');

const FORMAT = 'Parquet';
const SMALLER_PAGES = 'write the file with smaller pages';

/** A column at the top of the schema. `chunk` is its place among the chunks of a row group, which are the leaves. */
interface TopColumn extends ColumnSchema {
  readonly chunk: number;
}

function readFooter(open: OpenFile): FileMetaData {
  const tail = open.read(Math.max(open.size - 8, 0), Math.min(open.size, 8));
  if (tail.toString('latin1', 4) === 'PARE') throw new InputError('it is encrypted; write it without encryption');
  if (tail.toString('latin1', 4) !== 'PAR1') throw damaged(FORMAT, 'it does not end with its footer');
  return decoding(FORMAT, 'its footer', () => {
    const length = tail.readUInt32LE(0) + 8;
    return footers().parquetMetadata(open.read(open.size - length, length), { geoparquet: false });
  });
}

function topColumns({ schema }: FileMetaData): TopColumn[] {
  const columns: TopColumn[] = [];
  for (let at = 1, chunk = 0; at < schema.length;) {
    columns.push({ element: schema[at], type: typeOfElement(schema[at]), chunk });
    for (let open = 1; open > 0; at++) {
      open += (schema[at].num_children ?? 0) - 1;
      if (schema[at].type !== undefined) chunk++;
    }
  }
  return columns;
}

/** The values of one column in one row group. */
class ChunkReader {
  readonly #open: OpenFile;
  readonly #schema: ColumnSchema;
  readonly #chunk: ColumnMetaData;
  #position: number;
  #dictionary: Values | undefined;
  /** What is left of the last page. */
  #rest: TableColumn | undefined;
  #unread: number;

  constructor(open: OpenFile, schema: ColumnSchema, chunk: ColumnMetaData, rows: number) {
    const starts = [chunk.dictionary_page_offset, chunk.data_page_offset].map(Number).filter((start) => start > 0);
    [this.#open, this.#schema, this.#chunk, this.#unread] = [open, schema, chunk, rows];
    this.#position = Math.min(...starts);
  }

  /** The rows up to the end of the page. */
  get ahead(): number {
    return rowsOf((this.#rest ??= this.#nextPage()));
  }

  take(rows: number): TableColumn {
    const pieces: TableColumn[] = [];
    for (let needed = rows; needed > 0;) {
      const page = this.#rest ?? this.#nextPage();
      const count = Math.min(needed, rowsOf(page));
      pieces.push(sliceColumn(page, 0, count));
      this.#rest = count < rowsOf(page) ? sliceColumn(page, count, rowsOf(page)) : undefined;
      needed -= count;
    }
    return joinColumns(pieces);
  }

  /** A header does not say how long it is, and statistics can make it long. */
  #nextHeader(): PageHeader {
    const left = this.#open.size - this.#position;
    for (let length = 1024; ; length *= 16) {
      const reader = readerOf(this.#open.read(this.#position, Math.min(length, left)));
      try {
        const header = headers().parquetHeader(reader);
        if (reader.offset >= reader.view.byteLength) throw new RangeError('the header does not end');
        this.#position += reader.offset;
        return header;
      } catch (error) {
        if (length >= Math.min(left, 2 ** 24)) throw error;
      }
    }
  }

  #nextPage(): TableColumn {
    for (;;) {
      const header = this.#nextHeader();
      const { name } = this.#schema.element;
      const own = header.dictionary_page_header ?? header.data_page_header ?? header.data_page_header_v2;
      const size = header.uncompressed_page_size;
      checkUnpackedSize(Math.max(size, 8 * (own?.num_values ?? 0)), `a page of column "${name}"`, SMALLER_PAGES);
      const stored = this.#open.borrow(this.#position, header.compressed_page_size);
      this.#position += stored.length;
      if (header.crc !== undefined && crc32(stored) !== header.crc >>> 0)
        throw damaged(FORMAT, `a page of column "${name}" fails its checksum`);
      if (header.type === 'DICTIONARY_PAGE')
        this.#dictionary = decodeDictionary(this.#schema, expand(this.#chunk.codec, stored, size), own!.num_values);
      else if (header.type !== 'INDEX_PAGE') {
        if (!((this.#unread -= own!.num_values) >= 0)) throw new RangeError('it has more rows than its row group');
        return decodePage(this.#schema, this.#dataPage(header, stored), this.#dictionary);
      }
    }
  }

  #dataPage(header: PageHeader, stored: Buffer): DataPage {
    const { data_page_header: first, data_page_header_v2: second, uncompressed_page_size: size } = header;
    const isOptional = this.#schema.element.repetition_type === 'OPTIONAL';
    const { num_values: rows, encoding } = (first ?? second)!;
    if (second) {
      // Version 2 leaves its levels uncompressed.
      const start = second.repetition_levels_byte_length;
      const end = start + second.definition_levels_byte_length;
      const bytes = expand(second.is_compressed ? this.#chunk.codec : 'UNCOMPRESSED', stored.subarray(end), size - end);
      return { rows, encoding, levels: isOptional ? stored.subarray(start, end) : undefined, bytes };
    }
    const bytes = expand(this.#chunk.codec, stored, size);
    if (isOptional && first!.definition_level_encoding !== 'RLE')
      throw new InputError('its nulls have the encoding BIT_PACKED, which Parquet has withdrawn; write it again');
    const end = isOptional ? 4 + bytes.readUInt32LE(0) : 0;
    return { rows, encoding, levels: isOptional ? bytes.subarray(4, end) : undefined, bytes: bytes.subarray(end) };
  }
}

function* readBatches(file: string, footer: FileMetaData, top: TopColumn[], request: Request): Generator<Batch> {
  const wanted = [...new Set(request.columns.map(({ col }) => col))];
  const open = new OpenFile(file);
  try {
    let done = 0;
    for (const group of footer.row_groups) {
      const groupRows = Number(group.num_rows);
      const readers = new Map<number, ChunkReader>();
      const withReader = <T>(col: number, use: (reader: ChunkReader) => T): T =>
        decoding(FORMAT, `column "${top[col].element.name}", from row ${done + 1},`, () => {
          if (!readers.has(col))
            readers.set(col, new ChunkReader(open, top[col], group.columns[top[col].chunk].meta_data!, groupRows));
          return use(readers.get(col)!);
        });
      for (let left = groupRows; left > 0;) {
        // The pages of most columns end at the same rows, and a batch that ends there too needs no copy.
        const ahead = wanted.map((col) => withReader(col, (reader) => reader.ahead)).sort((a, b) => a - b)[
          wanted.length >> 1
        ];
        const rows = Math.min(left, request.rows, 4 * ahead >= request.rows ? ahead : Infinity);
        const read = new Map(wanted.map((col) => [col, withReader(col, (reader) => reader.take(rows))]));
        const columns = request.columns.map(({ col }) => read.get(col)!);
        const places = placesFrom(done + 1, rows);
        [done, left] = [done + rows, left - rows];
        yield { file, rows, columns, places, faults: [], share: done / Number(footer.num_rows) };
      }
    }
  } finally {
    open.close();
  }
}

export function parquetPart(file: string): Part {
  const footer = withOpenFile(file, readFooter);
  const top = decoding(FORMAT, 'its schema', () => {
    const counts = footer.row_groups.map((group) => group.num_rows);
    if (counts.some((rows) => rows < 0) || counts.reduce((sum, rows) => sum + rows, 0n) !== footer.num_rows)
      throw damaged(FORMAT, 'its row groups do not add up to its rows');
    return topColumns(footer);
  });
  const fields = top.map(({ element, type }) => ({ name: element.name ?? '', type }));
  return partOfFields({
    file,
    format: 'parquet',
    fields,
    batches: (request) => readBatches(file, footer, top, request),
  });
}
