/** The one writer of tables. A file's name gives its format, and it replaces the old file only once it is whole. */
import fs from 'node:fs';
import path from 'node:path';
import { temporaryFolder } from '../../temporary-folder.ts';
import { aboutFile, moveIntoPlace } from '../files.ts';
import { arrowEncoder } from './arrow-writer.ts';
import type { Field, TableColumn } from './columns.ts';
import { parquetEncoder } from './parquet-writer.ts';
import { delimitedEncoder, jsonLinesEncoder } from './text-writer.ts';

export interface TableWriter {
  /** One column for each field, all of one length. */
  write(columns: readonly TableColumn[]): void;
  finish(): void;
}

/** Takes the next bytes of a file. They are valid only until it returns. */
export type Emit = (bytes: Uint8Array) => void;

export type TableFormat = 'csv' | 'tsv' | 'jsonl' | 'parquet' | 'arrow';

const ENCODERS: Readonly<Record<TableFormat, (fields: readonly Field[], emit: Emit) => TableWriter>> = {
  csv: (fields, emit) => delimitedEncoder(fields, emit, ','),
  tsv: (fields, emit) => delimitedEncoder(fields, emit, '\t'),
  jsonl: jsonLinesEncoder,
  parquet: parquetEncoder,
  arrow: arrowEncoder,
};

const OTHER_NAMES: Readonly<Record<string, TableFormat>> = { ndjson: 'jsonl', feather: 'arrow' };

export function tableFormatOf(file: string): TableFormat | undefined {
  const [, text, binary] =
    /\.(?:(csv|tsv|jsonl|ndjson)(?:\.gz)?|(parquet|arrow|feather))$/.exec(file.toLowerCase()) ?? [];
  return OTHER_NAMES[text ?? binary] ?? text ?? binary;
}

/** Parquet and Arrow take no column of mixed types: `typedFields` and `narrowedTo` give it one. */
export function encodeTable(format: TableFormat, fields: readonly Field[], emit: Emit): TableWriter {
  return ENCODERS[format](fields, emit);
}

export interface TableFileWriter extends TableWriter {
  /** Removes what is not finished. It is to be called in any case. */
  close(): void;
}

/** Where the bytes of a table go until it is whole. Any thread may write there. */
export interface Destination {
  readonly file: string;
  readonly format: TableFormat;
  readonly descriptor: number;
}

export interface StagedTable extends Destination {
  /** Replaces the old file. */
  commit(): void;
  /** Removes what is not committed. It is to be called in any case. */
  close(): void;
}

export function stageTable(file: string, format = tableFormatOf(file)!): StagedTable {
  return aboutFile(file, () => {
    fs.mkdirSync(path.dirname(file), { recursive: true });
    // Beside the output, since the system's temporary folder may lie in memory.
    const folder = temporaryFolder(path.dirname(file));
    const staged = path.join(folder.path, 'table');
    const descriptor = fs.openSync(staged, 'w');
    let isOpen = true;
    function closeFile(): void {
      if (isOpen) fs.closeSync(descriptor);
      isOpen = false;
    }
    return {
      file,
      format,
      descriptor,
      commit: () =>
        aboutFile(file, () => {
          closeFile();
          moveIntoPlace(staged, file);
        }),
      close() {
        closeFile();
        folder.remove();
      },
    };
  });
}

export function writerTo({ file, format, descriptor }: Destination, fields: readonly Field[]): TableWriter {
  // Members of a gzip file may simply follow each other.
  const pack = (bytes: Uint8Array): Uint8Array =>
    /\.gz$/i.test(file) ? process.getBuiltinModule('node:zlib').gzipSync(bytes, { level: 4 }) : bytes;
  const encoder = aboutFile(file, () =>
    encodeTable(format, fields, (bytes) => fs.writeFileSync(descriptor, pack(bytes))),
  );
  return {
    write: (columns) => aboutFile(file, () => encoder.write(columns)),
    finish: () => aboutFile(file, () => encoder.finish()),
  };
}

export function createTable(file: string, fields: readonly Field[], format?: TableFormat): TableFileWriter {
  const staged = stageTable(file, format);
  try {
    const writer = writerTo(staged, fields);
    function finish(): void {
      writer.finish();
      staged.commit();
    }
    return { ...writer, finish, close: () => staged.close() };
  } catch (error) {
    staged.close();
    throw error;
  }
}
