import type { onnx } from 'onnx-proto';
import { InputError } from '../errors.ts';
import type { Attribute, Graph, ValueType } from './graph.ts';
import { bigIntOf, messages, numberOf, textOf } from './proto.ts';
import { readSparseTensor, readTensor } from './tensors.ts';
import { readType } from './value-types.ts';

const Type = messages.AttributeProto.AttributeType;

/** IR version 1 has no type field: the field that is present tells. */
const typeOfField = {
  f: Type.FLOAT,
  i: Type.INT,
  s: Type.STRING,
  t: Type.TENSOR,
  g: Type.GRAPH,
  floats: Type.FLOATS,
  ints: Type.INTS,
  strings: Type.STRINGS,
  tensors: Type.TENSORS,
  graphs: Type.GRAPHS,
};

function typeOf(proto: onnx.IAttributeProto): onnx.AttributeProto.AttributeType {
  return proto.type || (Object.entries(typeOfField).find(([field]) => Object.hasOwn(proto, field))?.[1] ?? Type.INTS);
}

export function readAttribute(
  proto: onnx.IAttributeProto,
  file: string | undefined,
  readGraph: (graph: onnx.IGraphProto) => Graph,
): Attribute {
  function present<T>(value: T | null | undefined): T {
    if (value) return value;
    throw new InputError(`attribute ${JSON.stringify(proto.name)} has no value of its declared type`);
  }
  const type = (stored: onnx.ITypeProto | null | undefined): ValueType => present(readType(stored));

  switch (typeOf(proto)) {
    case Type.FLOAT:
      return { kind: 'float', value: proto.f ?? 0 };
    case Type.INT:
      return { kind: 'int', value: numberOf(proto.i) };
    case Type.STRING:
      return { kind: 'string', value: textOf(proto.s) };
    case Type.TENSOR:
      return { kind: 'tensor', value: readTensor(present(proto.t), file) };
    case Type.SPARSE_TENSOR:
      return { kind: 'tensor', value: readSparseTensor(present(proto.sparseTensor), file) };
    case Type.GRAPH:
      return { kind: 'graph', value: readGraph(present(proto.g)) };
    case Type.TYPE_PROTO:
      return { kind: 'type', value: type(proto.tp) };
    case Type.FLOATS:
      return { kind: 'floats', value: present(proto.floats) };
    case Type.INTS: {
      const stored = present(proto.ints);
      const value = stored.map(numberOf);
      if (value.every(Number.isSafeInteger)) return { kind: 'ints', value };
      return { kind: 'ints', value, exact: stored.map(bigIntOf) };
    }
    case Type.STRINGS:
      return { kind: 'strings', value: present(proto.strings).map(textOf) };
    case Type.TENSORS:
      return { kind: 'tensors', value: present(proto.tensors).map((tensor) => readTensor(tensor, file)) };
    case Type.SPARSE_TENSORS:
      return { kind: 'tensors', value: present(proto.sparseTensors).map((tensor) => readSparseTensor(tensor, file)) };
    case Type.GRAPHS:
      return { kind: 'graphs', value: present(proto.graphs).map((graph) => readGraph(graph)) };
    case Type.TYPE_PROTOS:
      return { kind: 'types', value: present(proto.typeProtos).map(type) };
    default:
      throw new InputError(`attribute ${JSON.stringify(proto.name)} has the unknown type ${proto.type}`);
  }
}
