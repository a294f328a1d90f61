import { elementCount } from '../onnx/tensor-data.ts';

/** Node 24 has it. As in onnxruntime-node, float16 is then held in one, though typed as its bits, which it is otherwise. */
const Halves = Reflect.get(globalThis, 'Float16Array') as Uint16ArrayConstructor | undefined;

/** The array that holds each type. The 4-bit types lie two to a byte. */
interface DataTypes {
  float32: Float32Array;
  uint8: Uint8Array;
  int8: Int8Array;
  uint16: Uint16Array;
  int16: Int16Array;
  int32: Int32Array;
  int64: BigInt64Array;
  float64: Float64Array;
  uint32: Uint32Array;
  uint64: BigUint64Array;
  bool: Uint8Array;
  float16: Uint16Array;
  uint4: Uint8Array;
  int4: Uint8Array;
  string: string[];
}

export type TensorType = keyof DataTypes;
type NumericType = Exclude<TensorType, 'string'>;
type PlainArray = readonly (number | bigint | boolean | string)[];

// Where types share an array, the first is the one that a bare array stands for.
const arrays = {
  float32: Float32Array,
  uint8: Uint8Array,
  int8: Int8Array,
  uint16: Uint16Array,
  int16: Int16Array,
  int32: Int32Array,
  int64: BigInt64Array,
  float64: Float64Array,
  uint32: Uint32Array,
  uint64: BigUint64Array,
  bool: Uint8Array,
  float16: Halves ?? Uint16Array,
  uint4: Uint8Array,
  int4: Uint8Array,
} satisfies Record<NumericType, unknown>;

export function isTensorType(type: string): type is TensorType {
  return type === 'string' || Object.hasOwn(arrays, type);
}

/** A tensor with the constructors, members and errors of onnxruntime-node's. */
export class Tensor<Type extends TensorType = TensorType> {
  readonly type: Type;
  readonly dims: readonly number[];
  readonly size: number;
  // An own property, so that console.log and deep equality see the values.
  private cpuData: DataTypes[Type] | undefined;

  constructor(type: Type, data: DataTypes[Type] | Uint8ClampedArray | PlainArray, dims?: readonly number[]);
  constructor(
    data: DataTypes[Type] | Uint8ClampedArray | readonly string[] | readonly boolean[],
    dims?: readonly number[],
  );
  constructor(...args: unknown[]) {
    const [type, source, givenDims] = typeof args[0] === 'string' ? args : [inferType(args[0]), ...args];
    const data = toData(type as string, source);
    this.type = type as Type;
    this.dims = checkDims(givenDims ?? [data.length]);
    this.size = elementCount(this.dims);
    const packed = (type === 'int4' || type === 'uint4') && data.length === Math.ceil(this.size / 2);
    if (data.length !== this.size && !packed) {
      throw new Error(
        `a tensor of [${this.dims.join(', ')}] has size ${this.size}, which does not match data length ${data.length}`,
      );
    }
    this.cpuData = data as DataTypes[Type];
  }

  get data(): DataTypes[Type] {
    if (!this.cpuData) throw new Error('the tensor is disposed');
    return this.cpuData;
  }

  get location(): 'cpu' | 'none' {
    return this.cpuData ? 'cpu' : 'none';
  }

  async getData(): Promise<DataTypes[Type]> {
    return this.data;
  }

  /** A tensor of another shape over the same data. */
  reshape(dims: readonly number[]): Tensor<Type> {
    return new Tensor(this.type, this.data, dims);
  }

  dispose(): void {
    this.cpuData = undefined;
  }
}

function inferType(data: unknown): TensorType {
  if (data instanceof Uint8ClampedArray) return 'uint8';
  if (Array.isArray(data) && typeof data[0] === 'string') return 'string';
  if (Array.isArray(data) && typeof data[0] === 'boolean') return 'bool';
  const type = (Object.keys(arrays) as NumericType[]).find((name) => data instanceof arrays[name]);
  if (!type)
    throw new TypeError(
      "the tensor's type cannot be inferred from its data; give it first: new Tensor('float32', data)",
    );
  return type;
}

function toData(type: string, data: unknown): DataTypes[TensorType] {
  if (!isTensorType(type)) {
    throw new TypeError(`tensor type ${type} is unsupported; use string, ${Object.keys(arrays).join(', ')}`);
  }
  if (type === 'string') {
    if (Array.isArray(data)) return data;
    throw new TypeError("a string tensor's data must be an array of strings");
  }
  if (data instanceof arrays[type]) return data;
  if (type === 'uint8' && data instanceof Uint8ClampedArray) return Uint8Array.from(data);
  if (type === 'float16' && Halves && data instanceof Uint16Array)
    return new Halves(data.buffer, data.byteOffset, data.length);
  if (!Array.isArray(data) || (type === 'float16' && !Halves) || type === 'int4' || type === 'uint4') {
    throw new TypeError(`a ${type} tensor's data must be a ${arrays[type].name}`);
  }
  return type === 'int64' || type === 'uint64' ? new arrays[type](data.map(BigInt)) : new arrays[type](data);
}

function checkDims(dims: unknown): readonly number[] {
  if (!Array.isArray(dims)) throw new TypeError("a tensor's dims must be an array of numbers");
  dims.forEach((dim, i) => {
    if (!Number.isSafeInteger(dim)) throw new TypeError(`dims[${i}] must be an integer, but is ${dim}`);
    if (dim < 0) throw new RangeError(`dims[${i}] must not be negative, but is ${dim}`);
  });
  return dims;
}
