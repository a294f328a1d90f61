// Keeps the work on constants in proportion to the model. A few nodes can describe a constant of any size, and a few
// more can copy it without end.
import { InputError } from '../errors.ts';
import type { Node } from '../onnx/graph.ts';
import { limits } from '../onnx/limits.ts';
import { subgraphsOf } from '../onnx/order.ts';
import * as D from './dim.ts';
import { ShapeError } from './errors.ts';
import * as t from './tensor/index.ts';
import type { Store, Tensor } from './tensor/index.ts';
import type { Value } from './value.ts';

/** Dequantising a weight, laying it out and using it takes about half of these. */
const READS_OF_A_STORED_CELL = 8;
/** Large constants are computed on demand, each calling those that it is made from, so a longer chain risks the stack. */
const LONGEST_CHAIN = 32;

function listedCells(x: Tensor): number {
  const count = x.store.kind === 'known' ? Number(t.sizeOf(x)) : 0;
  return count > t.FEW_CELLS ? count : 0;
}

export class Folding {
  /** The cells that operators may still read. */
  #allowance = t.MOST_FOLDED_CELLS;
  /** How many nodes lie between a store and the model's own constants. */
  readonly #depths = new WeakMap<Store, number>();
  /** The values that are made from constants alone. */
  readonly #constants = new WeakSet<Value>();

  /** Notes a constant that the model holds. */
  stored(value: Value): Value {
    if (value.kind === 'tensor') this.#allowance += READS_OF_A_STORED_CELL * listedCells(value);
    this.#constants.add(value);
    return value;
  }

  /** An input of a node: as it is while folding is affordable, and else as a matrix that the script works on. */
  operand(x: Tensor): Tensor {
    const cells = listedCells(x);
    if (cells === 0) return x;
    if (cells > this.#allowance || this.#depthOf(x) >= LONGEST_CHAIN) return t.laidOut(x, 1);
    this.#allowance -= cells;
    return x;
  }

  /** Gives a function that notes each output of a node with these inputs, and refuses one that no machine could hold. */
  outputsOf(node: Node, inputs: readonly (Value | undefined)[]): (output: Value) => Value {
    const isConstant =
      subgraphsOf(node).length === 0 && inputs.every((input) => input === undefined || this.#constants.has(input));
    const depth = inputs.reduce((most, input) => Math.max(most, this.#depthOf(input)), 0);
    return (output) => {
      if (inputs.length === 0) this.stored(output);
      if (isConstant) this.#constants.add(output);
      if (output.kind !== 'tensor') return output;
      checkSize(output, isConstant);
      if (listedCells(output) > 0 && !this.#depths.has(output.store)) this.#depths.set(output.store, depth + 1);
      return output;
    };
  }

  #depthOf(value: Value | undefined): number {
    return (value?.kind === 'tensor' && this.#depths.get(value.store)) || 0;
  }
}

function checkSize({ dims }: Tensor, isConstant: boolean): void {
  if (dims.length > limits.rank) throw new InputError(`its rank ${dims.length} is beyond the limit of ${limits.rank}`);
  const fixed = dims.filter(D.isKnown);
  if (fixed.some((dim) => dim < 0)) throw new ShapeError(`its result would have the shape ${D.describe(dims)}`);
  const [what, limit] = isConstant ? ['constant', limits.elements] : ['result', limits.declaredElements];
  if (fixed.reduce((a, b) => a * b, 1) <= limit && fixed.every((dim) => dim <= limits.declaredElements)) return;
  throw new InputError(`the ${what} of the shape ${D.describe(dims)} is too large: the limit is ${limit} elements`);
}
