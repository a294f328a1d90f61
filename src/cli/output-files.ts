import fs from 'node:fs';
import path from 'node:path';
import { recordsOf } from '../binding/outputs.ts';
import { InputError } from '../errors.ts';
import { aboutFile, readChunks, writeAtomically } from '../formats/files.ts';
import { encodeLines } from '../formats/lines.ts';
import { writeNpz } from '../formats/npz.ts';
import type { Graph, TensorValue, Value } from '../onnx/graph.ts';
import { classesOf, csvHeader, csvLines, resultTable, tableOfMaps } from '../scoring/result-table.ts';
import { stackBatches, type Stack } from '../scoring/stack.ts';
import { temporaryFolder } from '../temporary-folder.ts';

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
  if (!write) throw new InputError(`${file}: the output's name must end in .csv, .npz or .json`);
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

// Written in pieces, since a large output would pass the longest string that V8 allows.
function* jsonDocument(outputs: Outputs): Generator<string> {
  let separator = '';
  yield '{';
  for (const [name, value] of outputs) {
    yield `${separator}\n  ${JSON.stringify(name)}: `;
    yield* jsonOf(value);
    separator = ',';
  }
  yield '\n}\n';
}

function* jsonOf(value: Value | Stack): Generator<string> {
  if (value.kind === 'optional') {
    yield* value.value ? jsonOf(value.value) : ['null'];
  } else if (value.kind === 'map') {
    const entry = (key: unknown, i: number): string => `${JSON.stringify(String(key))}: ${jsonCell(value.values, i)}`;
    yield `{${Array.from<unknown, string>(value.keys.data, entry).join(', ')}}`;
  } else if (value.kind === 'sequence') {
    yield* jsonArray(value.items, (item) => [[...jsonOf(item)].join('')]);
  } else if (value.kind === 'stack' && value.keys) {
    yield* jsonArray(value.parts, (part) => [[...jsonOf(recordsOf(value.keys!, part))].join('').slice(1, -1)]);
  } else {
    yield `{"type": "${value.type}", "dims": [${value.dims.join(', ')}], "data": `;
    yield* jsonArray(value.kind === 'stack' ? value.parts : [value], jsonCells);
    yield '}';
  }
}

/** Each source gives runs of items that are joined already. */
function* jsonArray<T>(sources: Iterable<T>, runsOf: (source: T) => Iterable<string>): Generator<string> {
  let separator = '';
  yield '[';
  for (const source of sources) {
    for (const run of runsOf(source)) {
      yield separator + run;
      separator = ', ';
    }
  }
  yield ']';
}

function* jsonCells(tensor: TensorValue): Generator<string> {
  const { length } = tensor.data;
  for (let start = 0; start < length; start += 4096) {
    yield Array.from({ length: Math.min(4096, length - start) }, (_, i) => jsonCell(tensor, start + i)).join(', ');
  }
}

/** JSON has no NaN or infinities, so they are strings. */
function jsonCell({ type, data }: TensorValue, index: number): string {
  const cell = data[index];
  if (type === 'bool') return String(cell !== 0);
  return typeof cell === 'bigint' || Number.isFinite(cell) ? String(cell) : JSON.stringify(String(cell));
}
