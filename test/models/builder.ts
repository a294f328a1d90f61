/**
 * Builds ONNX files for tests.
 *
 *   model({
 *     inputs: { x: 'float32[N,3]' },
 *     outputs: ['y'],
 *     initializers: { w: tensor('float32', [3], [1, 2, 3]) },
 *     nodes: [node('Mul', ['x', 'w'], 'z'), node('LeakyRelu', 'z', 'y', { alpha: float(2) })],
 *   })
 *
 * Types: 'float32[N,?,3]', 'int64[]' (a scalar), 'float32' (any rank), 'seq(T)', 'optional(T)', 'map(int64,T)'.
 * Operators of other domains, and overloads: 'ai.onnx.ml::Scaler', 'local::Twice:overload'.
 * A whole number is an int attribute and any other a float; `float` and `floats` make whole numbers floats.
 */
import type { onnx } from 'onnx-proto';
import protobuf from 'protobufjs';
import { elementTypes, type ElementType } from '../../src/onnx/element-types.ts';
import type { TensorValue } from '../../src/onnx/graph.ts';
import { messages } from '../../src/onnx/proto.ts';
import { bytesOfTensor, elementCount, tensorOf } from '../../src/onnx/tensor-data.ts';

const Type = messages.AttributeProto.AttributeType;

type Element = number | bigint | boolean | string;
type Names = string | readonly string[];
type Opsets = number | Readonly<Record<string, number>>;
type Values = readonly string[] | Readonly<Record<string, string | { type: string; doc: string }>>;
type Encoded<Kind> = { readonly kind: Kind; readonly bytes: Uint8Array };
type RawAttribute = { readonly kind: 'attribute'; readonly proto: onnx.IAttributeProto };

export type NodeSpec = Encoded<'node'>;
export type AttributeSpec = Element | readonly Element[] | TensorValue | Encoded<'graph'> | RawAttribute | undefined;
type Attributes = Readonly<Record<string, AttributeSpec>>;

export interface GraphSpec {
  name?: string;
  doc?: string;
  inputs?: Values;
  outputs: Values;
  /** A plain TensorProto is stored as it is given. */
  initializers?: Readonly<Record<string, TensorValue | onnx.ITensorProto>>;
  /** More initializers after those, which may have the same names. */
  laterInitializers?: GraphSpec['initializers'];
  sparseInitializers?: Readonly<Record<string, { dims: number[]; indices: TensorValue; values: TensorValue }>>;
  valueTypes?: Values;
  nodes: readonly NodeSpec[];
}

export interface ModelSpec extends GraphSpec {
  /** The default domain's version, or versions by domain. */
  opset?: Opsets;
  irVersion?: number;
  producer?: string;
  modelDoc?: string;
  metadata?: Readonly<Record<string, string>>;
  functions?: readonly Encoded<'function'>[];
}

/** `values` may be a function of the row-major position. */
export function tensor(
  type: ElementType,
  dims: readonly number[],
  values: ArrayLike<Element> | ((index: number) => Element),
): TensorValue {
  const list = typeof values === 'function' ? Array.from({ length: elementCount(dims) }, (_, i) => values(i)) : values;
  return tensorOf(type, dims, list);
}

/** An attribute, field by field. */
export const attribute = (proto: onnx.IAttributeProto): RawAttribute => ({ kind: 'attribute', proto });
export const float = (f: number) => attribute({ type: Type.FLOAT, f });
export const floats = (values: ArrayLike<number>) => attribute({ type: Type.FLOATS, floats: Array.from(values) });
export const ints = (values: readonly Element[]) => attribute({ type: Type.INTS, ints: values.map(int64) });
export const strings = (values: readonly string[]) => attribute({ type: Type.STRINGS, strings: values.map(utf8) });
export const typeAttribute = (type: string) => attribute({ type: Type.TYPE_PROTO, tp: typeProto(type) });
/** Inside a local function: the attribute `name` of the call. */
export const ref = (name: string, type: keyof typeof Type) => attribute({ refAttrName: name, type: Type[type] });

const utf8 = (text: string) => Buffer.from(text);
const list = (names: Names) => (typeof names === 'string' ? [names] : [...names]);

function int64(value: Element) {
  const big = BigInt(value);
  return { low: Number(BigInt.asIntN(32, big)), high: Number(BigInt.asIntN(32, big >> 32n)) } as unknown as number;
}

/** A message followed by more fields. This is how fields newer than onnx-proto get in, at any depth. */
function extended(message: { finish(): Uint8Array }, fields: Record<number, readonly Uint8Array[]>): Uint8Array {
  const writer = protobuf.Writer.create();
  for (const [field, items] of Object.entries(fields)) {
    for (const item of items) writer.uint32((Number(field) << 3) | 2).bytes(item);
  }
  return Buffer.concat([message.finish(), writer.finish()]);
}

function typeProto(text: string): onnx.ITypeProto {
  const [, container, inner] = /^(seq|optional|map)\((.*)\)$/.exec(text.trim()) ?? [];
  if (container === 'seq') return { sequenceType: { elemType: typeProto(inner) } };
  if (container === 'optional') return { optionalType: { elemType: typeProto(inner) } };
  if (container === 'map') {
    const [key, ...rest] = inner.split(',');
    return { mapType: { keyType: elementTypes[key as ElementType].code, valueType: typeProto(rest.join(',')) } };
  }
  const [, name, shape] = /^(\w+)(?:\[(.*)\])?$/.exec(text.trim()) ?? [];
  if (!(name in elementTypes)) throw new Error(`"${text}" is not a type`);
  const dim = (shape?.match(/[^,\s]+/g) ?? []).map((size) =>
    /^-?\d+$/.test(size) ? { dimValue: int64(size) } : size === '?' ? {} : { dimParam: size },
  );
  const elemType = elementTypes[name as ElementType].code;
  return { tensorType: { elemType, shape: shape === undefined ? undefined : { dim } } };
}

