import { isDeepStrictEqual } from 'node:util';
import type { onnx } from 'onnx-proto';
import { InputError } from '../errors.ts';
import { BYTES_A_NODE, claimHeap } from '../memory.ts';
import { readAttribute } from './attributes.ts';
import { definedOnce, type Initializers } from './definitions.ts';
import { LocalFunctions, normalDomain, tooManyNodes } from './functions.ts';
import type { Attribute, FunctionCall, Graph, Node, TensorValue, ValueInfo, ValueType } from './graph.ts';
import { ImpliedData } from './implied-data.ts';
import { limits } from './limits.ts';
import { checkClosed, graphsOf, sortNodes } from './order.ts';
import { nestedTooDeeply, numberOf, type FunctionProto, type NodeProto } from './proto.ts';
import { readSparseTensor, readTensor } from './tensors.ts';
import { checkDeclaredSize, readType } from './value-types.ts';

/** What the names in a list of nodes mean: in the model's own graphs, or in one call of a local function. */
interface Scope {
  readonly opsets: ReadonlyMap<string, number>;
  readonly depth: number;
  readonly rename: (name: string) => string;
  /** Inside a function: what its values are named after, and the attributes of the call. */
  readonly call?: { readonly name: string; readonly attributes: ReadonlyMap<string, Attribute> };
  readonly inlined?: FunctionCall;
}

export function readOpsets(imports: readonly onnx.IOperatorSetIdProto[] | null | undefined): Map<string, number> {
  return new Map(imports?.map(({ domain, version }) => [normalDomain(domain), numberOf(version)]));
}

/** For a domain that the model does not import, onnxruntime takes the newest opset that it knows. */
const UNSTATED_OPSETS: ReadonlyMap<string, number> = new Map([
  ['', 25],
  ['ai.onnx.ml', 5],
]);

function opsetOf(domain: string, { opsets }: Scope): number {
  return opsets.get(domain) ?? UNSTATED_OPSETS.get(domain) ?? 1;
}

function deeper(scope: Scope): Scope {
  if (scope.depth >= limits.nesting) throw nestedTooDeeply();
  return { ...scope, depth: scope.depth + 1 };
}

class GraphReader {
  readonly #functions: LocalFunctions;
  readonly #file: string | undefined;
  readonly #implied = new ImpliedData();
  #nodeCount = 0;
  /** A function may use a graph that it is given many times over, and each use counts toward the limits. */
  readonly #extents = new Map<Graph, { nodes: number; levels: number }>();
  #deepest = 0;

  constructor(functions: LocalFunctions, file: string | undefined) {
    this.#functions = functions;
    this.#file = file;
  }

  graph(proto: onnx.IGraphProto, outer: Scope): Graph {
    const scope = this.#scopeOfGraph(proto, outer);
    const [countBefore, deepestBefore] = [this.#nodeCount, this.#deepest];
    this.#deepest = scope.depth;
    const info = (value: onnx.IValueInfoProto): ValueInfo => {
      claimHeap(BYTES_A_NODE);
      return { name: scope.rename(value.name ?? ''), type: readType(value.type), doc: value.docString ?? '' };
    };

    const declared = (proto.input ?? []).map(info);
    const stored = this.#initializers(proto, scope);
    const valueTypes = new Map<string, ValueType>();
    for (const { name, type } of (proto.valueInfo ?? []).map(info)) if (type) valueTypes.set(name, type);
    const listed: Node[] = [];
    this.#addNodes(proto.node ?? [], scope, listed);
    const { inputs, initializers, nodes } = definedOnce(declared, stored, listed, scope.depth === 0);
    const given = new Set([...inputs.map(({ name }) => name), ...initializers.keys()]);

    const graph: Graph = {
      name: proto.name ?? '',
      doc: proto.docString ?? '',
      inputs,
      outputs: (proto.output ?? []).map(info),
      initializers,
      valueTypes,
      nodes: sortNodes(nodes, given),
    };
    this.#extents.set(graph, { nodes: this.#nodeCount - countBefore, levels: this.#deepest - scope.depth + 1 });
    this.#deepest = Math.max(this.#deepest, deepestBefore);
    return graph;
  }

  /** Inside a function, a subgraph's own values get fresh names too, lest they hide one of the caller's. */
  #scopeOfGraph(proto: onnx.IGraphProto, outer: Scope): Scope {
    if (!outer.call) return outer;
    const sparse = (proto.sparseInitializer ?? []).map(({ values }) => values ?? {});
    const own = new Set([
      ...[...(proto.input ?? []), ...(proto.initializer ?? []), ...sparse].map(({ name }) => name),
      ...(proto.node ?? []).flatMap(({ output }) => output ?? []),
    ]);
    const fresh = this.#renamer(outer.call.name, new Map());
    return { ...outer, rename: (name) => (own.has(name) ? fresh(name) : outer.rename(name)) };
  }

  #renamer(prefix: string, names: Map<string, string>): (name: string) => string {
    return (name) => {
      if (name !== '' && !names.has(name)) names.set(name, this.#functions.freshName(`${prefix}_${name}`));
      return names.get(name) ?? '';
    };
  }

