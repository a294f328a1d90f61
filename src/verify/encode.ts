// Our graph as an ONNX file again, so that onnxruntime can run a part of a model.
import type { onnx } from 'onnx-proto';
import { elementTypes } from '../onnx/element-types.ts';
import type { Attribute, Graph, Model, Node, TensorValue, ValueType } from '../onnx/graph.ts';
import { subgraphsOf } from '../onnx/order.ts';
import { messages } from '../onnx/proto.ts';
import { bytesOfTensor } from '../onnx/tensor-data.ts';

const Type = messages.AttributeProto.AttributeType;

/** Before this version an initializer had to be an input too. */
const OLDEST_IR_VERSION = 4;

const utf8 = (text: string): Buffer => Buffer.from(text);

/** protobufjs takes the two halves for a Long. The nearest double to the largest int64 lies just beyond it. */
function int64(value: number | bigint): number {
  const whole = value >= 2 ** 63 ? 2n ** 63n - 1n : BigInt(value);
  return { low: Number(BigInt.asIntN(32, whole)), high: Number(whole >> 32n) } as unknown as number;
}

function tensorProto(tensor: TensorValue, name?: string): onnx.ITensorProto {
  const head = { name, dims: [...tensor.dims], dataType: elementTypes[tensor.type].code };
  if (tensor.type !== 'string') return { ...head, rawData: bytesOfTensor(tensor) };
  return { ...head, stringData: (tensor.data as string[]).map(utf8) };
}

function typeProto(type: ValueType): onnx.ITypeProto {
  switch (type.kind) {
    case 'tensor': {
      const dim = type.dims?.map((size) => (typeof size === 'number' ? { dimValue: size } : {}));
      return { tensorType: { elemType: elementTypes[type.type].code, shape: dim && { dim } } };
    }
    case 'sequence':
      return { sequenceType: { elemType: typeProto(type.element) } };
    case 'optional':
      return { optionalType: { elemType: typeProto(type.element) } };
    case 'map':
      return { mapType: { keyType: elementTypes[type.key].code, valueType: typeProto(type.value) } };
  }
}

function attributeProto(attribute: Attribute): onnx.IAttributeProto {
  switch (attribute.kind) {
    case 'int':
      return { type: Type.INT, i: int64(attribute.value) };
    case 'ints':
      return { type: Type.INTS, ints: (attribute.exact ?? attribute.value).map(int64) };
    case 'float':
      return { type: Type.FLOAT, f: attribute.value };
    case 'floats':
      return { type: Type.FLOATS, floats: Array.from(attribute.value) };
    case 'string':
      return { type: Type.STRING, s: utf8(attribute.value) };
    case 'strings':
      return { type: Type.STRINGS, strings: attribute.value.map(utf8) };
    case 'tensor':
      return { type: Type.TENSOR, t: tensorProto(attribute.value) };
    case 'tensors':
      return { type: Type.TENSORS, tensors: attribute.value.map((tensor) => tensorProto(tensor)) };
    case 'graph':
      return { type: Type.GRAPH, g: graphProto(attribute.value) };
    case 'graphs':
      return { type: Type.GRAPHS, graphs: attribute.value.map(graphProto) };
    case 'type':
      return { type: Type.TYPE_PROTO, tp: typeProto(attribute.value) };
    case 'types':
      return { type: Type.TYPE_PROTOS, typeProtos: attribute.value.map(typeProto) };
  }
}

function nodeProto({ opType, domain, inputs, outputs, attributes }: Node): onnx.INodeProto {
  const attribute = [...attributes].map(([name, value]) => ({ name, ...attributeProto(value) }));
  return { opType, domain, input: [...inputs], output: [...outputs], attribute };
}

function graphProto(graph: Graph): onnx.IGraphProto {
  const [input, output] = [graph.inputs, graph.outputs].map((infos) =>
    infos.map(({ name, type }) => ({ name, type: type && typeProto(type) })),
  );
  const initializer = [...graph.initializers].map(([name, tensor]) => tensorProto(tensor, name));
  return { name: graph.name || 'graph', input, output, initializer, node: graph.nodes.map(nodeProto) };
}

/** A node from a local function may use a domain, or a version, that the model itself does not import. */
function addOpsets({ nodes }: Graph, opsets: Map<string, number>): Map<string, number> {
  for (const node of nodes) {
    for (const subgraph of subgraphsOf(node)) addOpsets(subgraph, opsets);
    opsets.set(node.domain, node.opset);
  }
  return opsets;
}

/** Local functions come out inlined, and external data inside the file. */
export function encodeModel({ irVersion, opsets, graph }: Model): Uint8Array {
  return messages.ModelProto.encode({
    irVersion: Math.max(irVersion, OLDEST_IR_VERSION),
    opsetImport: [...addOpsets(graph, new Map(opsets))].map(([domain, version]) => ({ domain, version })),
    graph: graphProto(graph),
  }).finish();
}