function valueInfos(values: Values = []): onnx.IValueInfoProto[] {
  if (Array.isArray(values)) return values.map((name) => ({ name }));
  return Object.entries(values).map(([name, spec]) => {
    const { type, doc } = typeof spec === 'string' ? { type: spec, doc: undefined } : spec;
    return { name, type: type ? typeProto(type) : undefined, docString: doc };
  });
}

export function tensorProto(value: TensorValue | onnx.ITensorProto, name?: string): onnx.ITensorProto {
  if (!('kind' in value)) return { ...value, name: name ?? value.name };
  const head = { name, dims: [...value.dims], dataType: elementTypes[value.type].code };
  if (value.type === 'string') return { ...head, stringData: (value.data as string[]).map(utf8) };
  return { ...head, rawData: bytesOfTensor(value) };
}

function attributeProto(spec: NonNullable<AttributeSpec>): onnx.IAttributeProto {
  const isFloat = (value: Element) => typeof value === 'number' && !Number.isInteger(value);
  if (typeof spec === 'string') return { type: Type.STRING, s: utf8(spec) };
  if (typeof spec !== 'object') return isFloat(spec) ? float(Number(spec)).proto : { type: Type.INT, i: int64(spec) };
  if (!('kind' in spec)) {
    if (typeof spec[0] === 'string') return strings(spec as string[]).proto;
    return spec.some(isFloat) ? floats(spec as number[]).proto : ints(spec).proto;
  }
  if (spec.kind === 'tensor') return { type: Type.TENSOR, t: tensorProto(spec) };
  return spec.kind === 'graph' ? { type: Type.GRAPH } : spec.proto;
}

function encodeAttributes(attributes: Attributes): Uint8Array[] {
  return Object.entries(attributes).flatMap(([name, spec]) => {
    if (spec === undefined) return [];
    const message = messages.AttributeProto.encode({ name, ...attributeProto(spec) });
    return [extended(message, { 6: typeof spec === 'object' && 'bytes' in spec ? [spec.bytes] : [] })];
  });
}

function splitOperator(operator: string) {
  const [, domain, name, overload] = /^(?:(.*)::)?([^:]*)(?::(.*))?$/s.exec(operator)!;
  return { domain, name, overload: overload ? [utf8(overload)] : [] };
}

export function node(
  operator: string,
  inputs: Names,
  outputs: Names,
  attributes: Attributes = {},
  { name, doc, metadata = {} }: { name?: string; doc?: string; metadata?: Readonly<Record<string, string>> } = {},
): NodeSpec {
  const { domain, name: opType, overload } = splitOperator(operator);
  const proto = { opType, domain, name, docString: doc, input: list(inputs), output: list(outputs) };
  const notes = Object.entries(metadata).map(([key, value]) =>
    messages.StringStringEntryProto.encode({ key, value }).finish(),
  );
  const bytes = extended(messages.NodeProto.encode(proto), { 5: encodeAttributes(attributes), 8: overload, 9: notes });
  return { kind: 'node', bytes };
}

/** A subgraph, to be given as an attribute. */
export function graph(spec: GraphSpec): Encoded<'graph'> {
  const message = messages.GraphProto.encode({
    name: spec.name ?? 'graph',
    docString: spec.doc,
    input: valueInfos(spec.inputs),
    output: valueInfos(spec.outputs),
    valueInfo: valueInfos(spec.valueTypes),
    initializer: [spec.initializers, spec.laterInitializers]
      .flatMap((named) => Object.entries(named ?? {}))
      .map(([name, value]) => tensorProto(value, name)),
    sparseInitializer: Object.entries(spec.sparseInitializers ?? {}).map(([name, { dims, indices, values }]) => ({
      dims,
      indices: tensorProto(indices),
      values: tensorProto(values, name),
    })),
  });
  return { kind: 'graph', bytes: extended(message, { 1: spec.nodes.map(({ bytes }) => bytes) }) };
}

function opsetImports(opset: Opsets = 17): onnx.IOperatorSetIdProto[] {
  const versions = typeof opset === 'number' ? { '': opset } : opset;
  return Object.entries(versions).map(([domain, version]) => ({ domain, version }));
}

export function localFunction(
  operator: string,
  spec: {
    inputs: Names;
    outputs: Names;
    nodes: readonly NodeSpec[];
    attributes?: Names;
    defaults?: Attributes;
    opset?: Opsets;
  },
): Encoded<'function'> {
  const { domain, name, overload } = splitOperator(operator);
  const message = messages.FunctionProto.encode({
    name,
    domain,
    input: list(spec.inputs),
    output: list(spec.outputs),
    attribute: list(spec.attributes ?? []),
    opsetImport: opsetImports(spec.opset),
  });
  const nodes = spec.nodes.map(({ bytes }) => bytes);
  const bytes = extended(message, { 7: nodes, 11: encodeAttributes(spec.defaults ?? {}), 13: overload });
  return { kind: 'function', bytes };
}

export function model(spec: ModelSpec): Uint8Array {
  const message = messages.ModelProto.encode({
    irVersion: spec.irVersion ?? 10,
    producerName: spec.producer,
    docString: spec.modelDoc,
    opsetImport: opsetImports(spec.opset),
    metadataProps: Object.entries(spec.metadata ?? {}).map(([key, value]) => ({ key, value })),
  });
  return extended(message, { 7: [graph(spec).bytes], 25: (spec.functions ?? []).map(({ bytes }) => bytes) });
}
