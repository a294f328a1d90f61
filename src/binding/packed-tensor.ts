import type { ElementType } from '../onnx/element-types.ts';
import type { TensorData, TensorValue } from '../onnx/graph.ts';
import { byteCount, bytesOfTensor, dataFromBytes, elementCount } from '../onnx/tensor-data.ts';

/** A tensor as onnxruntime's JavaScript API holds it: float16 as its bits, and the 4-bit types two to a byte. */
export interface PackedTensor {
  readonly type: string;
  readonly dims: readonly number[];
  readonly data: ArrayBufferView | readonly string[];
}

export function packTensor(tensor: TensorValue): TensorData {
  if (tensor.type === 'int4' || tensor.type === 'uint4') return bytesOfTensor(tensor);
  return tensor.type === 'float16' ? new Uint16Array(bytesOfTensor(tensor).buffer) : tensor.data;
}

export function unpackTensor({ type: name, dims, data }: PackedTensor): TensorValue {
  const type = name as ElementType;
  if (!ArrayBuffer.isView(data)) return { kind: 'tensor', type, dims, data };
  const count = elementCount(dims);
  const bytes = new Uint8Array(data.buffer, data.byteOffset, byteCount(type, count));
  return { kind: 'tensor', type, dims, data: dataFromBytes(type, count, bytes) };
}
