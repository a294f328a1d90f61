/** A model's outputs as the named columns of one table. */
import { describeValue } from '../binding/describe.ts';
import { tableOfRecords } from '../binding/outputs.ts';
import { InputError } from '../errors.ts';
import {
  emptyValues,
  selectRows,
  TEXT,
  type Field,
  type FieldType,
  type TableColumn,
} from '../formats/tables/columns.ts';
import { elementTypes, type ElementType } from '../onnx/element-types.ts';
import type { Graph, TensorValue, Value } from '../onnx/graph.ts';
import { recordOf } from '../render/operators/registry.ts';
import { elementCount, tensorOf } from '../onnx/tensor-data.ts';
import type { Scored } from './score.ts';

export interface ResultTable {
  readonly rows: number;
  readonly fields: readonly Field[];
  readonly columns: readonly TableColumn[];
}

/** A map, or a sequence of maps that share their keys, as a matrix with one row a map. */
export function tableOfMaps(value: Value): { keys: TensorValue; table: TensorValue } | undefined {
  const known = tableOfRecords(value);
  if (known) return known;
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

function fieldTypeOf(type: ElementType): FieldType {
  const info = elementTypes[type];
  if (info.kind === 'float') return { kind: 'float', bits: info.bits === 64 ? 64 : 32 };
  if (info.kind === 'int') return { kind: 'integer', bits: Math.max(8, info.bits) as 8, signed: info.signed };
  return info.kind === 'bool' ? { kind: 'boolean' } : TEXT;
}

/** One column of a tensor whose rows have `width` cells. */
function columnOf(tensor: TensorValue, col: number, width: number): TableColumn {
  const type = fieldTypeOf(tensor.type);
  if (tensor.coded?.length === width)
    return { type, values: tensor.coded[col].dictionary, codes: tensor.coded[col].codes };
  const { data } = tensor;
  if (width === 1 && data.constructor === emptyValues(type, 0).constructor)
    return { type, values: data as Float64Array };
  const values = emptyValues(type, data.length / width);
  for (let row = 0; row < values.length; row++) values[row] = data[row * width + col];
  return { type, values };
}

/** The name of one of an output's columns. `keys` are its classes, if it has any. */
export function resultName(output: string, col: number, width: number, keys?: readonly string[]): string {
  return keys?.length === width ? `${output}_${keys[col]}` : width === 1 ? output : `${output}_${col}`;
}

/** A kept column gives way to a result of its name. */
export function keptName(name: string, isTaken: (name: string) => boolean): string {
  return isTaken(name) ? keptName(`input_${name}`, isTaken) : name;
}

export function resultTable(
  { kept, outputs, codes }: Scored,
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
  const heights = [
    ...kept.slice(0, codes ? 0 : 1).map(([name, column]) => ({ name, rows: (column.codes ?? column.values).length })),
    ...blocks,
  ];
  const other = heights.find(({ rows }) => rows !== heights[0].rows);
  if (other) {
    throw new InputError(
      `"${heights[0].name}" has ${heights[0].rows} rows and "${other.name}" has ${other.rows}, so they make no table; write .json or .npz`,
    );
  }
  const results = blocks.flatMap(({ name, tensor, keys }) => {
    const width = elementCount(tensor.dims.slice(1));
    return Array.from({ length: width }, (_, col) => {
      const column = columnOf(tensor, col, width);
      return [resultName(name, col, width, keys), codes ? selectRows(column, codes) : column] as const;
    });
  });
  const [taken, own] = [
    new Set([...outputs.keys(), ...results.map(([name]) => name)]),
    new Set(kept.map(([name]) => name)),
  ];
  const named = [
    ...kept.map(
      ([name, column]) =>
        [keptName(name, (each) => taken.has(each) || (each !== name && own.has(each))), column] as const,
    ),
    ...results,
  ];
  return {
    rows: codes?.length ?? heights[0]?.rows ?? 0,
    fields: named.map(([name, { type }]) => ({ name, type })),
    columns: named.map(([, column]) => column),
  };
}
