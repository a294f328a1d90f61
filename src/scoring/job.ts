/** Scores a table where it lies: the engine reads and writes it, and Node sees only its first lines. */
import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { describeNames } from '../binding/describe.ts';
import { renderOptions, writeWeights, type ConversionOptions } from '../binding/script-files.ts';
import type { Engine, RunOptions, Storage } from '../engines/engine.ts';
import { InputError } from '../errors.ts';
import { aboutFile } from '../formats/files.ts';
import { metadataFileOf, readMetadata, textEntry } from '../formats/metadata.ts';
import { columnKind, openTextTable, tableRows, type TableFile } from '../formats/table-file.ts';
import type { Graph, Model } from '../onnx/graph.ts';
import { render } from '../render/index.ts';
import type { Inference } from '../render/inferred.ts';
import type { Signature } from '../render/signature.ts';
import { SPARK } from '../render/target.ts';
import { temporaryFolder } from '../temporary-folder.ts';
import { usesOfFeeds } from './categories.ts';
import { checkColumns, inputOf, matchTable, type Feed, type Remark } from './columns.ts';
import { driverScript, layoutOfInputs, type TableLayout } from './driver.ts';
import { reportUnknown, unknownValuesFor } from './unknown-values.ts';
import { wordsOf } from './words.ts';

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
interface Scorer {
  readonly graph: Graph;
  readonly inference: Inference;
  readonly signature: Signature;
}

interface Reading {
  readonly layout: TableLayout;
  /** The driver's arguments. */
  readonly nvargs: Readonly<Record<string, string>>;
}

const csvArguments = ({ header, delimiter }: TableFile): Reading['nvargs'] => ({
  format: 'csv',
  header: header ? 'TRUE' : 'FALSE',
  sep: delimiter,
});

