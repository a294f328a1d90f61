import onnxProto, { type onnx } from 'onnx-proto';
import protobuf from 'protobufjs';
import { InputError } from '../errors.ts';
import { asBuffer } from '../formats/files.ts';
import { checkDecodedSize } from './decoded-size.ts';
import { limits } from './limits.ts';

/** The message classes of ONNX up to IR 8. */
export const messages: typeof onnx = onnxProto.onnx;

export type NodeProto = onnx.INodeProto & { overload?: string; module?: string };
export type FunctionProto = onnx.IFunctionProto & { overload?: string; defaults?: onnx.IAttributeProto[] };
export type Int64 = number | { readonly low: number; readonly high: number };

export function bigIntOf(value: Int64): bigint {
  return typeof value === 'number' ? BigInt(value) : (BigInt(value.high) << 32n) | BigInt(value.low >>> 0);
}

/** The nearest double. */
export function numberOf(value: Int64 | null | undefined): number {
  return typeof value === 'object' && value !== null ? value.high * 2 ** 32 + (value.low >>> 0) : (value ?? 0);
}

export function textOf(bytes: Uint8Array | null | undefined): string {
  return bytes?.length ? asBuffer(bytes).toString() : '';
}

/** Runs a protobuf decoder, whose own errors speak of offsets and wire types. */
export function decoding<T>(what: string, decode: () => T): T {
  try {
    return decode();
  } catch (cause) {
    if (cause instanceof InputError) throw cause;
    const { message } = cause as Error;
    if (message.includes('call stack')) throw nestedTooDeeply();
    const fault = message.includes('out of range') ? 'cut short' : 'damaged';
    throw new InputError(`the file is ${fault}, or is not ${what}; copy or export it again`, { cause });
  }
}

export function nestedTooDeeply(): InputError {
  return new InputError(`subgraphs, function calls or types are nested beyond the limit of ${limits.nesting} levels`);
}

/** The contents of each length-delimited field of a message, by field number: the way to what came after IR 8. */
export function fieldsOf(message: Uint8Array): (field: number) => Uint8Array[] {
  const fields = new Map<number, Uint8Array[]>();
  const reader = protobuf.Reader.create(message);
  while (reader.pos < reader.len) {
    const tag = reader.uint32();
    if ((tag & 7) !== 2) reader.skipType(tag & 7);
    else if (fields.has(tag >>> 3)) fields.get(tag >>> 3)!.push(reader.bytes());
    else fields.set(tag >>> 3, [reader.bytes()]);
  }
  return (field) => fields.get(field) ?? [];
}

/** Field numbers, from onnx.proto. */
const MODEL = { graph: 7, functions: 25 };
const GRAPH = { node: 1 };
const NODE = { attribute: 5, overload: 8, metadata: 9 };
const ENTRY = { key: 1, value: 2 };
const ATTRIBUTE = { g: 6, graphs: 11 };
const FUNCTION = { node: 7, attributeProto: 11, overload: 13 };

function completeGraph(graph: onnx.IGraphProto | null | undefined, bytes: Uint8Array | undefined): void {
  if (graph && bytes) completeNodes(graph.node ?? [], fieldsOf(bytes)(GRAPH.node));
}

function completeAttribute(attribute: onnx.IAttributeProto, bytes: Uint8Array): void {
  const fields = fieldsOf(bytes);
  completeGraph(attribute.g, fields(ATTRIBUTE.g).at(-1));
  attribute.graphs?.forEach((graph, i) => completeGraph(graph, fields(ATTRIBUTE.graphs)[i]));
}

/** PyTorch lists the modules around a node and then the call itself: `['', 'encoder', 'encoder.query', 'linear_1']`. */
function moduleOf(metadata: readonly Uint8Array[]): string | undefined {
  const entry = metadata
    .map(fieldsOf)
    .find((fields) => textOf(fields(ENTRY.key).at(-1)) === 'pkg.torch.onnx.name_scopes');
  return entry && textOf(entry(ENTRY.value).at(-1)).split("'").at(-4);
}

function completeNodes(nodes: NodeProto[], encoded: readonly Uint8Array[]): void {
  nodes.forEach((node, i) => {
    const fields = fieldsOf(encoded[i]);
    node.overload = textOf(fields(NODE.overload).at(-1));
    node.module = moduleOf(fields(NODE.metadata));
    node.attribute?.forEach((attribute, j) => completeAttribute(attribute, fields(NODE.attribute)[j]));
  });
}

function completeFunction(proto: FunctionProto, bytes: Uint8Array): void {
  const fields = fieldsOf(bytes);
  proto.overload = textOf(fields(FUNCTION.overload).at(-1));
  proto.defaults = fields(FUNCTION.attributeProto).map((encoded) => {
    const attribute = messages.AttributeProto.decode(encoded);
    completeAttribute(attribute, encoded);
    return attribute;
  });
  completeNodes(proto.node ?? [], fields(FUNCTION.node));
}

/** Decodes a model of any IR version. Raw tensor data stays a view of `bytes`. */
export function decodeModel(bytes: Uint8Array): onnx.ModelProto {
  return decoding('an ONNX model', () => {
    checkDecodedSize(bytes);
    const model = messages.ModelProto.decode(asBuffer(bytes));
    // Of the fields that onnx-proto skips, we need only those of local functions, and PyTorch's notes on nodes.
    if (model.functions.length > 0 || model.producerName === 'pytorch') {
      const fields = fieldsOf(asBuffer(bytes));
      completeGraph(model.graph, fields(MODEL.graph).at(-1));
      model.functions.forEach((proto, i) => completeFunction(proto, fields(MODEL.functions)[i]));
    }
    return model;
  });
}
