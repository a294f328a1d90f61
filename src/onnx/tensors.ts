import { isUtf8 } from 'node:buffer';
import type { onnx } from 'onnx-proto';
import { InputError } from '../errors.ts';
import { BYTES_A_NODE, claimHeap } from '../memory.ts';
import { elementTypeOfCode, elementTypes, type ElementType } from './element-types.ts';
import { externalBytes } from './external-data.ts';
import type { TensorData, TensorValue } from './graph.ts';
import { limits } from './limits.ts';
import { bigIntOf, messages, numberOf, textOf, type Int64 } from './proto.ts';
import { alignedRawData } from './raw-data.ts';
import { byteCount, dataFromBytes, elementCount, emptyData } from './tensor-data.ts';

export function readElementType(code: number | null | undefined): ElementType {
  const type = elementTypeOfCode(code ?? 0);
  if (!type) throw new InputError(`element type ${code ?? 0} is not one of ONNX's, up to IR version 13`);
  return type;
}

function readDims(stored: readonly Int64[] | null | undefined, limit: number): number[] {
  const dims = (stored ?? []).map(numberOf);
  if (dims.length > limits.rank) throw new InputError(`its rank ${dims.length} is beyond the limit of ${limits.rank}`);
  if (dims.some((dim) => dim < 0)) throw new InputError(`its dimensions [${dims.join(', ')}] include a negative one`);
  if (elementCount(dims) > limit || dims.some((dim) => dim > limits.elements)) {
    throw new InputError(`its dimensions [${dims.join(', ')}] are too large: the limit is ${limit} elements`);
  }
  return dims;
}

function lazyTensor(type: ElementType, dims: readonly number[], decode: () => TensorData): TensorValue {
  let data: TensorData | undefined;
  return {
    kind: 'tensor',
    type,
    dims,
    get data(): TensorData {
      return (data ??= decode());
    },
  };
}

/** Checks that the stored data fits the dimensions, and returns a function that decodes it. */
function decoderOf(proto: onnx.ITensorProto, type: ElementType, dims: number[], file?: string): () => TensorData {
  const count = elementCount(dims);
  const size = byteCount(type, count);
  const { bits, kind } = elementTypes[type];

  function sized<T extends ArrayLike<unknown>>(stored: T | null | undefined, expected: number, unit = 'values'): T {
    if (stored?.length === expected) return stored;
    throw new InputError(
      `its dimensions [${dims.join(', ')}] need ${expected} ${unit} of ${type}, but it holds ${stored?.length ?? 0}`,
    );
  }

  function fromArray(make: () => ArrayBufferView): () => TensorData {
    return () => dataFromBytes(type, count, new Uint8Array(make().buffer));
  }

  if (type === 'string') {
    const strings = sized(proto.stringData, count);
    if (!strings.every((bytes) => bytes.length === 0 || isUtf8(bytes)))
      throw new InputError('a string in it is not UTF-8, as ONNX requires');
    return () => strings.map(textOf);
  }
  if (proto.dataLocation === messages.TensorProto.DataLocation.EXTERNAL) {
    const read = externalBytes(proto, size, file);
    return () => dataFromBytes(type, count, read());
  }
  if (proto.rawData?.length) {
    const bytes = sized(proto.rawData, size, 'bytes');
    return () => dataFromBytes(type, count, bits === 32 ? alignedRawData(proto) : bytes);
  }
  if (type === 'float32' || type === 'complex64') {
    const values = sized(proto.floatData, size / 4);
    return fromArray(() => new Float32Array(values));
  }
  if (type === 'float64' || type === 'complex128') {
    const values = sized(proto.doubleData, size / 8);
    return fromArray(() => new Float64Array(values));
  }
  if (bits === 64 || type === 'uint32') {
    const values = sized(type === 'int64' ? proto.int64Data : proto.uint64Data, count);
    return fromArray(() => (bits === 64 ? BigInt64Array.from(values, bigIntOf) : Uint32Array.from(values, numberOf)));
  }
  // Each int32 holds the bits of one element, or one byte of packed elements.
  const values = sized(proto.int32Data, bits < 8 ? size : count);
  if (kind === 'bool') return () => Uint8Array.from(values, (value) => (value === 0 ? 0 : 1));
  return fromArray(() => new (bits === 32 ? Int32Array : bits === 16 ? Uint16Array : Uint8Array)(values));
}

function aboutTensor(name: string | null | undefined, read: () => TensorValue): TensorValue {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(`${name ? `tensor ${JSON.stringify(name)}` : 'an unnamed tensor'}: ${error.message}`);
  }
}

/** `file` holds the tensor, and external data may lie beside it. */
export function readTensor(proto: onnx.ITensorProto, file: string | undefined): TensorValue {
  claimHeap(BYTES_A_NODE);
  return aboutTensor(proto.name, () => {
    const type = readElementType(proto.dataType);
    const dims = readDims(proto.dims, limits.elements);
    return lazyTensor(type, dims, decoderOf(proto, type, dims, file));
  });
}

/** Indices come as one row-major position a value, or as one row of coordinates a value. */
function sparsePositions(indices: TensorValue | undefined, count: number, dims: readonly number[]): number[] {
  const axes = indices?.dims.length === 2 ? dims : [elementCount(dims)];
  const coordinates = indices?.data ?? [];
  if (coordinates.length !== count * axes.length) throw new InputError('its indices and values differ in number');
  return Array.from({ length: count }, (_, i) =>
    axes.reduce((position, size, axis) => {
      const index = Number(coordinates[i * axes.length + axis]);
      if (Number.isInteger(index) && index >= 0 && index < size) return position * size + index;
      throw new InputError(`its index ${index} lies outside its dimensions [${dims.join(', ')}]`);
    }, 0),
  );
}

export function readSparseTensor(proto: onnx.ISparseTensorProto, file: string | undefined): TensorValue {
  const values = readTensor(proto.values ?? {}, file);
  const indices = proto.indices ? readTensor(proto.indices, file) : undefined;
  return aboutTensor(proto.values?.name, () => {
    const dims = readDims(proto.dims, limits.impliedElements);
    const positions = sparsePositions(indices, elementCount(values.dims), dims);
    return lazyTensor(values.type, dims, () => {
      const data = emptyData(values.type, elementCount(dims));
      positions.forEach((position, i) => (data[position] = values.data[i]));
      return data;
    });
  });
}
