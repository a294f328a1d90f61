import type { Node } from '../../onnx/graph.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Value } from '../value.ts';
import type { Call } from './call.ts';

/** Gives a node's outputs, in order. It may leave out the last ones if the node does not ask for them. */
export type Convert = (node: Call) => Value | readonly Value[];

export interface Operator {
  readonly convert: Convert;
  /**
   * Float arithmetic runs in doubles, unrounded, except on the way to a result that jumps.
   * - `jumps`: the last bit of an input can change the result by far more. Its inputs are rounded to their types.
   * - `carries`: it works cell by cell or moves cells, so it can match the model's arithmetic to the last bit. Its inputs
   *   are rounded when its result leads to a jump.
   */
  readonly rounding?: (node: Node) => 'jumps' | 'carries';
  /** Whether it takes tensors whose rank is known only at run time. Any other is converted once for each rank. */
  readonly anyRank?: boolean;
}

export type Family = Readonly<Record<string, Convert | Operator>>;

export function jumps(convert: Convert): Operator {
  return { convert, rounding: () => 'jumps' };
}

export function carries(convert: Convert): Operator {
  return { convert, rounding: () => 'carries' };
}

export function anyRank(convert: Convert): Operator {
  return { convert, anyRank: true };
}

/** The conversion of an entry of a family, for an operator that is another under a different name. */
export function conversionOf(entry: Convert | Operator): Convert {
  return typeof entry === 'function' ? entry : entry.convert;
}

export function unary(f: (x: Tensor, node: Call) => Tensor): Convert {
  return (node) => f(node.tensor(0), node);
}
