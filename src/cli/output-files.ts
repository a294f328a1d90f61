import path from 'node:path';
import { InputError } from '../errors.ts';
import { writeAtomically } from '../formats/files.ts';
import { writeNpz } from '../formats/npz.ts';
import type { TensorValue, Value } from '../onnx/graph.ts';
import { tensorOf } from '../onnx/tensor-data.ts';

type Outputs = ReadonlyMap<string, Value>;

const writers: Readonly<Record<string, (file: string, outputs: Outputs) => void>> = {
  '.npz': (file, outputs) => writeNpz(file, arraysByName(file, outputs)),
  '.json': (file, outputs) => writeAtomically(file, jsonDocument(outputs)),
};

/** Chooses the format by the file's extension, so that a wrong one is refused before the model runs. */
export function outputWriter(file: string): (outputs: Outputs) => void {
  const write = writers[path.extname(file).toLowerCase()];
  if (!write) throw new InputError(`${file}: the output's name must end in ${Object.keys(writers).join(' or ')}`);
  return (outputs) => write(file, outputs);
}

/** A map, or a sequence of maps that share their keys, as a matrix with one row a map. */
export function tableOfMaps(value: Value): { keys: TensorValue; table: TensorValue } | undefined {
  const items = value.kind === 'sequence' ? value.items : [value];
  const maps = items.filter((item) => item.kind === 'map');
  if (maps.length === 0 || maps.some(({ keys }) => keys !== maps[0].keys)) return undefined;
  const [{ keys, values }] = maps;
  const cells = maps.flatMap((map) => Array.from<number | bigint | string>(map.values.data));
  return { keys, table: tensorOf(values.type, [maps.length, keys.data.length], cells) };
}

function arraysByName(file: string, outputs: Outputs): Map<string, TensorValue> {
  const entries = [...outputs].flatMap(([name, value]) => arraysOf(name, value));
  const arrays = new Map(entries);
  if (arrays.size < entries.length) throw new InputError(`${file}: two outputs would get one key; write a .json file`);
  return arrays;
}

function arraysOf(name: string, value: Value): [string, TensorValue][] {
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

function* jsonOf(value: Value): Generator<string> {
  if (value.kind === 'optional') {
    yield* value.value ? jsonOf(value.value) : ['null'];
  } else if (value.kind === 'map') {
    const entry = (key: unknown, i: number): string => `${JSON.stringify(String(key))}: ${jsonCell(value.values, i)}`;
    yield `{${Array.from<unknown, string>(value.keys.data, entry).join(', ')}}`;
  } else if (value.kind === 'sequence') {
    yield* jsonArray(value.items.length, 1, (i) => [...jsonOf(value.items[i])].join(''));
  } else {
    yield `{"type": "${value.type}", "dims": [${value.dims.join(', ')}], "data": `;
    yield* jsonArray(value.data.length, 4096, (i) => jsonCell(value, i));
    yield '}';
  }
}

function* jsonArray(length: number, itemsInPiece: number, item: (index: number) => string): Generator<string> {
  yield '[';
  for (let start = 0; start < length; start += itemsInPiece) {
    const items = Array.from({ length: Math.min(itemsInPiece, length - start) }, (_, i) => item(start + i));
    yield (start > 0 ? ', ' : '') + items.join(', ');
  }
  yield ']';
}

/** JSON has no NaN or infinities, so they are strings. */
function jsonCell({ type, data }: TensorValue, index: number): string {
  const cell = data[index];
  if (type === 'bool') return String(cell !== 0);
  return typeof cell === 'bigint' || Number.isFinite(cell) ? String(cell) : JSON.stringify(String(cell));
}
