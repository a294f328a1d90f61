import fs from 'node:fs';
import path from 'node:path';
import { InputError } from '../errors.ts';
import { aboutFile, writeAtomically } from '../formats/files.ts';
import { writeNpz } from '../formats/npz.ts';
import { joinColumns, type Field, type TableColumn } from '../formats/tables/columns.ts';
import type { TableThread } from '../formats/tables/threads.ts';
import { createTable, encodeTable, stageTable, tableFormatOf } from '../formats/tables/writer.ts';
import type { Graph, TensorValue, Value } from '../onnx/graph.ts';
import { classesOf, resultTable, tableOfMaps } from '../scoring/result-table.ts';
import type { Scored } from '../scoring/score.ts';
import { stackBatches, type Stack } from '../scoring/stack.ts';
import { checkOutput, waitForReader } from '../standard-output.ts';
import { temporaryFolder } from '../temporary-folder.ts';
import { jsonDocument } from './json-output.ts';

/** The results for each batch of rows; for inputs that are no table, once. */
export type Batches = AsyncIterable<Scored>;

type Outputs = ReadonlyMap<string, Value | Stack>;

export interface OutputWriter {
  /** Whether each column must have one type. */
  readonly needsTypes: boolean;
  readonly write: (batches: Batches, graph: Graph, thread?: TableThread) => Promise<void>;
}

/** Small batches wait until they make this many cells, so that a file is not written a row at a time. */
const LEAST_CELLS = 1 << 14;

const ARRAY_WRITERS: Readonly<Record<string, (file: string, outputs: Outputs) => void>> = {
  '.npz': (file, outputs) => writeNpz(file, arraysByName(file, outputs)),
  '.json': (file, outputs) => writeAtomically(file, jsonDocument(outputs)),
};

/** Chooses the format by the file's extension, so that a wrong one is refused before the model runs. */
export function outputWriter(file: string): OutputWriter {
  const format = file === '-' ? 'csv' : tableFormatOf(file);
  if (format) {
    const needsTypes = format === 'parquet' || format === 'arrow';
    return { needsTypes, write: (batches, graph, thread) => writeTable(file, batches, graph, thread) };
  }
  const write = ARRAY_WRITERS[path.extname(file).toLowerCase()];
  if (!write) {
    throw new InputError(
      `${file}: the output's name must end in .csv, .tsv, .jsonl, .csv.gz, .parquet, .arrow, .npz or .json, or be - for standard output; to choose values of the model, use --outputs`,
    );
  }
  return {
    needsTypes: true,
    async write(batches) {
      // Beside the output, since the system's temporary folder may lie in memory.
      const folder = aboutFile(file, () => {
        fs.mkdirSync(path.dirname(file), { recursive: true });
        return temporaryFolder(path.dirname(file));
      });
      await stackBatches(batches, folder.path)
        .then((outputs) => write(file, outputs))
        .finally(folder.remove);
    },
  };
}

/** A writer that may have to be waited for. */
interface Sink {
  write(columns: readonly TableColumn[]): Promise<void> | void;
  finish(): Promise<void> | void;
  close(): Promise<void> | void;
}

function onThread(thread: TableThread, file: string, fields: readonly Field[]): Sink {
  const staged = stageTable(file);
  thread.create({ file, format: staged.format, descriptor: staged.descriptor }, fields);
  return {
    write: (columns) => thread.write(columns),
    finish: () => thread.finish().then(() => staged.commit()),
    close: () => thread.close().then(() => staged.close()),
  };
}

function standardOutput(fields: readonly Field[]): Sink {
  waitForReader();
  const writer = encodeTable('csv', fields, (bytes) => {
    if (process.stdout.writable) process.stdout.write(Buffer.from(bytes));
    checkOutput();
  });
  return { ...writer, close() {} };
}

async function writeTable(file: string, batches: Batches, graph: Graph, thread?: TableThread): Promise<void> {
  const classes = classesOf(graph);
  const waiting: (readonly TableColumn[])[] = [];
  let writer: Sink | undefined;
  let cells = 0;
  async function flush(): Promise<void> {
    const parts = waiting.splice(0);
    if (cells > 0) await writer!.write(parts[0].map((_, k) => joinColumns(parts.map((part) => part[k]))));
    cells = 0;
  }
  try {
    for await (const scored of batches) {
      const { rows, fields, columns } = aboutFile(file, () => resultTable(scored, classes));
      writer ??=
        file === '-' ? standardOutput(fields) : thread ? onThread(thread, file, fields) : createTable(file, fields);
      waiting.push(columns);
      if ((cells += rows * columns.length) >= LEAST_CELLS) await flush();
      // A reader such as `head` has had enough.
      if (file === '-' && !process.stdout.writable) return;
    }
    await flush();
    await writer!.finish();
  } finally {
    await writer?.close();
  }
}

function arraysByName(file: string, outputs: Outputs): Map<string, TensorValue | Stack> {
  const entries = [...outputs].flatMap(([name, value]) => arraysOf(name, value));
  const arrays = new Map(entries);
  if (arrays.size < entries.length) throw new InputError(`${file}: two outputs would get one key; write a .json file`);
  return arrays;
}

function arraysOf(name: string, value: Value | Stack): [string, TensorValue | Stack][] {
  if (value.kind === 'stack') return [[name, value], ...(value.keys ? arraysOf(`${name}.keys`, value.keys) : [])];
  if (value.kind === 'tensor') return [[name, value]];
  if (value.kind === 'optional') return value.value ? arraysOf(name, value.value) : [];
  const maps = tableOfMaps(value);
  if (maps) return [...arraysOf(name, maps.table), ...arraysOf(`${name}.keys`, maps.keys)];
  return value.kind === 'sequence' ? value.items.flatMap((item, i) => arraysOf(`${name}.${i}`, item)) : [];
}
