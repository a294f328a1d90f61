/** From what a user names to the files of a table: files, folders of parts, partitioned folders, and pipes. */
import fs from 'node:fs';
import path from 'node:path';
import { InputError } from '../../errors.ts';
import { temporaryFolder } from '../../temporary-folder.ts';
import { aboutFile, partsOf, readStart } from '../files.ts';
import { openTextTable, type Expectation } from '../table-file.ts';
import { readLines } from '../text.ts';
import { arrowPart } from './arrow-reader.ts';
import { csvPart } from './csv-reader.ts';
import { jsonLinesPart } from './json-lines-reader.ts';
import { parquetPart } from './parquet-reader.ts';
import type { Part } from './part.ts';
import { TextMeter } from './text-meter.ts';
import { xlsxPart } from './xlsx-reader.ts';

export interface Source {
  readonly path: string;
  /** What messages call it. */
  readonly name: string;
  /** From the folders above it that are named `key=value`. */
  readonly partition: readonly (readonly [key: string, value: string | null])[];
}

const TABLE_NAME = /\.(?:csv|tsv|tab|psv|txt|dat|data|parquet|parq|pq|arrows?|feather|ipc|jsonl?|ndjson|xls[xm]?|gz)$/i;
/** These keep files that are no longer part of the table, and a log that says which. */
const TABLE_LOGS = [
  ['_delta_log', 'Delta Lake'],
  ['.hoodie', 'Hudi'],
  ['metadata/version-hint.text', 'Iceberg'],
] as const;

const isStandardInput = (name: string): boolean => name === '-' || name === '/dev/stdin';

/** Whether a name stands for a table, as opposed to an array or a model. Parts and pipes often have no extension. */
export function isTableName(name: string): boolean {
  if (isStandardInput(name) || TABLE_NAME.test(name)) return true;
  const status = fs.statSync(name, { throwIfNoEntry: false });
  return status !== undefined && !/\.np[yz]$/i.test(name) && (!status.isFile() || path.extname(name) === '');
}

function readWaiting(descriptor: number, buffer: Buffer): number {
  for (;;) {
    try {
      return fs.readSync(descriptor, buffer);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === 'EOF') return 0;
      if (code !== 'EAGAIN') throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
    }
  }
}

/** A table is read more than once, and Parquet from its end, so what a pipe brings is kept in a file until we exit. */
function spooled(name: string): string {
  const copy = path.join(temporaryFolder().path, 'table');
  const [from, to] = [isStandardInput(name) ? 0 : fs.openSync(name, 'r'), fs.openSync(copy, 'w')];
  try {
    const buffer = Buffer.allocUnsafe(1 << 20);
    for (let count; (count = readWaiting(from, buffer)) > 0;) fs.writeFileSync(to, buffer.subarray(0, count));
  } finally {
    for (const descriptor of [from, to]) if (descriptor !== 0) fs.closeSync(descriptor);
  }
  return copy;
}

/** Hive and Spark write awkward characters as %XX, and pyarrow all but ASCII. */
function unescaped(text: string): string {
  return text.replace(/(?:%[\da-f]{2})+/gi, (codes) => Buffer.from(codes.replaceAll('%', ''), 'hex').toString());
}

function sourcesIn(folder: string, partition: Source['partition']): Source[] {
  const log = TABLE_LOGS.find(([name]) => fs.existsSync(path.join(folder, name)));
  if (log)
    throw new InputError(`it is a table of ${log[1]}, which keeps deleted rows in its files; export it as Parquet`);
  return partsOf(folder).flatMap((entry) =>
    aboutFile(entry, () => {
      if (!fs.statSync(entry).isDirectory())
        return /\.(?:mtd|crc)$/.test(entry) ? [] : [{ path: entry, name: entry, partition }];
      const [, key, value] = /^([^=]+)=(.*)$/s.exec(path.basename(entry)) ?? [];
      if (key === undefined) return sourcesIn(entry, partition);
      const pair = [unescaped(key), value === '__HIVE_DEFAULT_PARTITION__' ? null : unescaped(value)] as const;
      return sourcesIn(entry, [...partition, pair]);
    }),
  );
}

/** The files of a table, in their order. `-` is standard input, which this reads to its end. */
export function sourcesOf(names: readonly string[]): Source[] {
  return names.flatMap((given) => {
    const name = isStandardInput(given) ? 'standard input' : given;
    return aboutFile(name, () => {
      const status = isStandardInput(given) ? undefined : fs.statSync(given);
      if (!status?.isDirectory()) return [{ path: status?.isFile() ? given : spooled(given), name, partition: [] }];
      const sources = sourcesIn(given, []);
      if (sources.length === 0) throw new InputError('the folder has no parts');
      return sources;
    });
  });
}

/** The first line that is neither blank nor a Markdown fence. */
function firstLine(file: string): string {
  for (const lines of readLines(file, new TextMeter(file).count)) {
    const line = lines.find((each) => !/^\s*$|^(?:```|~~~)/.test(each));
    if (line !== undefined) return line.trim();
  }
  return '';
}

/** By the first bytes, in hexadecimal. A header of CSV may begin with the same letters, but with no control character. */
const REFUSED: readonly (readonly [start: RegExp, what: string])[] = [
  [/^d0cf11e0/, 'a workbook in the old xls format, or one with a password; save it as xlsx or CSV'],
  [/^46454131(?:00|$)/, 'a Feather file of version 1; write it with version 2'],
  [/^4f5243[01]/, 'an ORC file; write it as Parquet'],
  [/^4f626a01/, 'an Avro file; write it as Parquet'],
];

/** Opens one file of a table. Its first bytes tell the format. */
export function openPart(file: string, expectation: Expectation): Part {
  const start = readStart(file, 8).toString('hex');
  const refused = REFUSED.find(([pattern]) => pattern.test(start));
  if (refused) throw new InputError(`it is ${refused[1]}`);
  // PAR1 and the first byte of a page or of the footer. An encrypted file begins with PARE.
  if (/^50415231(?:1|$)/.test(start) || (start.startsWith('504152') && /\.parquet$/i.test(file)))
    return parquetPart(file);
  if (/^(?:4152524f573100|ffffffff)/.test(start)) return arrowPart(file);
  if (start.startsWith('504b0304')) return xlsxPart(file, expectation);
  const claimed = /\.(parquet|arrow|feather|xlsx)$/i.exec(file)?.[1];
  if (claimed && start !== '')
    throw new InputError(`it does not begin as ${claimed} files do; it is damaged, or has the wrong name`);
  const line = firstLine(file);
  if (/^\[\s*(?:\{|$)/.test(line)) throw new InputError('it is one JSON array; write one object a line, as JSON Lines');
  if (/^\{\s*(?:["}]|$)/.test(line) || /\.(?:jsonl?|ndjson)(?:\.gz)?$/i.test(file))
    return jsonLinesPart(file, expectation.everyColumn ?? false);
  return csvPart(openTextTable(file, { ...expectation, mayBeEmpty: true }));
}
