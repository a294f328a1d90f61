import type { Data, DataType, FrameData, MatrixData } from '../data.ts';
import { InputError, ScriptError } from '../errors.ts';
import { elementTypes, type ElementType } from '../onnx/element-types.ts';
import type { TensorValue, Value } from '../onnx/graph.ts';
import { codedTensor, elementCount, tensorOf } from '../onnx/tensor-data.ts';
import type { Layout, Signature, TensorLayout } from '../render/signature.ts';
import { describeType } from './describe.ts';
import { columnLayout, scalarKind } from './inputs.ts';

/** The types of what the main function returns: each output, then each shape companion. */
export function resultTypes({ outputs }: Signature): DataType[] {
  const companions = outputs.filter((port) => port.shapeVariable !== undefined);
  return [...outputs.map(({ layout }) => dataType(layout)), ...companions.map(({ layout }) => shapeType(layout))];
}

/** The model's outputs by name, each rounded to its type. */
export function bindOutputs({ outputs }: Signature, results: readonly Data[], sourceName: string): Map<string, Value> {
  let companion = outputs.length;
  return new Map(
    outputs.map(({ name, layout, shapeVariable }, i) => {
      const shape = shapeVariable === undefined ? undefined : results[companion++];
      return [name, toValue(layout, results[i], shape, `${sourceName}: output "${name}"`)];
    }),
  );
}

/** The sequence of maps that has one map for each row of a matrix. They are made only if someone asks for them. */
export function recordsOf(keys: TensorValue, table: TensorValue): Value {
  const width = keys.data.length;
  const recordAt = (_: unknown, i: number): Value => {
    const data = table.data.slice(i * width, (i + 1) * width);
    return { kind: 'map', keys, values: { kind: 'tensor', type: table.type, dims: [width], data } };
  };
  let items: Value[] | undefined;
  const records: Value = {
    kind: 'sequence',
    get items() {
      return (items ??= Array.from({ length: width > 0 ? table.data.length / width : 0 }, recordAt));
    },
  };
  if (table.data.length > 0) tables.set(records, { keys, table });
  return records;
}

const tables = new WeakMap<Value, { keys: TensorValue; table: TensorValue }>();

/** What `recordsOf` made a value from, if it made it and there are any. */
export function tableOfRecords(value: Value): { keys: TensorValue; table: TensorValue } | undefined {
  return tables.get(value);
}

function dataType(layout: Layout): DataType {
  switch (layout.kind) {
    case 'tensor':
      return layout.form === 'scalar' ? scalarKind(layout.type) : layout.form;
    case 'sequence':
    case 'optional':
      return { listOf: dataType(layout.element) };
    case 'records':
      return 'matrix';
    case 'map':
      if ((layout.key === 'string') !== (layout.value === 'string')) {
        throw new InputError(`a ${describeType(layout)} cannot be read back; call the function from a DML script`);
      }
      return { listOf: dataType(columnLayout(layout.key)) };
  }
}

function shapeType(layout: Layout): DataType {
  return layout.kind === 'sequence' || layout.kind === 'optional' ? { listOf: shapeType(layout.element) } : 'matrix';
}

function toValue(layout: Layout, data: Data, shape: Data | undefined, where: string): Value {
  if (layout.kind === 'tensor') return toTensor(layout, data, shape, where);
  if (layout.kind === 'records') {
    const dims = ['', layout.keys.data.length];
    return recordsOf(layout.keys, toTensor({ ...columnLayout(layout.value), dims }, data, undefined, where));
  }
  if (data.kind !== 'list') throw wrongResult(layout, data, where);
  if (layout.kind === 'map') {
    const keys = toTensor(columnLayout(layout.key), data.items[0], undefined, where);
    return { kind: 'map', keys, values: toTensor(columnLayout(layout.value), data.items[1], undefined, where) };
  }
  const shapes = shape?.kind === 'list' ? shape.items : [];
  const items = data.items.map((item, i) => toValue(layout.element, item, shapes[i], where));
  return layout.kind === 'sequence' ? { kind: 'sequence', items } : { kind: 'optional', value: items[0] };
}

function toTensor(layout: TensorLayout, data: Data, shape: Data | undefined, where: string): TensorValue {
  const { type } = layout;
  const block = toBlock(data);
  if (!block || (block.kind === 'frame') !== (type === 'string')) throw wrongResult(layout, data, where);
  const dims = shape?.kind === 'matrix' ? [...shape.cells] : dimsOfBlock(layout, block);
  if (!dims?.every((dim) => Number.isInteger(dim) && dim >= 0) || elementCount(dims) !== block.rows * block.cols) {
    throw wrongResult({ ...layout, dims: shape ? dims : layout.dims }, block, where);
  }
  if (block.kind === 'frame' && block.coded && (dims[0] ?? 1) === block.rows) return codedTensor(dims, block.coded);
  if (block.kind === 'frame') return { kind: 'tensor', type, dims, data: block.cells };
  if (type === 'float32' && block.narrow instanceof Float32Array)
    return { kind: 'tensor', type, dims, data: block.narrow };
  refuseInexact(type, block.cells, where);
  return tensorOf(type, dims, block.cells);
}

function toBlock(data: Data): MatrixData | FrameData | undefined {
  if (data.kind === 'list') return undefined;
  if (data.kind === 'matrix' || data.kind === 'frame') return data;
  if (data.kind === 'string') return { kind: 'frame', rows: 1, cols: 1, cells: [data.value] };
  return { kind: 'matrix', rows: 1, cols: 1, cells: Float64Array.of(Number(data.value)) };
}

// With no companion the rows give the first axis, and the columns the one free axis that the rest may have.
function dimsOfBlock({ dims }: TensorLayout, { rows, cols }: MatrixData | FrameData): number[] | undefined {
  if (!dims) return undefined;
  const rest = dims.slice(1);
  const fixed = rest.filter((dim) => typeof dim === 'number');
  if (rest.length - fixed.length > 1) return undefined;
  const free = cols / elementCount(fixed);
  return dims.map((dim, axis) => (typeof dim === 'number' ? dim : axis === 0 ? rows : free));
}

// 2^53 itself is refused too, since it is also what 2^53 + 1 rounds to.
function refuseInexact(type: ElementType, cells: Float64Array, where: string): void {
  const { kind, bits } = elementTypes[type];
  const inexact = kind === 'int' && bits === 64 ? cells.find((cell) => Math.abs(cell) >= 2 ** 53) : undefined;
  if (inexact !== undefined) {
    throw new InputError(`${where} holds about ${inexact}; from 2^53 on, DML's doubles cannot hold an ${type} exactly`);
  }
}

function wrongResult(layout: Layout, data: Data, where: string): ScriptError {
  const size = 'rows' in data ? `${data.rows} x ${data.cols} ` : '';
  return new ScriptError(`${where} should be ${describeType(layout)}, but the script returned a ${size}${data.kind}`);
}
