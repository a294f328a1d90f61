/** Looks at the start of a job's table, and decides who reads it: SystemDS, and then how, or else Spark. */
import fs from 'node:fs';
import path from 'node:path';
import { unescape } from 'node:querystring';
import { describeNames } from '../../binding/describe.ts';
import type { ConversionOptions } from '../../binding/script-files.ts';
import { InputError } from '../../errors.ts';
import type { Row } from '../../formats/delimited.ts';
import { aboutFile } from '../../formats/files.ts';
import { metadataFileOf, readMetadata, textEntry } from '../../formats/metadata.ts';
import { columnKind, openTextTable, tableRows, type TableFile, type TableHead } from '../../formats/table-file.ts';
import type { Graph } from '../../onnx/graph.ts';
import type { Inference } from '../../render/inferred.ts';
import type { Signature } from '../../render/signature.ts';
import { usesOfFeeds } from '../../scoring/categories.ts';
import { expectationOf, inputOf, matchTable, type Feed, type Remark } from '../../scoring/columns.ts';
import { layoutOfInputs, type TableLayout } from '../../scoring/driver.ts';
import { reportUnknown, unknownValuesFor } from '../../scoring/unknown-values.ts';
import { wordsOf } from '../../scoring/words.ts';
import type { RunOptions, Storage } from '../engine.ts';

export interface Job extends Pick<RunOptions, 'stats'> {
  /** Paths or Hadoop URIs. */
  readonly input: string;
  readonly output: string;
  readonly keep: readonly string[];
  readonly columns?: readonly string[];
  readonly conversion?: ConversionOptions;
  readonly remark: Remark;
}

/** What a table's reader must know of the model. */
export interface Scorer {
  readonly graph: Graph;
  readonly inference: Inference;
  readonly signature: Signature;
}

/** How SystemDS reads a table. */
export interface Reading {
  readonly layout: TableLayout;
  /** The driver's arguments. */
  readonly nvargs: Readonly<Record<string, string>>;
}

/** A table for Spark's own reader. */
export interface SparkSource {
  readonly format: 'csv' | 'parquet';
  /** The columns that the names of its folders hold. */
  readonly partitions: readonly string[];
  readonly delimiter?: string;
  readonly header?: readonly string[];
  readonly hasHeaderInEach?: boolean;
}

export const isParquetName = (place: string): boolean => /\.parquet$/i.test(place);

const csvArguments = ({ header, delimiter }: TableFile): Reading['nvargs'] => ({
  format: 'csv',
  header: header ? 'TRUE' : 'FALSE',
  sep: delimiter,
});

/** Neither SystemDS nor Spark tells of an unknown category, so at least the first rows are checked. */
export function warnOfUnknown(
  table: TableHead,
  sample: Iterable<Row>,
  feeds: readonly Feed[],
  { graph, inference }: Scorer,
  { input, remark }: Job,
): void {
  const counts = unknownValuesFor(usesOfFeeds(graph, inference, feeds));
  const textColumns = new Set(feeds.flatMap(({ layout, columns }) => (layout.type === 'string' ? columns : [])));
  let rows = 0;
  aboutFile(table.file, () => {
    for (const { cells } of sample) {
      for (const [col, count] of counts) count.addWritten(cells[col], textColumns.has(col));
      rows++;
    }
  });
  reportUnknown(counts, table, `${input}, up to row ${rows}`, remark);
}

/** A local copy of a table's first lines. Only ASCII is looked for in `text`, so its encoding does not matter. */
interface Sample {
  readonly file: string;
  readonly text: string;
  /** Its path below the table's folder. */
  readonly part: string;
}

async function sampleOf(storage: Storage, input: string, file: string, skippedParts?: number): Promise<Sample> {
  const part = await storage.sample(input, file, skippedParts);
  return { file, part, text: fs.readFileSync(file, 'latin1') };
}

function checkStart({ file, header, sample }: TableFile): void {
  if (((header ?? sample.at(0))?.line ?? 1) > 1)
    throw new InputError(`${file}: on Spark a table must begin in the first line; remove what is above it`);
}

