import { SingleBar } from 'cli-progress';
import { loadForScoring } from '../binding/empty-batch.ts';
import { withModel, type LoadedModel } from '../binding/loaded-model.ts';
import { withEngine } from '../engines/index.ts';
import { InputError } from '../errors.ts';
import { cutAt } from '../onnx/cut.ts';
import type { Graph, Value } from '../onnx/graph.ts';
import { loadModel } from '../onnx/load.ts';
import { classesOf, resultTable } from '../scoring/result-table.ts';
import { scoreTable, type Scoring } from '../scoring/score.ts';
import { heapKeeper } from './heap-keeper.ts';
import { cellRulesOf, readInputs, splitOperands } from './input-files.ts';
import { conversionOf, reportsOf, type ModelFlags } from './options.ts';
import { outputWriter, type Batches } from './output-files.ts';
import { exitFor, SIGNALS } from './signals.ts';
import { previewOf, tableOf } from './table.ts';
import { print, printError, printRemark } from './terminal.ts';

export interface RunModelFlags extends ModelFlags {
  readonly output?: string;
  readonly keep?: readonly string[];
  readonly stats?: boolean;
  readonly explain?: boolean;
}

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

async function showBatches(batches: Batches, graph: Graph): Promise<void> {
  const classes = classesOf(graph);
  const tables = [];
  let rows = 0;
  for await (const outputs of batches) {
    let table;
    try {
      table = resultTable(outputs, classes);
    } catch (error) {
      if (!(error instanceof InputError) || rows > 0) throw error;
      return showOutputs(outputs);
    }
    if (tables.length < 10) tables.push(table);
    rows += table.rows;
  }
  print(previewOf(tables, rows));
}

function showOutputs(outputs: ReadonlyMap<string, Value>): void {
  print([...outputs].map(([name, value]) => tableOf(name, value)).join('\n\n'));
}

export async function runModel(file: string, flags: RunModelFlags): Promise<void> {
  const write = flags.output === undefined ? undefined : outputWriter(flags.output);
  const model = cutAt(loadModel(file), flags.outputs, file);
  const { graph } = model;
  const options = { ...conversionOf(flags), ...reportsOf(flags), profile: flags.stats };
  await withEngine(flags, (engine) =>
    withModel(loadForScoring(engine, model, file, options), async (loaded) => {
      const { table, others } = splitOperands(flags.input ?? [], loaded.signature.inputs, graph);
      if (table === undefined && flags.keep)
        throw new InputError('--keep copies columns of a table; give --input rows.csv');
      const rules = cellRulesOf(flags, graph, loaded.inference);
      const given = readInputs(others, loaded.signature.inputs, table ? { ...rules, columns: undefined } : rules);
      if (table === undefined) {
        const outputs = await loaded.run(given);
        await (write ? write(only(outputs), graph) : showOutputs(outputs));
      } else {
        await (write ?? showBatches)(
          tableBatches(graph, loaded, { file: table, given, keep: flags.keep ?? [], rules }),
          graph,
        );
      }
      const profile = loaded.takeProfile();
      if (profile) printError(profile.report);
    }),
  );
}

async function* only(outputs: ReadonlyMap<string, Value>): Batches {
  yield outputs;
}
