import type { onnx } from 'onnx-proto';
import { InputError } from '../errors.ts';
import type { DeclaredDim, ValueInfo, ValueType } from './graph.ts';
import { limits } from './limits.ts';
import { nestedTooDeeply, numberOf } from './proto.ts';
import { readElementType } from './tensors.ts';

function readDim(dim: onnx.TensorShapeProto.IDimension): DeclaredDim {
  if (dim.dimParam) return dim.dimParam === '?' ? '' : dim.dimParam;
  // An absent size reads as 0 from the message's prototype.
  const size = Object.hasOwn(dim, 'dimValue') ? numberOf(dim.dimValue) : -1;
  return size < 0 ? '' : size;
}

/** Undefined where the file leaves the type open. */
export function readType(proto: onnx.ITypeProto | null | undefined, depth = 0): ValueType | undefined {
  if (depth > limits.nesting) throw nestedTooDeeply();
  const tensor = proto?.tensorType ?? proto?.sparseTensorType;
  if (tensor) {
    if (!tensor.elemType) return undefined;
    return { kind: 'tensor', type: readElementType(tensor.elemType), dims: tensor.shape?.dim?.map(readDim) };
  }
  if (proto?.mapType) {
    const value = readType(proto.mapType.valueType, depth + 1);
    return value && { kind: 'map', key: readElementType(proto.mapType.keyType), value };
  }
  const container = proto?.sequenceType ?? proto?.optionalType;
  const element = container ? readType(container.elemType, depth + 1) : undefined;
  return element && { kind: proto?.sequenceType ? 'sequence' : 'optional', element };
}

export function checkDeclaredSize({ name, type }: ValueInfo): void {
  if (type?.kind !== 'tensor' || !type.dims) return;
  const where = `input ${JSON.stringify(name)}`;
  if (type.dims.length > limits.rank) {
    throw new InputError(`${where}: its rank ${type.dims.length} is beyond the limit of ${limits.rank}`);
  }
  const size = type.dims.reduce<number>((product, dim) => product * (typeof dim === 'number' ? dim || 1 : 1), 1);
  if (size > limits.declaredElements) {
    throw new InputError(
      `${where}: its dimensions [${type.dims.join(', ')}] are too large: the limit is ${limits.declaredElements} elements`,
    );
  }
}
