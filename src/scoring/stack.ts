import path from 'node:path';
import { InputError } from '../errors.ts';
import type { TensorInParts } from '../formats/npy.ts';
import type { TensorValue, Value } from '../onnx/graph.ts';
import { tableOfMaps } from './result-table.ts';
import { Spool } from './spool.ts';

/** One output of many batches. With `keys` it stands for a sequence of maps, one a row. */
export interface Stack extends TensorInParts {
  readonly kind: 'stack';
  readonly keys: TensorValue | undefined;
  readonly dims: number[];
  readonly parts: Spool<TensorValue>;
}

/** Joins the batches' outputs along their first axis, in files in `folder`. A single batch stays as it is. */
export async function stackBatches(
  batches: AsyncIterable<ReadonlyMap<string, Value>>,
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
  for await (const outputs of batches) {
    if (last) add(last);
    last = outputs;
  }
  if (stacks.size === 0) return last!;
  add(last!);
  return stacks;
}
