import path from 'node:path';
import { SingleBar } from 'cli-progress';
import { loadForScoring } from '../binding/empty-batch.ts';
import { withModel, type LoadedModel } from '../binding/loaded-model.ts';
import { withEngine } from '../engines/index.ts';
import { InputError } from '../errors.ts';
import { sourcesOf } from '../formats/tables/sources.ts';
import { tableFormatOf } from '../formats/tables/writer.ts';
import { heapKeeper } from '../heap-keeper.ts';
import { cutAt } from '../onnx/cut.ts';
import type { Graph, Value } from '../onnx/graph.ts';
import { loadModel } from '../onnx/load.ts';
import { refuseToReplace } from '../paths.ts';
import { classesOf, resultTable } from '../scoring/result-table.ts';
import { scoreTable, type Scoring } from '../scoring/score.ts';
import { valuesOf } from '../scoring/stack.ts';
import { TableStatistics } from '../scoring/statistics.ts';
import { cellRulesOf, readInputs, splitOperands } from './input-files.ts';
import { conversionOf, reportsOf, type ModelFlags } from './options.ts';
import { outputWriter, type Batches } from './output-files.ts';
import { exitFor, SIGNALS } from './signals.ts';
import { withTableThreads, type TableThreads } from './table-threads.ts';
import { previewOf, tableOf } from './table.ts';
import { print, printError, printRemark } from './terminal.ts';

export interface RunModelFlags extends ModelFlags {
  readonly output?: string;
  readonly keep?: readonly string[];
  readonly badRows?: string;
  readonly stats?: boolean;
  readonly explain?: boolean;
}

const TABLE_FLAGS = [
  ['keep', '--keep copies columns of a table'],
  ['badRows', '--bad-rows sets aside rows of a table'],
] as const;

/** The table's batches, with a progress bar if there are several and standard error is a terminal. */
async function* tableBatches(graph: Graph, model: LoadedModel, scoring: Omit<Scoring, 'remark' | 'progress'>): Batches {
  const format = '{bar} {percentage}%  {rows} rows, {eta_formatted} left';
  const bar = new SingleBar({ format, linewrap: true, clearOnComplete: true, barsize: 30 });
  function exitOn(signal: NodeJS.Signals): void {
    bar.stop();
    exitFor(signal);
  }
  let keepHeap: (() => void) | undefined;
  function progress(rows: number, share: number): void {
    if (!keepHeap && share < 1) {
      keepHeap = heapKeeper();
      bar.start(1, 0, { rows: 0 });
      for (const signal of SIGNALS) process.once(signal, exitOn);
    }
    keepHeap?.();
    if (keepHeap) bar.update(share, { rows: rows.toLocaleString('en') });
  }
  const remark: Scoring['remark'] = (kind, text) => {
    bar.stop();
    printRemark(kind, text);
  };
  try {
    yield* scoreTable(graph, model, { ...scoring, remark, progress });
  } finally {
    bar.stop();
    for (const signal of SIGNALS) process.off(signal, exitOn);
  }
}

/** Rounded and cut off, a preview could pass for the result once it is out of sight. */
function notePreview(): void {
  if (!process.stdout.isTTY) printRemark('note', 'this is a preview; --output - writes all the results as CSV');
}

async function showBatches(batches: Batches, graph: Graph): Promise<void> {
  const classes = classesOf(graph);
  const tables = [];
  let [rows, kept] = [0, 0];
  for await (const scored of batches) {
    let table;
    try {
      table = resultTable(scored, classes);
    } catch (error) {
      if (!(error instanceof InputError) || rows > 0) throw error;
      return showOutputs(valuesOf(scored));
    }
    if (rows < 10) tables.push(table);
    [rows, kept] = [rows + table.rows, scored.kept.length];
  }
  print(previewOf(tables, rows, kept));
  notePreview();
}

function showOutputs(outputs: ReadonlyMap<string, Value>): void {
  const text = [...outputs].map(([name, value]) => tableOf(name, value)).join('\n\n');
  print(text);
  if (/^ {2}\(part of|^\.{3}$/m.test(text)) notePreview();
}

function checkBadRows({ badRows, output }: RunModelFlags): void {
  if (badRows === undefined) return;
  if (!tableFormatOf(badRows))
    throw new InputError(
      `${badRows}: the name of --bad-rows must end in .csv, .tsv, .jsonl, .csv.gz, .parquet or .arrow`,
    );
  if (output !== undefined && path.resolve(output) === path.resolve(badRows))
    throw new InputError(`${badRows}: --bad-rows and --output name one file; choose another`);
}

export function runModel(file: string, flags: RunModelFlags): Promise<void> {
  return withTableThreads(flags, (threads) => runWith(threads, file, flags));
}

async function runWith(threads: TableThreads, file: string, flags: RunModelFlags): Promise<void> {
  const statistics = new TableStatistics();
  const writer = flags.output === undefined ? undefined : outputWriter(flags.output);
  checkBadRows(flags);
  const model = cutAt(loadModel(file), flags.outputs, file);
  const { graph } = model;
  const options = { ...conversionOf(flags), ...reportsOf(flags), profile: flags.stats };
  await withEngine(flags, (engine) =>
    withModel(loadForScoring(engine, model, file, options), async (loaded) => {
      const { table, others } = splitOperands(flags.input ?? [], loaded.signature.inputs, graph);
      const forTables = TABLE_FLAGS.find(([flag]) => table === undefined && flags[flag]);
      if (forTables) throw new InputError(`${forTables[1]}; give --input rows.csv`);
      const rules = cellRulesOf(flags, graph, loaded.inference);
      const given = readInputs(others, loaded.signature.inputs, table ? { ...rules, columns: undefined } : rules);
      if (table === undefined) {
        const outputs = await loaded.run(given);
        await (writer ? writer.write(only(outputs), graph) : showOutputs(outputs));
      } else {
        const sources = sourcesOf(table);
        for (const written of [flags.output, flags.badRows])
          refuseToReplace(written, [file, ...sources.map((source) => source.path)]);
        const batches = tableBatches(graph, loaded, {
          sources,
          given,
          keep: flags.keep ?? [],
          needsTypes: writer?.needsTypes ?? false,
          badRows: flags.badRows,
          mergesRepeats: flags.compress !== 'never',
          reader: threads.reader,
          rules,
          statistics,
        });
        await (writer?.write ?? showBatches)(batches, graph, threads.writer);
        if (flags.stats)
          printError(
            statistics.report({ reading: threads.reader?.milliseconds, writing: threads.writer?.milliseconds }),
          );
      }
      const profile = loaded.takeProfile();
      if (profile) printError(profile.report);
    }),
  );
}

async function* only(outputs: ReadonlyMap<string, Value>): Batches {
  yield { kept: [], outputs };
}
