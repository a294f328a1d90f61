// The structure that a conversion found in a model, in terms of the model's own nodes.
import type { Graph, Node, Provenance } from '../onnx/graph.ts';
import { subgraphsOf } from '../onnx/order.ts';
import type { Layer } from './layers/index.ts';
import { planOf } from './plan.ts';

export interface Structure {
  /** Each fused operator, with the nodes that it replaced. The last of them gives its result. */
  readonly fused: readonly { readonly op: string; readonly nodes: readonly Node[] }[];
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
  // A rotary embedding that two nodes read is there twice.
  const byLast = new Map(
    provenancesIn(lifted).flatMap(({ op, nodes }) => (op ? [[nodes.at(-1), { op, nodes }] as const] : [])),
  );
  return {
    fused: [...byLast.values()],
    layers: layers.map(({ name, calls }) => ({ name, instances: calls.map(({ origin }) => origin!.nodes) })),
  };
}
