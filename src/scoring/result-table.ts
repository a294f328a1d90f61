/** A model's outputs as the named columns of one table. */
import { describeValue } from '../binding/describe.ts';
import { InputError } from '../errors.ts';
import { shortestFloat32 } from '../formats/cell-text.ts';
import { csvField } from '../formats/delimited.ts';
import type { Graph, TensorValue, Value } from '../onnx/graph.ts';
import { recordOf } from '../render/operators/registry.ts';
import { elementCount, tensorOf } from '../onnx/tensor-data.ts';

export interface ResultTable {
  readonly rows: number;
  /** Each is a column of its tensor, whose rows have `width` cells. */
  readonly columns: readonly { name: string; tensor: TensorValue; col: number; width: number }[];
}

/** A map, or a sequence of maps that share their keys, as a matrix with one row a map. */
export function tableOfMaps(value: Value): { keys: TensorValue; table: TensorValue } | undefined {
  const items = value.kind === 'sequence' ? value.items : [value];
  const maps = items.filter((item) => item.kind === 'map');
  if (maps.length === 0 || maps.some(({ keys }) => keys !== maps[0].keys)) return undefined;
  const [{ keys, values }] = maps;
  const cells: (number | bigint | string)[] = [];
  for (const map of maps) for (const cell of map.values.data) cells.push(cell);
  return { keys, table: tensorOf(values.type, [maps.length, keys.data.length], cells) };
}

/** The classes of each output that comes from a classifier's scores with its columns unchanged. */
export function classesOf({ nodes }: Graph): Map<string, readonly string[]> {
  const classes = new Map<string, readonly string[]>();
  for (const node of nodes) {
    const { opType, inputs, outputs, attributes } = node;
    const labels = [...attributes].find(([name]) => name.startsWith('classlabels_'))?.[1];
    // Without probabilities, the scores of an SVM are those of pairs of classes.
    const byClass = recordOf(node)?.kind === 'classifier' && (opType !== 'SVMClassifier' || attributes.has('prob_a'));
    if (byClass && (labels?.kind === 'ints' || labels?.kind === 'strings'))
      classes.set(outputs[1], labels.value.map(String));
    if (['Identity', 'Cast', 'Normalizer'].includes(opType) && classes.has(inputs[0]))
      classes.set(outputs[0], classes.get(inputs[0])!);
  }
  return classes;
}

export function resultTable(
  outputs: ReadonlyMap<string, Value>,
  classes: ReadonlyMap<string, readonly string[]> = new Map(),
): ResultTable {
  const blocks = [...outputs].map(([name, output]) => {
    const value = (output.kind === 'optional' && output.value) || output;
    const maps = tableOfMaps(value);
    const tensor = maps?.table ?? value;
    if (tensor.kind !== 'tensor')
      throw new InputError(`output "${name}" is a ${describeValue(value)}, which is no table; write .json or .npz`);
    return {
      name,
      tensor,
      rows: tensor.dims[0] ?? 1,
      keys: maps ? Array.from<unknown, string>(maps.keys.data, String) : classes.get(name),
    };
  });
  const other = blocks.find(({ rows }) => rows !== blocks[0].rows);
  if (other) {
    throw new InputError(
      `"${blocks[0].name}" has ${blocks[0].rows} rows and "${other.name}" has ${other.rows}, so they make no table; write .json or .npz`,
    );
  }
  const columns = blocks.flatMap(({ name, tensor, keys }) => {
    const width = elementCount(tensor.dims.slice(1));
    const nameOf = (col: number): string =>
      keys?.length === width ? `${name}_${keys[col]}` : width === 1 ? name : `${name}_${col}`;
    return Array.from({ length: width }, (_, col) => ({ name: nameOf(col), tensor, col, width }));
  });
  return { rows: blocks[0]?.rows ?? 0, columns };
}

function csvCell({ type, data }: TensorValue, index: number): string {
  const cell = data[index];
  if (typeof cell === 'string') return csvField(cell);
  if (type === 'bool') return String(cell !== 0);
  return String(data instanceof Float32Array ? shortestFloat32(cell as number) : cell);
}

export function csvHeader({ columns }: ResultTable): string {
  return columns.map(({ name }) => csvField(name)).join(',');
}

export function* csvLines({ rows, columns }: ResultTable): Generator<string> {
  for (let row = 0; row < rows; row++) {
    // A lone empty field would be a blank line, which readers skip.
    yield columns.map(({ tensor, col, width }) => csvCell(tensor, row * width + col)).join(',') || '""';
  }
}
