// What the operators' derivatives share. Each goes from the gradient of a result to that of one input.
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import { aligned } from './templated.ts';
import type { Call } from './call.ts';

interface Step {
  readonly node: Call;
  readonly input: number;
  /** That input. */
  readonly x: Tensor;
  /** The result. */
  readonly y: Tensor;
  /** The gradient of the result. */
  readonly g: Tensor;
}

export type Derivative = (step: Step) => Tensor;

/** Undoes a broadcast from `dims`, by summing over the axes that were repeated. */
export function summedTo(g: Tensor, dims: readonly Dim[]): Tensor {
  const own = t.withRank(t.full(g.type, dims, 0), g.dims.length).dims;
  const summed = own.reduce<Tensor>((sum, dim, axis) => {
    if (D.same(dim, sum.dims[axis]) || (D.isKnown(dim) && dim !== 1)) return sum;
    if (dim === 1) return t.sum(sum, [axis]);
    // Whether it was repeated is known only at run time, so the repeats get an axis of their own.
    const repeats = D.asSize(D.select(D.equal(dim, 1), sum.dims[axis], 1));
    return t.reshape(
      t.sum(t.reshape(sum, sum.dims.toSpliced(axis, 1, repeats, dim)), [axis]),
      sum.dims.with(axis, dim),
    );
  }, g);
  return t.reshape(summed, dims);
}

/** A function of one tensor, from its slope. */
export function slope(f: (x: Tensor, y: Tensor, node: Call) => t.TensorLike): Derivative {
  return ({ node, x, y, g }) => t.mul(g, f(x, y, node));
}

/** A function of two tensors that broadcast, from its slope in each. */
export function slopes(...each: ((a: Tensor, b: Tensor, y: Tensor) => t.TensorLike)[]): Derivative {
  return ({ node, input, x, y, g }) => {
    const operands = [node.tensor(0), aligned(node, node.tensor(0), node.tensor(1))];
    const [a, b] = operands.map((operand) => t.conform(operand, y.dims));
    return t.reshape(summedTo(t.mul(g, each[input](a, b, y)), operands[input].dims), x.dims);
  };
}

export const reshapedBack: Derivative = ({ x, g }) => t.reshape(g, x.dims);
export const summedBack: Derivative = ({ x, g }) => summedTo(g, x.dims);

export function flipped(x: Tensor): Tensor {
  return t.moveAxis(x, x.dims.length - 1, x.dims.length - 2);
}

export function softmaxDerivative(f: (y: Tensor, g: Tensor, axes: readonly number[]) => Tensor): Derivative {
  return ({ node, y, g }) => {
    const rank = y.dims.length;
    const all = y.dims.map((_, axis) => axis);
    return f(y, g, node.opset >= 13 ? [node.axis('axis', rank, -1)] : all.slice(node.int('axis', 1)));
  };
}

export function ofLogSoftmax(y: Tensor, g: Tensor, axes: readonly number[]): Tensor {
  return t.sub(g, t.mul(t.exp(y), t.sum(g, axes)));
}
