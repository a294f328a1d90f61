// The one rule for a model's precision, which `run`, `verify` and sessions share.
import type { Precision } from '../engines/engine.ts';
import { elementTypes, type ElementType } from '../onnx/element-types.ts';
import type { Graph, Node } from '../onnx/graph.ts';
import { subgraphsOf } from '../onnx/order.ts';
import type { Inference } from '../render/inferred.ts';
import { recordOf, roundingOf } from '../render/operators/registry.ts';
import { planOf } from '../render/plan.ts';

/** The attributes through which an operator names a type that it computes in, and that its results need not have. */
const TYPE_ATTRIBUTES = ['stash_type', 'softmax_precision'];

const isFloat = (type: ElementType | undefined): boolean => type !== undefined && elementTypes[type].kind === 'float';

/**
 * Single where the model's own arithmetic is no wider than float32, and no result jumps on the last digits of a sum, as
 * those of ArgMax, a comparison or a quantised operator do.
 */
export function precisionFor(graph: Graph, inference: Inference): Precision {
  return needsDoubles(graph, inference, new Set()) ? 'double' : 'single';
}

/** `inexact` gathers the values whose last digits may depend on the precision. */
function needsDoubles(graph: Graph, inference: Inference, inexact: Set<string>): boolean {
  const types = inference.typesIn(graph);
  if ([...types.values()].includes('float64')) return true;
  // A sequence or an optional may hold floats.
  const mayBeFloat = (name: string): boolean => name !== '' && (!types.has(name) || isFloat(types.get(name)));
  for (const node of planOf(graph).nodes) {
    const rounding = roundingOf(node);
    const interpolates = recordOf(node)?.interpolates;
    const subgraphs = subgraphsOf(node);
    const readsInexact = node.inputs.some((name) => inexact.has(name));
    // A user's template may have a threshold anywhere.
    if (inference.templatedAs(node) || computesInDoubles(node) || (rounding === 'jumps' && readsInexact)) return true;
    if (interpolates && !mayBeFloat(node.outputs[0])) return true;
    for (const inner of subgraphs) {
      for (const { name } of inner.inputs) if (isFloat(inference.typesIn(inner).get(name))) inexact.add(name);
      if (needsDoubles(inner, inference, inexact)) return true;
    }
    const sums = interpolates || subgraphs.length > 0 || (rounding === undefined && node.inputs.some(mayBeFloat));
    if (sums || readsInexact) for (const name of node.outputs.filter(mayBeFloat)) inexact.add(name);
  }
  return false;
}

/** Classical and quantised operators have thresholds inside them. */
function computesInDoubles(node: Node): boolean {
  return (
    node.domain === 'ai.onnx.ml' ||
    recordOf(node)?.quantized === true ||
    TYPE_ATTRIBUTES.some((name) => node.attributes.get(name)?.value === elementTypes.float64.code)
  );
}
