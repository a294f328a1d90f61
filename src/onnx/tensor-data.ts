import { withCodedText, type CodedText } from '../data.ts';
import { InputError } from '../errors.ts';
import { elementTypes, type ElementType } from './element-types.ts';
import type { TensorData, TensorValue } from './graph.ts';
import { floatTable, floatToBits, isNarrowFloat } from './narrow-floats.ts';

type NumericData = Exclude<TensorData, readonly string[]>;
type NumberData = Exclude<NumericData, BigInt64Array | BigUint64Array>;

interface ArrayClass {
  new (length: number): NumericData;
  new (buffer: ArrayBufferLike, byteOffset: number, length: number): NumericData;
  readonly BYTES_PER_ELEMENT: number;
}

function arrayClassOf(type: ElementType): ArrayClass {
  const info = elementTypes[type];
  if (info.kind === 'float') return info.bits === 64 ? Float64Array : Float32Array;
  if (info.kind === 'bool') return Uint8Array;
  if (info.kind !== 'int') throw new InputError(`tensors of type ${type} are not supported here`);
  if (info.bits === 64) return info.signed ? BigInt64Array : BigUint64Array;
  if (info.bits === 32) return info.signed ? Int32Array : Uint32Array;
  if (info.bits === 16) return info.signed ? Int16Array : Uint16Array;
  return info.signed ? Int8Array : Uint8Array;
}

export function elementCount(dims: readonly number[]): number {
  return dims.includes(0) ? 0 : dims.reduce((product, dim) => product * dim, 1);
}

/** The size of `count` elements in ONNX's raw layout. */
export function byteCount(type: ElementType, count: number): number {
  return Math.ceil((count * elementTypes[type].bits) / 8);
}

/** Zeros, or empty strings. */
export function emptyData(type: ElementType, count: number): NumericData | string[] {
  return type === 'string' ? Array.from({ length: count }, () => '') : new (arrayClassOf(type))(count);
}

/** How a number becomes an element, beyond what storing it in the type's array does. */
function narrowing(type: ElementType): (value: number) => number {
  const info = elementTypes[type];
  if (info.kind === 'bool') return (value) => (value === 0 ? 0 : 1);
  if (isNarrowFloat(type)) {
    const table = floatTable(type);
    return (value) => table[floatToBits(type, value)];
  }
  if (info.kind !== 'int' || info.bits >= 8) return (value) => value;
  const unused = 32 - info.bits;
  return info.signed ? (value) => (value << unused) >> unused : (value) => (value << unused) >>> unused;
}

function toBigInt(value: number | bigint | boolean | string): bigint {
  if (typeof value !== 'number') return BigInt(value);
  return Number.isFinite(value) ? BigInt(Math.trunc(value)) : 0n;
}

/** As two words each where that is exact, since to make a bigint takes ten times as long. */
function storeWhole(data: BigInt64Array | BigUint64Array, values: Float64Array): void {
  const words = new Int32Array(data.buffer);
  for (let i = 0; i < values.length; i++) {
    const whole = Math.trunc(values[i]);
    words[2 * i] = whole;
    words[2 * i + 1] = Math.floor(whole / 2 ** 32);
    if (!(Math.abs(whole) < 2 ** 53)) data[i] = toBigInt(whole);
  }
}

/** A tensor of strings from the columns of its rows. */
export function codedTensor(dims: readonly number[], coded: readonly CodedText[]): TensorValue {
  return withCodedText({ kind: 'tensor', type: 'string', dims } as const, 'data', coded);
}

/** Makes a tensor of any values. Floats round to the type; integers truncate and wrap around. */
export function tensorOf(
  type: ElementType,
  dims: readonly number[],
  values: ArrayLike<number | bigint | boolean | string>,
): TensorValue {
  const count = elementCount(dims);
  if (values.length !== count) {
    throw new InputError(`a tensor of shape [${dims.join(', ')}] has ${count} elements, not ${values.length}`);
  }
  const data = emptyData(type, count);
  if (Array.isArray(data)) {
    for (let i = 0; i < count; i++) data[i] = String(values[i]);
  } else if (data instanceof BigInt64Array || data instanceof BigUint64Array) {
    if (values instanceof Float64Array) storeWhole(data, values);
    else for (let i = 0; i < count; i++) data[i] = toBigInt(values[i]);
  } else if ((type === 'float32' || type === 'float64') && values instanceof Float64Array) {
    data.set(values);
  } else {
    const narrow = narrowing(type);
    for (let i = 0; i < count; i++) data[i] = narrow(Number(values[i]));
  }
  return { kind: 'tensor', type, dims, data };
}

/** A view of the bytes where they are aligned, else a copy. */
function viewAs(arrayClass: ArrayClass, count: number, bytes: Uint8Array): NumericData {
  const aligned = bytes.byteOffset % arrayClass.BYTES_PER_ELEMENT === 0 ? bytes : new Uint8Array(bytes);
  return new arrayClass(aligned.buffer, aligned.byteOffset, count);
}

/** Reads ONNX's raw layout: little-endian, with elements of under 8 bits packed from the low end of each byte. */
export function dataFromBytes(type: ElementType, count: number, bytes: Uint8Array): TensorData {
  const arrayClass = arrayClassOf(type);
  const { bits } = elementTypes[type];
  if (bytes.length !== byteCount(type, count)) {
    throw new InputError(`${count} elements of ${type} take ${byteCount(type, count)} bytes, not ${bytes.length}`);
  }
  if (type !== 'bool' && arrayClass.BYTES_PER_ELEMENT * 8 === bits) return viewAs(arrayClass, count, bytes);
  const data = new arrayClass(count) as NumberData;
  const narrow = narrowing(type);
  const table = isNarrowFloat(type) ? floatTable(type) : Array.from({ length: 1 << bits }, (_, code) => narrow(code));
  if (bits === 16) {
    for (let i = 0; i < count; i++) data[i] = table[bytes[2 * i] | (bytes[2 * i + 1] << 8)];
  } else {
    const perByte = 8 / bits;
    const mask = (1 << bits) - 1;
    for (let i = 0; i < count; i++) data[i] = table[(bytes[Math.floor(i / perByte)] >> ((i % perByte) * bits)) & mask];
  }
  return data;
}

/** A numeric tensor in ONNX's raw layout. The result may share the tensor's memory. */
export function bytesOfTensor({ type, data }: TensorValue): Uint8Array {
  const { bits } = elementTypes[type];
  if (arrayClassOf(type).BYTES_PER_ELEMENT * 8 === bits) {
    const { buffer, byteOffset, byteLength } = data as NumericData;
    return new Uint8Array(buffer, byteOffset, byteLength);
  }
  const values = data as NumberData;
  const isFloat = isNarrowFloat(type);
  const bytes = new Uint8Array(byteCount(type, values.length));
  for (let i = 0; i < values.length; i++) {
    const code = isFloat ? floatToBits(type, values[i]) : values[i] & ((1 << bits) - 1);
    bytes[Math.floor((i * bits) / 8)] |= code << ((i * bits) % 8);
    if (bits === 16) bytes[2 * i + 1] = code >> 8;
  }
  return bytes;
}
