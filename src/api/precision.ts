import type { Precision } from '../engines/index.ts';
import { elementTypes } from '../onnx/element-types.ts';
import type { Attribute, Graph, Node, ValueType } from '../onnx/graph.ts';
import { subgraphsOf } from '../onnx/order.ts';

/** The attributes through which an operator names the type that it computes in. */
const TYPE_ATTRIBUTES = ['to', 'dtype', 'output_datatype', 'stash_type', 'softmax_precision'];

/**
 * Single where the model's own arithmetic is no wider than float32. Quantised and classical models stay in double:
 * their results jump at thresholds, which the rounding of a long float32 sum could cross.
 */
export function precisionFor(graph: Graph): Precision {
  const wide =
    graph.inputs.some(({ type }) => type && holdsDoubles(type)) ||
    [...graph.initializers.values()].some(holdsDoubles) ||
    graph.nodes.some(needsDoubles);
  return wide ? 'double' : 'single';
}

function holdsDoubles(type: ValueType): boolean {
  if (type.kind === 'tensor') return type.type === 'float64';
  return holdsDoubles(type.kind === 'map' ? type.value : type.element);
}

function makesDoubles([name, attribute]: [string, Attribute]): boolean {
  if (attribute.kind === 'tensor') return holdsDoubles(attribute.value);
  return TYPE_ATTRIBUTES.includes(name) && attribute.value === elementTypes.float64.code;
}

function needsDoubles(node: Node): boolean {
  return (
    node.domain === 'ai.onnx.ml' ||
    /quantize|qlinear/i.test(node.opType) ||
    [...node.attributes].some(makesDoubles) ||
    subgraphsOf(node).some((graph) => precisionFor(graph) === 'double')
  );
}
