// The fused operators and the layers that a conversion found, as sets of the nodes of one graph.
import type { Graph, Node } from '../onnx/graph.ts';
import { namesReadBy } from '../onnx/order.ts';
import type { Structure } from '../render/structure.ts';
import { grouped } from './grouped.ts';
import type { NodeSet } from './grouping.ts';

/**
 * A set has only the nodes that the script spells out. One that `mayJoin` is added to the set that has all its readers, or if it
 * has no reader, all its sources.
 */
function completed(sets: readonly NodeSet[], graph: Graph, mayJoin: (node: Node) => boolean): NodeSet[] {
  if (sets.length === 0) return [];
  const owners = new Map(sets.toReversed().flatMap((set) => set.nodes.map((node) => [node, set] as const)));
  const reads = graph.nodes.flatMap((node) => namesReadBy(node).map((name) => ({ node, name })));
  const readers = grouped(reads, ({ name }) => name);
  const producers = new Map(graph.nodes.flatMap((node) => node.outputs.map((name) => [name, node] as const)));
  for (const node of graph.nodes.toReversed()) {
    if (owners.has(node) || !mayJoin(node)) continue;
    const after = node.outputs.flatMap((name) => readers.get(name)?.map((read) => read.node) ?? []);
    const neighbours = after.length > 0 ? after : node.inputs.flatMap((name) => producers.get(name) ?? []);
    const set = owners.get(neighbours[0]);
    if (set && neighbours.every((other) => owners.get(other) === set)) owners.set(node, set);
  }
  const members = grouped(graph.nodes, (node) => owners.get(node));
  return sets.map((set) => ({ ...set, nodes: members.get(set) ?? [], spelled: set.nodes }));
}

/** Gives the sets of a graph, the layers first. */
export function liftedSets(
  { fused, layers }: Structure,
  graphs: readonly Graph[],
  isWritten: (node: Node) => boolean,
  isOfSizes: (graph: Graph, node: Node) => boolean,
): (graph: Graph) => NodeSet[] {
  const homes = new Map(graphs.flatMap((graph) => graph.nodes.map((node) => [node, graph] as const)));
  const byGraph = (sets: readonly NodeSet[]): Map<Graph | undefined, NodeSet[]> =>
    grouped(sets, ({ nodes }) => homes.get(nodes.at(-1)!));
  const calls = byGraph(
    layers.flatMap(({ name, instances }) => instances.map((nodes): NodeSet => ({ kind: 'layer', title: name, nodes }))),
  );
  const operators = byGraph(fused.map(({ op, nodes }) => ({ kind: 'fused', title: op, nodes })));
  return (graph) => [
    ...completed(calls.get(graph) ?? [], graph, (node) => !isWritten(node) || isOfSizes(graph, node)),
    ...completed(operators.get(graph) ?? [], graph, (node) => !isWritten(node) && isOfSizes(graph, node)),
  ];
}
