import type { onnx } from 'onnx-proto';
import { InputError } from '../errors.ts';
import { limits } from './limits.ts';
import { nestedTooDeeply, type FunctionProto, type NodeProto } from './proto.ts';

export function normalDomain(domain: string | null | undefined): string {
  return domain === 'ai.onnx' ? '' : (domain ?? '');
}

function keyOf(domain: string | null | undefined, name: string | null | undefined, overload = ''): string {
  return JSON.stringify([normalDomain(domain), name, overload]);
}

function subgraphProtos(node: NodeProto): onnx.IGraphProto[] {
  return (node.attribute ?? []).flatMap(({ g, graphs }) => (g ? [g] : (graphs ?? [])));
}

export function tooManyNodes(): InputError {
  return new InputError(`with its local functions inlined, the model is beyond the limit of ${limits.nodes} nodes`);
}

/** A model's local functions, and names for the values inside their inlined bodies. */
export class LocalFunctions {
  readonly #byKey = new Map<string, FunctionProto>();
  /** Nodes in a function once its calls are inlined; undefined while they are being counted. */
  readonly #sizes = new Map<FunctionProto, number | undefined>();
  readonly #taken = new Set<string>();
  readonly #suffixes = new Map<string, number>();

  constructor(functions: readonly FunctionProto[], graph: onnx.IGraphProto) {
    for (const proto of functions) this.#byKey.set(keyOf(proto.domain, proto.name, proto.overload), proto);
    if (functions.length === 0) return;
    // Counting first refuses an exponential expansion before it has cost anything.
    if (this.#count(graph.node ?? [], 0) > limits.nodes) throw tooManyNodes();
    this.#reserveNames(graph);
  }

  calledBy(node: NodeProto): FunctionProto | undefined {
    return this.#byKey.size === 0 ? undefined : this.#byKey.get(keyOf(node.domain, node.opType, node.overload));
  }

  /** `wanted`, with a number after it if the model has that name already. */
  freshName(wanted: string): string {
    let name = wanted;
    let suffix = this.#suffixes.get(wanted) ?? 1;
    while (this.#taken.has(name)) name = `${wanted}_${++suffix}`;
    this.#suffixes.set(wanted, suffix);
    this.#taken.add(name);
    return name;
  }

  #reserveNames(graph: onnx.IGraphProto): void {
    const sparse = (graph.sparseInitializer ?? []).map(({ values }) => values ?? {});
    for (const list of [graph.input, graph.output, graph.initializer, sparse]) {
      for (const { name } of list ?? []) this.#taken.add(name ?? '');
    }
    for (const node of graph.node ?? []) {
      for (const name of [...(node.input ?? []), ...(node.output ?? [])]) this.#taken.add(name);
      for (const subgraph of subgraphProtos(node)) this.#reserveNames(subgraph);
    }
  }

  #count(nodes: readonly NodeProto[], depth: number): number {
    if (depth > limits.nesting) throw nestedTooDeeply();
    let total = nodes.length;
    for (const node of nodes) {
      for (const subgraph of subgraphProtos(node)) total += this.#count(subgraph.node ?? [], depth + 1);
      const callee = this.calledBy(node);
      if (!callee) continue;
      if (!this.#sizes.has(callee)) {
        this.#sizes.set(callee, undefined);
        this.#sizes.set(callee, this.#count(callee.node ?? [], depth + 1));
      }
      const size = this.#sizes.get(callee);
      if (size === undefined) {
        throw new InputError(`the local function ${JSON.stringify(callee.name)} is recursive, which ONNX forbids`);
      }
      total += size;
    }
    return total;
  }
}