  #initializers(proto: onnx.IGraphProto, scope: Scope): Initializers {
    const dense = (proto.initializer ?? []).map((tensor) => {
      const read = (): TensorValue => readTensor(tensor, this.#file);
      return [scope.rename(tensor.name ?? ''), scope.call ? this.#implied.shared(tensor, read) : read()] as const;
    });
    const sparse = (proto.sparseInitializer ?? []).map(
      (tensor) =>
        [scope.rename(tensor.values?.name ?? ''), this.#implied.add(readSparseTensor(tensor, this.#file))] as const,
    );
    return { dense, sparse };
  }

  #spend(nodes: number, depth: number): void {
    this.#nodeCount += nodes;
    this.#deepest = Math.max(this.#deepest, depth);
    if (this.#nodeCount > limits.nodes) throw tooManyNodes();
    if (depth > limits.nesting) throw nestedTooDeeply();
  }

  #attributes(protos: readonly onnx.IAttributeProto[], scope: Scope): Map<string, Attribute> {
    const attributes = new Map<string, Attribute>();
    for (const proto of protos) {
      claimHeap(BYTES_A_NODE);
      const attribute = proto.refAttrName ? this.#referenced(proto.refAttrName, scope) : this.#attribute(proto, scope);
      const name = proto.name ?? '';
      if (attributes.has(name) && !isDeepStrictEqual(attribute, attributes.get(name)))
        throw new InputError(`a node has two values for the attribute ${JSON.stringify(name)}`);
      if (attribute) attributes.set(name, attribute);
    }
    return attributes;
  }

  #attribute(proto: onnx.IAttributeProto, scope: Scope): Attribute {
    const read = (): Attribute => {
      const attribute = readAttribute(proto, this.#file, (graph) => this.graph(graph, deeper(scope)));
      return proto.sparseTensor || proto.sparseTensors?.length ? this.#implied.add(attribute) : attribute;
    };
    return scope.call ? this.#implied.shared(proto, read) : read();
  }

  /** Undefined if the call leaves the attribute out: the operator's own default then holds. */
  #referenced(name: string, scope: Scope): Attribute | undefined {
    if (!scope.call) throw new InputError(`the attribute reference ${JSON.stringify(name)} stands outside a function`);
    const attribute = scope.call.attributes.get(name);
    for (const graph of attribute ? graphsOf(attribute) : []) {
      const { nodes, levels } = this.#extents.get(graph)!;
      this.#spend(nodes, scope.depth + levels);
    }
    return attribute && this.#implied.add(attribute);
  }

  #addNodes(protos: readonly NodeProto[], scope: Scope, nodes: Node[]): void {
    this.#spend(protos.length, scope.depth);
    for (const proto of protos) {
      claimHeap(BYTES_A_NODE);
      const callee = this.#functions.calledBy(proto);
      const domain = normalDomain(proto.domain);
      const opType = proto.opType ?? '';
      const node: Node = {
        name: scope.call && proto.name ? `${scope.call.name}/${proto.name}` : (proto.name ?? ''),
        opType,
        domain,
        opset: callee ? 1 : opsetOf(domain, scope),
        inputs: (proto.input ?? []).map(scope.rename),
        outputs: (proto.output ?? []).map(scope.rename),
        attributes: this.#attributes(proto.attribute ?? [], scope),
        doc: proto.docString ?? '',
        module: proto.module,
        ...(scope.inlined && { call: scope.inlined }),
      };
      if (callee) this.#inline(callee, node, proto.name || opType, scope, nodes);
      else nodes.push(node);
    }
  }

  #inline(callee: FunctionProto, call: Node, name: string, caller: Scope, nodes: Node[]): void {
    const [parameters, results] = [callee.input ?? [], callee.output ?? []];
    if (call.inputs.length > parameters.length || call.outputs.length > results.length) {
      throw new InputError(
        `node ${JSON.stringify(name)} has more inputs or outputs than its function ${JSON.stringify(callee.name)}`,
      );
    }
    const names = new Map(parameters.map((parameter, i) => [parameter, call.inputs[i] ?? '']));
    // A result that is a parameter, or an earlier result, has a name already and needs a copy.
    const copies: [from: string, to: string][] = [];
    call.outputs.forEach((output, i) => {
      if (output === '') return;
      if (names.has(results[i])) copies.push([names.get(results[i])!, output]);
      else names.set(results[i], output);
    });

    const attributes = new Map(call.attributes);
    const scope: Scope = {
      depth: deeper(caller).depth,
      opsets: new Map([...caller.opsets, ...readOpsets(callee.opsetImport)]),
      rename: this.#renamer(name, names),
      call: { name, attributes },
      inlined: { name: call.name, functionName: call.opType, caller: caller.inlined },
    };
    const defaults = (callee.defaults ?? []).filter((proto) => !attributes.has(proto.name ?? ''));
    for (const [key, value] of this.#attributes(defaults, scope)) attributes.set(key, value);

    this.#addNodes(callee.node ?? [], scope, nodes);
    const identity = { name: '', opType: 'Identity', domain: '', opset: opsetOf('', scope), doc: '' };
    for (const [from, to] of copies) nodes.push({ ...identity, inputs: [from], outputs: [to], attributes: new Map() });
  }
}

/** Reads a model's main graph, with its local functions inlined, and checks that it is whole. */
export function readMainGraph(
  proto: onnx.IGraphProto,
  functions: readonly FunctionProto[],
  opsets: ReadonlyMap<string, number>,
  file: string | undefined,
): Graph {
  const reader = new GraphReader(new LocalFunctions(functions, proto), file);
  const graph = reader.graph(proto, { opsets, depth: 0, rename: (name) => name });
  graph.inputs.forEach(checkDeclaredSize);
  checkClosed(graph);
  return graph;
}
