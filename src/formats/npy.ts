/** NumPy's .npy: a magic string, a version, the length of a header, the header as a Python dict, then the elements. */
import { isUtf8 } from 'node:buffer';
import { InputError } from '../errors.ts';
import { elementTypes, type ElementType } from '../onnx/element-types.ts';
import type { TensorData, TensorValue } from '../onnx/graph.ts';
import { limits } from '../onnx/limits.ts';
import { bytesOfTensor, dataFromBytes, elementCount, emptyData } from '../onnx/tensor-data.ts';
import { aboutFile, asBuffer, readInput, writeAtomically } from './files.ts';

const MAGIC = '\x93NUMPY';

const typeOfDtype: ReadonlyMap<string, ElementType> = new Map([
  ['b1', 'bool'],
  ['i1', 'int8'],
  ['i2', 'int16'],
  ['i4', 'int32'],
  ['i8', 'int64'],
  ['u1', 'uint8'],
  ['u2', 'uint16'],
  ['u4', 'uint32'],
  ['u8', 'uint64'],
  ['f2', 'float16'],
  ['f4', 'float32'],
  ['f8', 'float64'],
]);

interface Header {
  readonly descr: string;
  readonly fortranOrder: boolean;
  readonly dims: number[];
  readonly end: number;
}

function readHeader(bytes: Buffer): Header {
  if (bytes.toString('latin1', 0, MAGIC.length) !== MAGIC || bytes.length < 12) {
    throw new InputError('it is not a NumPy .npy file; write it with numpy.save');
  }
  const version = bytes[MAGIC.length];
  if (version < 1 || version > 3) throw new InputError(`.npy version ${version} is unknown`);
  const start = version === 1 ? 10 : 12;
  const end = start + bytes.readUIntLE(8, start - 8);
  if (end > bytes.length) throw new InputError('the file is cut short');
  const text = bytes.toString('latin1', start, Math.min(end, start + 10_000));
  if (/['"]descr['"]\s*:\s*\[/.test(text))
    throw new InputError('it holds a structured array; save each field by itself');
  const descr = /['"]descr['"]\s*:\s*['"]([^'"]*)['"]/.exec(text)?.[1];
  const order = /['"]fortran_order['"]\s*:\s*(True|False)/.exec(text)?.[1];
  const shape = /['"]shape['"]\s*:\s*\(\s*((?:\d+L?\s*,\s*)*(?:\d+L?\s*)?)\)/.exec(text)?.[1];
  if (descr === undefined || order === undefined || shape === undefined) throw new InputError('its header is damaged');
  const dims = (shape.match(/\d+/g) ?? []).map(Number);
  if (dims.length > limits.rank || [elementCount(dims), ...dims].some((size) => size > limits.elements)) {
    throw new InputError(`its shape (${shape}) is too large`);
  }
  return { descr, fortranOrder: order === 'True', dims, end };
}

function toLittleEndian(bytes: Buffer, unit: number): Buffer {
  const copy = asBuffer(new Uint8Array(bytes));
  return unit === 8 ? copy.swap64() : unit === 4 ? copy.swap32() : unit === 2 ? copy.swap16() : copy;
}

/** Strings are padded with zeros to `size` bytes: UTF-32 for `U`, and bytes that we take as UTF-8 for `S`. */
function readStrings(bytes: Buffer, count: number, size: number, unit: number): string[] {
  return Array.from({ length: count }, (_, i) => {
    const start = i * size;
    let end = start + size;
    while (end > start && bytes.readUIntLE(end - unit, unit) === 0) end -= unit;
    if (unit === 1 && !isUtf8(bytes.subarray(start, end))) {
      throw new InputError('a string of bytes in it is not UTF-8; decode the array before you save it');
    }
    if (unit === 1) return bytes.toString('utf8', start, end);
    let text = '';
    for (let at = start; at < end; at += unit) {
      const point = bytes.readUInt32LE(at);
      if (point > 0x10ffff) throw new InputError('a string in it is damaged');
      text += String.fromCodePoint(point);
    }
    return text;
  });
}

function toRowMajor(type: ElementType, dims: readonly number[], columnMajor: TensorData): TensorData {
  const data = emptyData(type, columnMajor.length);
  for (let from = 0; from < data.length; from++) {
    let [rest, to] = [from, 0];
    for (const size of dims) {
      to = to * size + (rest % size);
      rest = Math.floor(rest / size);
    }
    data[to] = columnMajor[from];
  }
  return data;
}

export function decodeNpy(file: Uint8Array): TensorValue {
  const { descr, fortranOrder, dims, end } = readHeader(asBuffer(file));
  const [, byteOrder, kind, width] = /^([<>|=]?)([a-zA-Z])(\d*)$/.exec(descr) ?? [];
  if (kind === 'O') throw new InputError('it holds pickled Python objects; save numbers, or strings with astype(str)');
  const type = kind === 'U' || kind === 'S' ? 'string' : typeOfDtype.get(kind + width);
  if (!type)
    throw new InputError(`its dtype ${JSON.stringify(descr)} is not supported; use floats, integers, bool or str`);

  const unit = kind === 'U' ? 4 : kind === 'S' ? 1 : Number(width);
  const size = type === 'string' ? unit * Number(width) : unit;
  const count = elementCount(dims);
  const stored = asBuffer(file).subarray(end);
  if (stored.length !== count * size || (size === 0 && count > 2 ** 24)) {
    throw new InputError(`its shape (${dims.join(', ')}) needs ${count * size} bytes, but it holds ${stored.length}`);
  }
  const bytes = byteOrder === '>' ? toLittleEndian(stored, unit) : stored;
  const data = type === 'string' ? readStrings(bytes, count, size, unit) : dataFromBytes(type, count, bytes);
  return { kind: 'tensor', type, dims, data: fortranOrder ? toRowMajor(type, dims, data) : data };
}

/** A tensor that may be too large for memory. `parts` hold its elements in order, and can be gone through again. */
export interface TensorInParts extends Pick<TensorValue, 'type' | 'dims'> {
  readonly parts: Iterable<TensorValue>;
}

function longestString(parts: Iterable<TensorValue>): number {
  let longest = 1;
  for (const { data } of parts) {
    for (const text of data as string[])
      if (text.length > longest) longest = Math.max(longest, Array.from(text).length);
  }
  return longest;
}

function encodeStrings({ data }: TensorValue, width: number): Uint8Array {
  const padded = new Uint32Array(data.length * width);
  (data as string[]).forEach((text, i) => {
    let at = i * width;
    for (const character of text) padded[at++] = character.codePointAt(0)!;
  });
  return asBuffer(padded);
}

/** A type that NumPy lacks is written as the type of the array that holds it. */
function storedType(type: ElementType): [descr: string, type: ElementType] {
  const info = elementTypes[type];
  const wider = info.kind !== 'int' ? 'float32' : info.signed ? 'int8' : 'uint8';
  const entries = [...typeOfDtype];
  const [dtype, stored] = entries.find(([, t]) => t === type) ?? entries.find(([, t]) => t === wider)!;
  return [`${dtype.endsWith('1') ? '|' : '<'}${dtype}`, stored];
}

export function* encodeNpy(tensor: TensorValue | TensorInParts): Generator<Uint8Array> {
  const parts = 'parts' in tensor ? tensor.parts : [tensor];
  const width = tensor.type === 'string' ? longestString(parts) : 0;
  const [descr, type] = width > 0 ? [`<U${width}`, tensor.type] : storedType(tensor.type);
  const shape = tensor.dims.join(', ') + (tensor.dims.length === 1 ? ',' : '');
  const dict = `${MAGIC}\x01\0\0\0{'descr': '${descr}', 'fortran_order': False, 'shape': (${shape}), }`;
  const header = Buffer.from(`${dict.padEnd(64 * Math.ceil((dict.length + 1) / 64) - 1)}\n`, 'latin1');
  header.writeUInt16LE(header.length - 10, 8);
  yield header;
  for (const part of parts) yield width > 0 ? encodeStrings(part, width) : bytesOfTensor({ ...part, type });
}

export function readNpy(file: string): TensorValue {
  return aboutFile(file, () => decodeNpy(readInput(file)));
}

export function writeNpy(file: string, tensor: TensorValue): void {
  writeAtomically(file, encodeNpy(tensor));
}
