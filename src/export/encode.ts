import type { onnx } from 'onnx-proto';
import { InputError } from '../errors.ts';
import { messages } from '../onnx/proto.ts';
import type { Attributes, Graph, Node, Port, Subgraph, Wire } from './graph.ts';

const IR_VERSION = 9;
const OPSETS: Readonly<Record<string, number>> = { '': 20, 'ai.onnx.ml': 2 };
const LARGEST_MESSAGE = 2 ** 31 - 1;
const { AttributeType } = messages.AttributeProto;

/** Encodes the nodes that the outputs need, with the initializers that those use. */
export function encodeModel(graph: Graph, name: string, main: Subgraph): Uint8Array {
  const needed = new Set<Wire>();
  const domains = new Set(['']);

  function portProto({ wire, element, dims }: Port): onnx.IValueInfoProto {
    const dim = dims.map((size) => (typeof size === 'number' ? { dimValue: size } : { dimParam: size }));
    return { name: wire, type: { tensorType: { elemType: graph.codeOf(element), shape: { dim } } } };
  }

  function attributeProto([name, value]: [string, Attributes[string]]): onnx.IAttributeProto {
    if (typeof value === 'number') return { name, type: AttributeType.INT, i: value };
    if (typeof value === 'string') return { name, type: AttributeType.STRING, s: Buffer.from(value) };
    if ('nodes' in value) return { name, type: AttributeType.GRAPH, g: graphProto(graph.fresh(name), value) };
    if (value.every((item) => typeof item === 'number')) return { name, type: AttributeType.INTS, ints: [...value] };
    return { name, type: AttributeType.STRINGS, strings: value.map((item) => Buffer.from(item)) };
  }

  function nodeProto({ operator, inputs, outputs, attributes, name }: Node): onnx.INodeProto {
    const [opType, domain = ''] = operator.split('::').reverse();
    domains.add(domain);
    for (const wire of inputs) needed.add(wire);
    const attribute = Object.entries(attributes).map(attributeProto);
    return { name, opType, domain, input: [...inputs], output: [...outputs], attribute };
  }

  function graphProto(name: string, { nodes, inputs, outputs }: Subgraph): onnx.IGraphProto {
    for (const { wire } of outputs) needed.add(wire);
    const live = nodes
      .toReversed()
      .flatMap((node) => (node.outputs.some((wire) => needed.has(wire)) ? [nodeProto(node)] : []));
    return { name, node: live.reverse(), input: inputs.map(portProto), output: outputs.map(portProto) };
  }

  const body = graphProto(name, main);
  const initializer = [...graph.initializers].flatMap(([wire, tensor]) => (needed.has(wire) ? [tensor] : []));
  if (initializer.reduce((bytes, { rawData }) => bytes + rawData!.length, 0) > LARGEST_MESSAGE) {
    throw new InputError(`the constants of ${name} are beyond the 2 GiB that one ONNX file holds`);
  }
  return messages.ModelProto.encode({
    irVersion: IR_VERSION,
    producerName: 'onnx2sysds',
    opsetImport: [...domains].map((domain) => ({ domain, version: OPSETS[domain] })),
    graph: { ...body, initializer },
  }).finish();
}
