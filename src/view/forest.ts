// A forest's attributes are lists of thousands of numbers. A page has its size and its most tested features instead.
import { InputError } from '../errors.ts';
import type { Graph, Node } from '../onnx/graph.ts';
import { Call } from '../render/operators/call.ts';
import type { Forest } from '../render/operators/ml/forest.ts';
import { forestByIds, forestByPositions } from '../render/operators/ml/tree-attributes.ts';
import type { ForestSummary } from './data.ts';

const MOST_FEATURES = 8;

/** Whether the summary stands for the attribute. */
export function spellsTrees(attribute: string): boolean {
  return /^(?:nodes_|class_|target_|leaf_|tree_roots$|membership_values$)/.test(attribute);
}

function forestOf(node: Node, graph: Graph): Forest | undefined {
  const no = (): boolean => false;
  const call = new Call(node, [], { graph, precise: false, isUsed: no, isTemplated: no, subgraph: () => [] });
  try {
    if (node.attributes.has('tree_roots')) return forestByPositions(call);
    return forestByIds(call, node.attributes.has('class_ids') ? 'class' : 'target');
  } catch (error) {
    // The conversion has refused it for the same reason, and the page shows that.
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

/** The most branches on a way from a root to a leaf. A faulty forest may have cycles, so each branch counts once. */
function depthOf({ roots, branches }: Forest): number {
  const seen = new Set<number>();
  const isNew = (link: number): boolean => link > 0 && !seen.has(link) && Boolean(seen.add(link));
  let depth = 0;
  for (let level = roots.filter(isNew); level.length > 0; depth++) {
    level = level.flatMap((link) => [branches[link - 1].whenTrue, branches[link - 1].whenFalse]).filter(isNew);
  }
  return depth;
}

export function summariseForest(node: Node, graph: Graph): ForestSummary | undefined {
  const forest = node.attributes.has('nodes_featureids') ? forestOf(node, graph) : undefined;
  if (!forest) return undefined;
  const tests = new Map<number, number>();
  for (const { feature } of forest.branches) tests.set(feature, (tests.get(feature) ?? 0) + 1);
  const sizes = {
    Trees: forest.roots.length,
    Branches: forest.branches.length,
    Leaves: forest.leafCount,
    'Greatest depth': depthOf(forest),
    'Features tested': tests.size,
  };
  return {
    facts: Object.entries(sizes).map(([label, count]) => [label, count.toLocaleString('en')]),
    features: [...tests].sort(([a, m], [b, n]) => n - m || a - b).slice(0, MOST_FEATURES),
  };
}
