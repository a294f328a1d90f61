import { recordsOf } from '../binding/outputs.ts';
import type { TensorValue, Value } from '../onnx/graph.ts';
import type { Stack } from '../scoring/stack.ts';

// Written in pieces, since a large output would pass the longest string that V8 allows.
export function* jsonDocument(outputs: ReadonlyMap<string, Value | Stack>): Generator<string> {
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
