import {
  areNarrowCells,
  codedFrame,
  narrowMatrixData,
  type Data,
  type FrameData,
  type MatrixData,
  type ScalarData,
} from '../data.ts';
import { InputError } from '../errors.ts';
import { elementTypes, type ElementType } from '../onnx/element-types.ts';
import type { TensorValue, Value } from '../onnx/graph.ts';
import type { Layout, Port, Signature, TensorLayout } from '../render/signature.ts';
import { elementCount } from '../onnx/tensor-data.ts';
import { describeNames, describeType, describeValue } from './describe.ts';

/** A value in DML, and the shape companion that goes with it if the function asks for one. */
interface Bound {
  readonly data: Data;
  readonly shape: Data;
}

const largestExact = 2n ** 53n;

/** The arguments of the main function. Every input is checked against its layout, and only optionals may be missing. */
export function bindInputs({ inputs }: Signature, feeds: ReadonlyMap<string, Value>, sourceName: string): Data[] {
  const names = inputs.map((port) => port.name);
  for (const name of feeds.keys()) {
    if (!names.includes(name)) {
      throw new InputError(`${sourceName}: there is no input "${name}"; the inputs are ${describeNames(names)}`);
    }
  }
  const bound = inputs.map((port) => bindPort(port, feeds.get(port.name), `${sourceName}: input "${port.name}"`));
  const companions = bound.filter((_, i) => inputs[i].shapeVariable !== undefined);
  return [...bound.map(({ data }) => data), ...companions.map(({ shape }) => shape)];
}

export function scalarKind(type: ElementType): ScalarData['kind'] {
  return ({ float: 'double', complex: 'double', int: 'int', bool: 'boolean', string: 'string' } as const)[
    elementTypes[type].kind
  ];
}

/** The layout of a map's keys or values. */
export function columnLayout(type: ElementType): TensorLayout {
  return { kind: 'tensor', type, dims: [''], form: type === 'string' ? 'frame' : 'matrix' };
}

function bindPort(port: Port, value: Value | undefined, where: string): Bound {
  const { layout } = port;
  if (value) refuseAgainstZero(port, value, where);
  if (value) return bind(layout, value, where);
  if (layout.kind === 'optional') return list([]);
  throw new InputError(`${where} is missing; give it as ${describeType(layout)}`);
}

function bind(layout: Layout, value: Value, where: string): Bound {
  if (layout.kind === 'optional') {
    const content = value.kind === 'optional' ? value.value : value;
    return list(content ? [bind(layout.element, content, where)] : []);
  }
  if (layout.kind === 'tensor' && value.kind === 'tensor' && fits(layout, value)) {
    const block = toBlock(value, where);
    return { data: layout.form === 'scalar' ? toScalar(block, value.type) : block, shape: row(value.dims) };
  }
  if (layout.kind === 'sequence' && value.kind === 'sequence') {
    return list(value.items.map((item, i) => bind(layout.element, item, `${where}, item ${i},`)));
  }
  if (layout.kind === 'map' && value.kind === 'map') {
    const keys = bind(columnLayout(layout.key), value.keys, `${where}, in its keys,`);
    return list([keys, bind(columnLayout(layout.value), value.values, `${where}, in its values,`)]);
  }
  if (layout.kind === 'records' && value.kind === 'sequence') return bindRecords(layout.keys, value.items, where);
  throw new InputError(misfit(layout, value, where));
}

/** Some exporters write 0 for a size that is free. */
function refuseAgainstZero({ name, layout }: Port, value: Value, where: string): void {
  if (layout.kind !== 'tensor' || value.kind !== 'tensor' || !layout.dims?.includes(0) || fits(layout, value)) return;
  const dims = layout.dims.map((dim, axis) => (dim === 0 || dim === '' ? (axis === 0 ? 'N' : `size${axis}`) : dim));
  throw new InputError(
    `${misfit(layout, value, where)}; if the model's 0 stands for any size, say so with --shape ${name}=${dims.join(',')}`,
  );
}

function misfit(layout: Layout, value: Value, where: string): string {
  return `${where} must be ${describeType(layout)}, but is ${describeValue(value)}`;
}

// A named dimension may have any size: real files use one name for two different axes.
function fits({ type, dims }: TensorLayout, tensor: TensorValue): boolean {
  if (tensor.type !== type) return false;
  if (!dims) return true;
  return (
    dims.length === tensor.dims.length && dims.every((dim, i) => typeof dim === 'string' || dim === tensor.dims[i])
  );
}

function bindRecords(keys: TensorValue, records: readonly Value[], where: string): Bound {
  const names = Array.from<unknown, string>(keys.data, String);
  const cells = new Float64Array(records.length * names.length);
  records.forEach((record, i) => {
    const own = record.kind === 'map' ? Array.from<unknown, string>(record.keys.data, String) : [];
    if (record.kind !== 'map' || own.length !== names.length || names.some((name) => !own.includes(name))) {
      throw new InputError(`${where}, item ${i}, must be a map with the keys ${describeNames(names)}`);
    }
    const values = toDoubles(record.values, where);
    names.forEach((name, j) => (cells[i * names.length + j] = values[own.indexOf(name)]));
  });
  const data: MatrixData = { kind: 'matrix', rows: records.length, cols: names.length, cells };
  return { data, shape: row([data.rows, data.cols]) };
}

function list(items: readonly Bound[]): Bound {
  return {
    data: { kind: 'list', items: items.map(({ data }) => data) },
    shape: { kind: 'list', items: items.map(({ shape }) => shape) },
  };
}

function row(dims: readonly number[]): MatrixData {
  return { kind: 'matrix', rows: 1, cols: dims.length, cells: Float64Array.from(dims) };
}

function toBlock(tensor: TensorValue, where: string): MatrixData | FrameData {
  const size = { rows: tensor.dims[0] ?? 1, cols: elementCount(tensor.dims.slice(1)) };
  if (tensor.coded) return codedFrame(size.rows, tensor.coded);
  if (areNarrowCells(tensor.data)) return narrowMatrixData(size.rows, size.cols, tensor.data);
  return tensor.type === 'string'
    ? { kind: 'frame', ...size, cells: tensor.data as readonly string[] }
    : { kind: 'matrix', ...size, cells: toDoubles(tensor, where) };
}

function toDoubles({ data }: TensorValue, where: string): Float64Array {
  if (!(data instanceof BigInt64Array || data instanceof BigUint64Array)) return new Float64Array(data as Float64Array);
  const cells = new Float64Array(data.length);
  for (let i = 0; i < data.length; i++) {
    if (data[i] > largestExact || data[i] < -largestExact) {
      throw new InputError(
        `${where} holds ${data[i]}, beyond 2^53, which DML's doubles would round; use smaller values`,
      );
    }
    cells[i] = Number(data[i]);
  }
  return cells;
}

function toScalar(block: MatrixData | FrameData, type: ElementType): ScalarData {
  if (block.kind === 'frame') return { kind: 'string', value: block.cells[0] };
  const [value] = block.cells;
  const kind = scalarKind(type);
  return kind === 'boolean' ? { kind, value: value !== 0 } : { kind: kind === 'int' ? kind : 'double', value };
}
