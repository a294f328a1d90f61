// The structure that a conversion found in a model, in terms of the model's own nodes.
import type { Graph, Node, Provenance } from '../onnx/graph.ts';
import { subgraphsOf } from '../onnx/order.ts';
import type { Layer } from './layers/index.ts';
import { planOf } from './plan.ts';

interface Fused {
  readonly op: string;
  /** The nodes that it replaced. The last of them gives its result. */
  readonly nodes: readonly Node[];
  /** False if the script still computes each of those nodes, as it does for a linear layer. */
  readonly isOneStep: boolean;
}

export interface Structure {
  readonly fused: readonly Fused[];
  /** Each function for a repeated layer, with the nodes of each call. */
  readonly layers: readonly { readonly name: string; readonly instances: readonly (readonly Node[])[] }[];
}

function provenancesIn(graph: Graph): Provenance[] {
  return planOf(graph).nodes.flatMap((node) => [
    ...(node.provenance ? [node.provenance] : []),
    ...subgraphsOf(node).flatMap(provenancesIn),
  ]);
}

export function structureOf(lifted: Graph, layers: readonly Layer[]): Structure {
  const counts = new Map<Provenance, number>();
  for (const provenance of provenancesIn(lifted)) counts.set(provenance, (counts.get(provenance) ?? 0) + 1);
  // A rotary embedding that two nodes read is there twice.
  const byLast = new Map<Node | undefined, Fused>();
  for (const [{ op, nodes }, count] of counts)
    if (op) byLast.set(nodes.at(-1), { op, nodes, isOneStep: count < nodes.length });
  return {
    fused: [...byLast.values()],
    layers: layers.map(({ name, calls }) => ({ name, instances: calls.map(({ origin }) => origin!.nodes) })),
  };
}
