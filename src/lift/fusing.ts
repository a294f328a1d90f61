// Replaces what exporters take apart by fused operators. It walks back from the outputs, so the largest pattern wins.
import type { Attribute, Graph, Node, Provenance } from '../onnx/graph.ts';
import { namesReadBy, subgraphsOf } from '../onnx/order.ts';
import type { Inference } from '../render/inferred.ts';
import { recordOf } from '../render/operators/registry.ts';
import { planOf } from '../render/plan.ts';
import { Draft } from './draft.ts';
import type { Pattern } from './draft.ts';
import { Search } from './search.ts';

/** A larger region has taken in the computing of a shape from data. */
const MOST_NODES = 100;

export interface Fusing {
  /** By the type of their last node. */
  readonly patterns: Readonly<Record<string, readonly Pattern[] | undefined>>;
  readonly inference: Inference;
  /** Whether the script may have such a node. A user's template or the target may rule it out. */
  readonly allows: (node: Node) => boolean;
  readonly fresh: (name: string) => string;
  /** Gets the new graph for each one that changes. */
  readonly graphs: Map<Graph, Graph>;
}

const modelNodes = (node: Node): readonly Node[] => node.provenance?.nodes ?? [node];

/** The model's nodes between a root and the values that its replacement reads. */
function regionOf(search: Search, root: Node, isOutside: (name: string) => boolean): Node[] {
  const region = new Set([root]);
  // The loop also visits what it adds to the set.
  for (const { inputs } of region) {
    for (const name of inputs) {
      const isComputed = search.inferred(name)?.store === 'matrix' && !isOutside(name);
      const producer = isComputed ? search.producer(name) : undefined;
      if (producer && region.size <= MOST_NODES) region.add(producer);
    }
  }
  return [...region].reverse();
}

/** The draft's nodes, unless it would compute twice what other nodes also need. */
function accepted(search: Search, draft: Draft, readers: ReadonlyMap<string, readonly Node[]>): Node[] | undefined {
  const proposed = draft.steps.flatMap(({ nodes }) => nodes);
  const outside = new Set(proposed.flatMap(({ inputs }) => inputs.map((name) => search.source(name))));
  for (const { outputs } of proposed) outside.delete(outputs[0]);
  const made: Node[] = [];
  const region = new Set<Node>();
  for (const step of draft.steps) {
    const { op, root } = step;
    const nodes = op === undefined ? [root] : regionOf(search, root, (name) => outside.has(search.source(name)));
    if (nodes.length > MOST_NODES) return undefined;
    for (const node of nodes) region.add(node);
    const provenance: Provenance = { op, nodes: nodes.flatMap(modelNodes) };
    made.push(...step.nodes.map((node) => ({ ...node, provenance })));
    if (op !== undefined) outside.add(root.outputs[0]);
  }
  const { root } = draft.steps.at(-1)!;
  const isOwn = (reader: Node): boolean => region.has(reader) || recordOf(reader)?.kind === 'measure';
  const isShared = (node: Node): boolean => node !== root && !(readers.get(node.outputs[0]) ?? []).every(isOwn);
  return (draft.exclusive ?? [...region]).some(isShared) ? undefined : made;
}

function readersIn(nodes: readonly Node[]): Map<string, Node[]> {
  const readers = new Map<string, Node[]>();
  for (const node of nodes) {
    for (const name of namesReadBy(node)) {
      if (readers.has(name)) readers.get(name)!.push(node);
      else readers.set(name, [node]);
    }
  }
  return readers;
}

function withFusedSubgraphs(node: Node, fusing: Fusing, outer: Search): Node {
  const inner = subgraphsOf(node);
  if (inner.filter((graph) => fused(graph, fusing, outer) !== graph).length === 0) return node;
  const renewed = (attribute: Attribute): Attribute =>
    attribute.kind === 'graph'
      ? { ...attribute, value: fusing.graphs.get(attribute.value) ?? attribute.value }
      : attribute;
  const attributes = new Map([...node.attributes].map(([name, attribute]) => [name, renewed(attribute)]));
  return { ...node, attributes, provenance: { nodes: modelNodes(node) } };
}

/**
 * The graph with its fused operators, or itself if it has none. An inner value that is an output of the graph is computed
 * beside them, so that asking for it changes no other result.
 */
export function fused(graph: Graph, fusing: Fusing, outer?: Search): Graph {
  const { nodes } = planOf(graph);
  // Of a graph that was converted for several shapes, only the last are known.
  if (fusing.inference.conversionsOf(graph) !== 1 || nodes.some((node) => recordOf(node)?.readsGraph)) return graph;
  const search = new Search(graph, fusing.inference, outer);
  const readers = readersIn(nodes);
  const constants = new Map(graph.initializers);

  function replacement(root: Node): Node[] | undefined {
    const [y] = root.outputs;
    const isOpen = search.isOurs(root) && search.type(y) === 'float32' && search.inferred(y)?.store === 'matrix';
    for (const pattern of (isOpen && search.source(y) === y && fusing.patterns[root.opType]) || []) {
      const draft = new Draft(fusing.fresh);
      const made = pattern(search, root, draft) ? accepted(search, draft, readers) : undefined;
      if (!made?.every(fusing.allows)) continue;
      for (const [name, value] of draft.constants) constants.set(name, value);
      return made;
    }
    return undefined;
  }

  const needed = new Set(graph.outputs.map(({ name }) => name));
  const kept: Node[] = [];
  let isChanged = false;
  for (const node of nodes.toReversed()) {
    if (!node.outputs.some((name) => needed.has(name))) continue;
    const made = replacement(node) ?? [withFusedSubgraphs(node, fusing, search)];
    isChanged ||= made[0] !== node;
    for (const each of made.toReversed()) {
      kept.push(each);
      for (const name of each.outputs) needed.delete(name);
      for (const name of namesReadBy(each)) needed.add(name);
    }
  }
  if (isChanged) fusing.graphs.set(graph, { ...graph, nodes: kept.reverse(), initializers: constants });
  return fusing.graphs.get(graph) ?? graph;
}
