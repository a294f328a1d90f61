// What judging one node can show.
import { InputError, messageOf, ScriptError } from '../../errors.ts';
import type { Node } from '../../onnx/graph.ts';
import { subgraphsOf } from '../../onnx/order.ts';
import { recordOf } from '../../render/operators/registry.ts';
import { saturatesBytes } from '../onnxruntime.ts';
import type { Part, Subject, Values } from './parts.ts';
import { beyondRounding, type NodeDifference } from './rounding.ts';
import { turnsOf } from './unroll.ts';

/** A node whose value differs from onnxruntime's. */
export interface Divergence extends NodeDifference {
  /** The node's name, or where it has none the name of its value. */
  readonly node: string;
  readonly opType: string;
}

export type Finding =
  | { readonly kind: 'wrong' | 'random'; readonly divergence: Divergence }
  /** The difference arises in the subgraphs of these nodes, which run so many times. */
  | { readonly kind: 'inside'; readonly divergence: Divergence; readonly turns: ReadonlyMap<Node, number> }
  | { readonly kind: 'unjudged'; readonly reason: string };

export function divergenceAt({ name, opType }: Node, difference: NodeDifference): Divergence {
  return { node: name || difference.value, opType, ...difference };
}

export function labelOf({ name, opType, outputs }: Node): string {
  return `node "${name || outputs[0]}" (${opType})`;
}

/** Passes on an error that is no refusal of onnxruntime's, the converter's or the engine's. */
export function unjudged(what: string, error: unknown): Finding {
  if (!(error instanceof InputError || error instanceof ScriptError)) throw error;
  return { kind: 'unjudged', reason: `${what}: ${messageOf(error).split('\n')[0]}` };
}

function isRandom(node: Node, { constants }: Part, values: Values): boolean {
  const isSet = (input: number): boolean => {
    const value = values.get(node.inputs[input]) ?? constants.get(node.inputs[input]);
    return value?.kind === 'tensor' && value.data[0] !== 0;
  };
  return recordOf(node)?.random?.(node, isSet) ?? false;
}

function multipliesSignedBytes({ node, constants }: Part): boolean {
  const isProduct = recordOf(node)?.oracle?.multipliesBytes ?? false;
  return isProduct && [...constants.values()].some(({ type, dims }) => type === 'int8' && dims.length > 1);
}

/** Compares our results of a part with onnxruntime's, both from `values`. Undefined if they agree but for rounding. */
export async function judge(
  subject: Subject,
  part: Part,
  values: Values,
  actual: Values,
  expected: Values,
): Promise<Finding | undefined> {
  const difference = await beyondRounding(subject, part, values, actual, expected);
  if (!difference) return undefined;
  const divergence = divergenceAt(part.node, difference);
  if (part.nodes.some((node) => isRandom(node, part, values))) return { kind: 'random', divergence };
  if (multipliesSignedBytes(part) && (await saturatesBytes())) {
    const reason = `${labelOf(part.node)} differs, but on this processor onnxruntime's own sums of int8 products saturate; quantise with reduce_range, or with uint8 weights`;
    return { kind: 'unjudged', reason };
  }
  const turns = new Map<Node, number>();
  for (const node of part.nodes.filter((member) => subgraphsOf(member).length > 0)) {
    const count = await turnsOf(subject, part, node, values);
    if (count !== undefined) turns.set(node, count);
  }
  if (turns.size > 0) return { kind: 'inside', divergence, turns };
  if (subgraphsOf(part.node).length === 0) return { kind: 'wrong', divergence };
  const reason = `${labelOf(part.node)} ${divergence.difference}, and its subgraph cannot be judged turn by turn`;
  return { kind: 'unjudged', reason };
}