function csvReading({ file: sample, text }: Sample, scorer: Scorer, job: Job): Reading {
  const { graph, signature } = scorer;
  const { keep, remark } = job;
  // SystemDS parses no number in quotes, so such a table must be read as text.
  const hasQuotes = ({ header }: TableFile): boolean => text.includes('"', header ? text.indexOf('\n') : 0);
  const names = signature.inputs.map(({ name }) => name);
  // Spark writes parts with a header in each or in none, so several inputs must do without one.
  const bare = names.length > 1 && keep.length === 0 ? openTextTable(sample, { names, oneColumn: false }) : undefined;
  if (bare && !bare.header) {
    remark('note', `there is no header, so the columns go to ${describeNames(names)} in turn`);
    const layout = layoutOfInputs(signature);
    const feeds = signature.inputs.map((port, i) => ({ ...inputOf(port), columns: layout.inputs[i]! }));
    warnOfUnknown(bare, tableRows(bare), bare.width === layout.width ? feeds : [], scorer, job);
    const hasText = layout.hasText || hasQuotes(bare);
    return { layout: { ...layout, hasText, followsHeader: false }, nvargs: csvArguments(bare) };
  }
  const { table, feeds, kept } = matchTable(
    (expected) => openTextTable(sample, expected),
    signature.inputs,
    { ...job, words: wordsOf(graph) },
    remark,
  );
  checkStart(table);
  // SystemDS lets some rows of the wrong width pass. Reading those of the sample refuses them.
  warnOfUnknown(table, tableRows(table), feeds, scorer, job);
  const hasText =
    kept.size > 0 ||
    hasQuotes(table) ||
    feeds.some(({ layout }) => layout.type === 'string') ||
    // Further down, a column that the model does not read may hold anything.
    feeds.flatMap(({ columns }) => columns).length < table.width ||
    feeds.some(({ columns }) => columns.some((col) => columnKind(table.sample, col) === 'text'));
  return {
    layout: { inputs: feeds.map(({ columns }) => columns), kept: [...kept.values()], width: table.width, hasText },
    nvargs: csvArguments(table),
  };
}

/** The keys of the folders named key=value between a table and one of its parts. */
function partitionsOf(below: string): string[] {
  return below
    .split('/')
    .slice(0, -1)
    .flatMap((folder) => {
      const key = /^([^=]+)=/.exec(folder)?.[1];
      return key === undefined ? [] : [unescape(key)];
    });
}

async function textReading(storage: Storage, scorer: Scorer, job: Job, file: string): Promise<Reading | SparkSource> {
  const { input, output } = job;
  const first = await sampleOf(storage, input, file);
  const partitions = partitionsOf(first.part);
  if (/^PAR1\p{Cc}/u.test(first.text)) return { format: 'parquet', partitions };
  const isFolder = (await storage.kind(input)) === 'folder';
  const second = isFolder ? (await sampleOf(storage, input, `${file}-2`, 1)).text : '';
  const firstLine = (text: string): string => text.split(/[\r\n]/, 1)[0];
  // SystemDS skips only the first part's header, and would score the others as rows.
  const beginAlike = second !== '' && firstLine(second) === firstLine(first.text);
  const needsSpark = first.part.includes('/') || isParquetName(output);
  // Spark may write a first part that has only the header.
  const expected = { ...expectationOf(scorer.signature.inputs, job), mayBeEmpty: beginAlike };
  const table = (needsSpark || beginAlike) && openTextTable(file, expected);
  if (!table || !(needsSpark || table.header)) return csvReading(first, scorer, job);
  checkStart(table);
  const header = table.header?.cells;
  const hasHeaderInEach = header !== undefined && (beginAlike || second === '');
  return { format: 'csv', partitions, delimiter: table.delimiter, header, hasHeaderInEach };
}

export async function readingOf(
  storage: Storage,
  scorer: Scorer,
  job: Job,
  folder: string,
): Promise<Reading | SparkSource> {
  const { input } = job;
  const kind = await storage.kind(input);
  if (kind === 'missing' || kind === 'empty')
    throw new InputError(`${input}: ${kind === 'empty' ? 'the folder is empty' : 'there is no such file or folder'}`);
  const sample = path.join(folder, 'sample');
  if ((await storage.kind(metadataFileOf(input))) === 'file')
    await storage.sample(metadataFileOf(input), metadataFileOf(sample));
  try {
    const metadata = readMetadata(sample);
    if (!metadata || ['csv', 'parquet'].includes(textEntry(metadata, 'format') ?? '')) {
      const reading = await textReading(storage, scorer, job, sample);
      if (!('layout' in reading) && job.output.endsWith('.bin'))
        throw new InputError(
          `${job.output}: Spark reads ${input} itself, and writes CSV or .parquet; choose one of those`,
        );
      return reading;
    }
    if (isParquetName(job.output))
      throw new InputError(
        `${job.output}: Spark writes Parquet only for an input of CSV or Parquet; write .bin or CSV`,
      );
    if (job.keep.length > 0 || job.columns)
      throw new InputError(`${input}: ${job.columns ? '--columns' : '--keep'} needs the header of a CSV table`);
    const layout = layoutOfInputs(scorer.signature);
    const hasText = layout.hasText || textEntry(metadata, 'data_type') === 'frame';
    return { layout: { ...layout, hasText }, nvargs: { format: 'binary' } };
  } catch (error) {
    if (error instanceof InputError) error.message = error.message.replaceAll(sample, () => input);
    throw error;
  }
}
