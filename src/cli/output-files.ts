import fs from 'node:fs';
import path from 'node:path';
import { InputError } from '../errors.ts';
import { aboutFile, readChunks, writeAtomically } from '../formats/files.ts';
import { encodeLines } from '../formats/lines.ts';
import { writeNpz } from '../formats/npz.ts';
import type { Graph, TensorValue, Value } from '../onnx/graph.ts';
import { classesOf, csvHeader, csvLines, resultTable, tableOfMaps } from '../scoring/result-table.ts';
import { stackBatches, type Stack } from '../scoring/stack.ts';
import { temporaryFolder } from '../temporary-folder.ts';
import { jsonDocument } from './json-output.ts';

/** The outputs for each batch of rows; for inputs that are no table, once. */
export type Batches = AsyncIterable<ReadonlyMap<string, Value>>;

type Outputs = ReadonlyMap<string, Value | Stack>;

/** `folder` takes what waits for the last batch. */
type Writer = (file: string, batches: Batches, folder: string, graph: Graph) => Promise<void>;

const writers: Readonly<Record<string, Writer>> = {
  '.csv': writeCsv,
  '.npz': async (file, batches, folder) => writeNpz(file, arraysByName(file, await stackBatches(batches, folder))),
  '.json': async (file, batches, folder) => writeAtomically(file, jsonDocument(await stackBatches(batches, folder))),
};

/** Chooses the format by the file's extension, so that a wrong one is refused before the model runs. */
export function outputWriter(file: string): (batches: Batches, graph: Graph) => Promise<void> {
  const write = writers[path.extname(file).toLowerCase()];
  if (!write) {
    throw new InputError(
      `${file}: the output's name must end in .csv, .npz or .json; to choose values of the model, use --outputs`,
    );
  }
  return async (batches, graph) => {
    // Beside the output, since the system's temporary folder may lie in memory.
    const folder = aboutFile(file, () => {
      fs.mkdirSync(path.dirname(file), { recursive: true });
      return temporaryFolder(path.dirname(file));
    });
    await write(file, batches, folder.path, graph).finally(folder.remove);
  };
}

async function writeCsv(file: string, batches: Batches, folder: string, graph: Graph): Promise<void> {
  const classes = classesOf(graph);
  const text = path.join(folder, 'text');
  let isFirst = true;
  for await (const outputs of batches) {
    aboutFile(file, () => {
      const table = resultTable(outputs, classes);
      if (isFirst) fs.writeFileSync(text, `${csvHeader(table)}\n`);
      for (const piece of encodeLines(csvLines(table))) fs.appendFileSync(text, piece);
    });
    isFirst = false;
  }
  writeAtomically(file, readChunks(text));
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
