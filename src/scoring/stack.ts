import path from 'node:path';
import { InputError } from '../errors.ts';
import type { TensorInParts } from '../formats/npy.ts';
import { recordsOf } from '../binding/outputs.ts';
import { NULL, valuesAt, type TableColumn } from '../formats/tables/columns.ts';
import { asText, describeType } from '../formats/tables/entries.ts';
import type { ElementType } from '../onnx/element-types.ts';
import type { TensorValue, Value } from '../onnx/graph.ts';
import { elementCount, emptyData, tensorOf } from '../onnx/tensor-data.ts';
import { keptName, tableOfMaps } from './result-table.ts';
import type { Scored } from './score.ts';
import { Spool } from './spool.ts';

/** One output of many batches. With `keys` it stands for a sequence of maps, one a row. */
export interface Stack extends TensorInParts {
  readonly kind: 'stack';
  readonly keys: TensorValue | undefined;
  readonly dims: number[];
  readonly parts: Spool<TensorValue>;
}

/** Arrays have no dates or decimals, which become text, and no nulls but NaN and the empty text. */
function tensorOfColumn(name: string, given: TableColumn): TensorValue {
  const { type, codes } = given;
  const column = ['integer', 'float', 'boolean'].includes(type.kind) ? given : asText(given);
  const values = codes ? valuesAt(column, codes) : column.values;
  if (type.kind === 'float') codes?.forEach((code, row) => code === NULL && ((values as Float64Array)[row] = NaN));
  else if (column === given && codes?.includes(NULL))
    throw new InputError(
      `the kept column "${name}" lacks values, which an array of its type cannot; write .parquet or .jsonl`,
    );
  const element = column === given ? (type.kind === 'boolean' ? 'bool' : describeType(type)) : 'string';
  return tensorOf(element as ElementType, [values.length], values);
}

function repeated(value: Value, codes: Int32Array): Value {
  const { keys, table = value as TensorValue } = tableOfMaps(value) ?? {};
  const [{ type, dims, data }, width] = [table, elementCount(table.dims.slice(1))];
  const cells = emptyData(type, codes.length * width);
  for (let i = 0; i < cells.length; i++) cells[i] = data[codes[Math.floor(i / width)] * width + (i % width)];
  const tensor: TensorValue = { kind: 'tensor', type, dims: [codes.length, ...dims.slice(1)], data: cells };
  return keys ? recordsOf(keys, tensor) : tensor;
}

/** The kept columns and the outputs, each with all the rows of the batch. */
export function valuesOf({ kept, outputs, codes }: Scored): Map<string, Value> {
  return new Map([
    ...kept.map(
      ([name, column]) => [keptName(name, (each) => outputs.has(each)), tensorOfColumn(name, column)] as const,
    ),
    ...[...outputs].map(([name, value]) => [name, codes ? repeated(value, codes) : value] as const),
  ]);
}

/** Joins the batches' outputs along their first axis, in files in `folder`. A single batch stays as it is. */
export async function stackBatches(
  batches: AsyncIterable<Scored>,
  folder: string,
): Promise<ReadonlyMap<string, Value | Stack>> {
  const stacks = new Map<string, Stack>();
  function add(outputs: ReadonlyMap<string, Value>): void {
    for (const [name, value] of outputs) {
      const { keys, table: part = value } = tableOfMaps(value) ?? {};
      if (part.kind !== 'tensor')
        throw new InputError(`output "${name}" is a ${part.kind}, so its rows cannot be joined`);
      if (!stacks.has(name)) {
        const parts = new Spool<TensorValue>(path.join(folder, String(stacks.size)));
        stacks.set(name, { kind: 'stack', type: part.type, dims: [0, ...part.dims.slice(1)], keys, parts });
      }
      const { dims, parts } = stacks.get(name)!;
      dims[0] += part.dims[0];
      parts.push(part);
    }
  }
  let last: ReadonlyMap<string, Value> | undefined;
  for await (const scored of batches) {
    if (last) add(last);
    last = valuesOf(scored);
  }
  if (stacks.size === 0) return last!;
  add(last!);
  return stacks;
}
