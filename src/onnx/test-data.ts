import path from 'node:path';
import protobuf from 'protobufjs';
import { InputError } from '../errors.ts';
import { aboutFile, readInput } from '../formats/files.ts';
import type { ElementType } from './element-types.ts';
import type { TensorValue, Value, ValueType } from './graph.ts';
import { bigIntOf, decoding, fieldsOf, messages, textOf, type Int64 } from './proto.ts';
import { tensorOf } from './tensor-data.ts';
import { readTensor } from './tensors.ts';

/** SequenceProto and OptionalProto of onnx-data.proto keep their contents under the same field numbers. */
const CONTENTS = { tensor: 3, sequence: 5, map: 6, optional: 7 };
const MAP = { keys: 3, stringKeys: 4, values: 5 };

const integerKeys = new protobuf.Type('MapProto').add(new protobuf.Field('keys', MAP.keys, 'int64', 'repeated'));

function vectorOf(type: ElementType, values: readonly (number | bigint | string)[]): TensorValue {
  return tensorOf(type, [values.length], values);
}

function decodeMap(bytes: Uint8Array, type: ValueType & { kind: 'map' }, file: string): Value {
  if (type.value.kind !== 'tensor') throw new InputError(`maps of ${type.value.kind}s are not supported`);
  const fields = fieldsOf(bytes);
  const keys =
    type.key === 'string'
      ? fields(MAP.stringKeys).map(textOf)
      : (integerKeys.decode(bytes) as unknown as { keys: Int64[] }).keys.map(bigIntOf);
  const values = fields(MAP.values)
    .flatMap((sequence) => fieldsOf(sequence)(CONTENTS.tensor))
    .flatMap((tensor) => [...readTensor(messages.TensorProto.decode(tensor), file).data]);
  if (keys.length !== values.length)
    throw new InputError(`the map has ${keys.length} keys but ${values.length} values`);
  return { kind: 'map', keys: vectorOf(type.key, keys), values: vectorOf(type.value.type, values) };
}

function decodeValue(bytes: Uint8Array, type: ValueType | undefined, file: string): Value {
  if (!type || type.kind === 'tensor') return readTensor(messages.TensorProto.decode(bytes), file);
  if (type.kind === 'map') return decodeMap(bytes, type, file);
  const items = fieldsOf(bytes)(CONTENTS[type.element.kind]).map((item) => decodeValue(item, type.element, file));
  return type.kind === 'sequence' ? { kind: 'sequence', items } : { kind: 'optional', value: items.at(-1) };
}

/** Reads a .pb file of ONNX's test layout. The file does not say what kind of value it holds; the model does. */
export function readTestValue(file: string, type: ValueType | undefined): Value {
  const bytes = readInput(file);
  return aboutFile(file, () =>
    decoding(`an ONNX ${type?.kind ?? 'tensor'}`, () => decodeValue(bytes, type, path.resolve(file))),
  );
}
