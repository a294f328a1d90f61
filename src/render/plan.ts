// The reverse walk over a graph, from its outputs: which nodes matter, and which lead to a jump.
import type { Graph, Node } from '../onnx/graph.ts';
import { namesReadBy, subgraphsOf } from '../onnx/order.ts';
import { operators, qualifiedName, roundingOf, userTemplate } from './operators/registry.ts';
import type { TemplateFolder } from './templates/folder.ts';

export interface Plan {
  /** In dependency order. */
  readonly nodes: readonly Node[];
  readonly used: ReadonlySet<string>;
  /** The nodes whose inputs are rounded to their types. */
  readonly precise: ReadonlySet<Node>;
}

const plans = new WeakMap<Graph, Plan>();

export function planOf(graph: Graph): Plan {
  const known = plans.get(graph);
  if (known) return known;
  const used = new Set(graph.outputs.map((output) => output.name));
  const beforeJump = new Set<string>();
  const precise = new Set<Node>();
  const nodes: Node[] = [];
  for (const node of graph.nodes.toReversed()) {
    if (!node.outputs.some((name) => used.has(name))) continue;
    nodes.push(node);
    for (const name of namesReadBy(node)) if (name !== '') used.add(name);
    const rounding = roundingOf(node);
    if (rounding === 'jumps' || (rounding === 'carries' && node.outputs.some((name) => beforeJump.has(name)))) {
      precise.add(node);
      for (const name of node.inputs) if (name !== '') beforeJump.add(name);
    }
  }
  const plan = { nodes: nodes.reverse(), used, precise };
  plans.set(graph, plan);
  return plan;
}

/** The nodes that the outputs depend on and that cannot be converted, each with the name of its operator. */
export function unsupportedNodes(graph: Graph, templates?: TemplateFolder): [Node, string][] {
  return planOf(graph).nodes.flatMap((node): [Node, string][] => {
    const name = qualifiedName(node);
    const newest = operators.get(name)?.newestOpset;
    const label = newest === undefined ? name : `${name} at opset ${node.opset} (the newest known is ${newest})`;
    const isKnown = (newest !== undefined && node.opset <= newest) || userTemplate(node, templates) !== undefined;
    const inner = subgraphsOf(node).flatMap((subgraph) => unsupportedNodes(subgraph, templates));
    return isKnown ? inner : [[node, label], ...inner];
  });
}

/** Counts those by their operator. */
export function countUnsupported(graph: Graph, templates?: TemplateFolder): Map<string, number> {
  const counts = new Map<string, number>();
  for (const [, label] of unsupportedNodes(graph, templates)) counts.set(label, (counts.get(label) ?? 0) + 1);
  return counts;
}

/** The nodes that matter, in all graphs, each counted with its inputs and outputs. */
export function sizeOfGraph(graph: Graph): number {
  let size = graph.inputs.length + graph.outputs.length;
  for (const node of planOf(graph).nodes) {
    size += 1 + node.inputs.length + node.outputs.length;
    for (const subgraph of subgraphsOf(node)) size += sizeOfGraph(subgraph);
  }
  return size;
}