/** SystemDS lets some rows of the wrong width pass, and tells of no unknown category, so at least the sample is checked. */
function checkSample(
  table: TableFile,
  feeds: readonly Feed[],
  { graph, inference }: Scorer,
  { input, remark }: Job,
): void {
  const counts = unknownValuesFor(usesOfFeeds(graph, inference, feeds));
  const textColumns = new Set(feeds.flatMap(({ layout, columns }) => (layout.type === 'string' ? columns : [])));
  let rows = 0;
  aboutFile(table.file, () => {
    for (const { cells } of tableRows(table)) {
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
}

async function sampleOf(storage: Storage, input: string, file: string, skippedParts?: number): Promise<Sample> {
  await storage.sample(input, file, skippedParts);
  return { file, text: fs.readFileSync(file, 'latin1') };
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
    checkSample(bare, bare.width === layout.width ? feeds : [], scorer, job);
    const hasText = layout.hasText || hasQuotes(bare);
    return { layout: { ...layout, hasText, followsHeader: false }, nvargs: csvArguments(bare) };
  }
  const { table, feeds, kept } = matchTable(
    (expected) => openTextTable(sample, expected),
    signature.inputs,
    { ...job, words: wordsOf(graph) },
    remark,
  );
  if ((table.header ?? table.sample[0]).line > 1)
    throw new InputError(`${sample}: on Spark a table must begin in the first line; remove what is above it`);
  checkSample(table, feeds, scorer, job);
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

/** SystemDS skips only the first part's header, and would score the others as rows. */
async function checkOneHeader(storage: Storage, input: string, first: Sample): Promise<void> {
  const firstLine = ({ text }: Sample): string => text.split(/[\r\n]/, 1)[0];
  if (firstLine(await sampleOf(storage, input, first.file, 1)) === firstLine(first))
    throw new InputError(
      `${input}: SystemDS takes a header only in the first part; write the others, or all, without one`,
    );
}

async function readingOf(storage: Storage, scorer: Scorer, job: Job, folder: string): Promise<Reading> {
  const { input } = job;
  const kind = await storage.kind(input);
  if (kind === 'missing' || kind === 'empty')
    throw new InputError(`${input}: ${kind === 'empty' ? 'the folder is empty' : 'there is no such file or folder'}`);
  const sample = path.join(folder, 'sample');
  if ((await storage.kind(metadataFileOf(input))) === 'file')
    await storage.sample(metadataFileOf(input), metadataFileOf(sample));
  try {
    const metadata = readMetadata(sample);
    if (!metadata || textEntry(metadata, 'format') === 'csv') {
      const first = await sampleOf(storage, input, sample);
      const reading = csvReading(first, scorer, job);
      if (kind === 'folder' && reading.nvargs.header === 'TRUE') await checkOneHeader(storage, input, first);
      return reading;
    }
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

/** SystemDS removes whatever is in its way, so only an earlier result, which has a .mtd file, may be there. */
async function checkOutput(storage: Storage, { input, output }: Job): Promise<void> {
  const [from, to] = [`${await storage.qualify(input)}/`, `${await storage.qualify(output)}/`];
  if (from.startsWith(to) || to.startsWith(from))
    throw new InputError(`${output}: the output must lie apart from the input; choose another`);
  const isFree = ['missing', 'empty'].includes(await storage.kind(output));
  if (!isFree && (await storage.kind(metadataFileOf(output))) !== 'file')
    throw new InputError(`${output}: it exists and is no result of SystemDS; remove it, or choose another output`);
}

function checkRows({ inputs }: Signature): void {
  const fixed = inputs.find(({ layout }) => layout.kind === 'tensor' && (layout.dims?.[0] ?? 1) === 1);
  if (fixed) throw new InputError(`input "${fixed.name}" takes one row; free its first axis with --shape`);
}

export async function scoreInPlace(
  engine: Engine,
  storage: Storage,
  model: Model,
  file: string,
  given: Job,
): Promise<void> {
  const job = {
    ...given,
    input: given.input.replace(/(?<=[^/:])\/+$/, ''),
    output: given.output.replace(/(?<=[^/:])\/+$/, ''),
  };
  const { script, weights, signature, inference, hybrid } = render(model, {
    ...renderOptions(file, 'model.dml', job.conversion),
    target: SPARK,
  });
  checkRows(signature);
  if (job.columns) checkColumns(job.columns, signature.inputs);
  const folder = temporaryFolder();
  try {
    const [scriptPath, driverPath, weightsPath] = ['model.dml', 'driver.dml', 'weights'].map((name) =>
      path.join(folder.path, name),
    );
    const { layout, nvargs } = await readingOf(storage, { graph: model.graph, signature, inference }, job, folder.path);
    await checkOutput(storage, job);
    fs.writeFileSync(scriptPath, script);
    fs.writeFileSync(driverPath, driverScript(model.graph, { signature, inference }, scriptPath, layout));
    writeWeights(weightsPath, weights);

    // An earlier result stays until the new one is whole.
    const partial = `${await storage.qualify(job.output)}.partial-${randomUUID()}`;
    for (const place of [partial, metadataFileOf(partial)]) await storage.temporary(place);
    await engine
      .run(driverPath, {
        nvargs: {
          ...nvargs,
          input: await storage.qualify(job.input),
          output: partial,
          output_format: job.output.endsWith('.bin') ? 'binary' : 'csv',
          [signature.weightsArgument]: weightsPath,
        },
        localFolders: [signature.weightsArgument],
        hybrid,
        stats: job.stats,
      })
      .catch((error: Error) => {
        // The lines of scripts that nobody sees say nothing.
        error.message = error.message
          .replaceAll(folder.path, '')
          .replace(/^\/\w+\.dml[:\d-]*/gm, () => `${job.input}:`);
        if (nvargs.format === 'csv' && /ArrayIndexOutOfBounds|rowAppend/.test(error.message))
          error.message += `; look for a blank line, or a row that has more or fewer cells than the first`;
        throw error;
      });
    await storage.move(partial, job.output);
    await storage.move(metadataFileOf(partial), metadataFileOf(job.output));
  } finally {
    folder.remove();
  }
}
