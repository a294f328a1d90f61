// For each operator that Gradient can pass: from the gradient of its result to that of one input.
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import { aligned } from './templated.ts';
import type { Call } from './call.ts';
import { groupsOf } from './convolution.ts';
import { targetsOf, total } from './losses.ts';
import { reducedAxes } from './reductions.ts';
import { fromEnd } from './slicing.ts';
import { spatialDims, windowsOf } from './window-attributes.ts';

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

type Derivative = (step: Step) => Tensor;

/** Undoes a broadcast from `dims`, by summing over the axes that were repeated. */
function summedTo(g: Tensor, dims: readonly Dim[]): Tensor {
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
function slope(f: (x: Tensor, y: Tensor, node: Call) => t.TensorLike): Derivative {
  return ({ node, x, y, g }) => t.mul(g, f(x, y, node));
}

/** A function of two tensors that broadcast, from its slope in each. */
function slopes(...each: ((a: Tensor, b: Tensor, y: Tensor) => t.TensorLike)[]): Derivative {
  return ({ node, input, x, y, g }) => {
    const operands = [node.tensor(0), aligned(node, node.tensor(0), node.tensor(1))];
    const [a, b] = operands.map((operand) => t.conform(operand, y.dims));
    return t.reshape(summedTo(t.mul(g, each[input](a, b, y)), operands[input].dims), x.dims);
  };
}

const reshaped: Derivative = ({ x, g }) => t.reshape(g, x.dims);
const broadcast: Derivative = ({ x, g }) => summedTo(g, x.dims);

function flipped(x: Tensor): Tensor {
  return t.moveAxis(x, x.dims.length - 1, x.dims.length - 2);
}

const matmul: Derivative = ({ node, input, x, g }) => {
  const [left, right] = [node.tensor(0), node.tensor(1)];
  const [a, b] = [
    left.dims.length === 1 ? t.unsqueeze(left, 0) : left,
    right.dims.length === 1 ? t.unsqueeze(right, 1) : right,
  ];
  const [[m, k], n] = [a.dims.slice(-2), b.dims[b.dims.length - 1]];
  const product = t.reshape(g, [...t.broadcastDims(a.dims.slice(0, -2), b.dims.slice(0, -2)), m, n]);
  if (input === 0) return t.reshape(summedTo(t.matmul(product, flipped(b)), a.dims), x.dims);
  if (b.dims.length > 2) return summedTo(t.matmul(flipped(a), product), b.dims);
  const rows = D.product(a.dims.slice(0, -1));
  return t.reshape(t.matmul(flipped(t.reshape(a, [rows, k])), t.reshape(product, [rows, n])), x.dims);
};

const gemm: Derivative = ({ node, input, x, g }) => {
  if (input === 2) return summedTo(t.mul(g, node.float('beta', 1)), x.dims);
  const oriented = (z: Tensor, side: number): Tensor => (node.flag(side === 0 ? 'transA' : 'transB') ? flipped(z) : z);
  const other = flipped(oriented(node.tensor(1 - input), 1 - input));
  const product = input === 0 ? t.matmul(g, other) : t.matmul(other, g);
  return t.reshape(t.mul(oriented(product, input), node.float('alpha', 1)), x.dims);
};

const convolution: Derivative = ({ node, input, x, g }) => {
  const [images, filters, groups] = [node.tensor(0), node.tensor(1), groupsOf(node)];
  const [[batch, channels], size] = [images.dims, spatialDims(images)];
  const [count, places] = [filters.dims[0], D.product(spatialDims(g))];
  if (input === 2) return t.reshape(t.sum(t.reshape(g, [batch, count, places]), [0, 2]), x.dims);
  const windows = windowsOf(node, size, spatialDims(filters));
  const [each, taps] = [D.floorDiv(count, groups), D.product(filters.dims.slice(1))];
  const byGroup = t.reshape(g, [batch, groups, each, places]);
  if (input === 0) {
    return t.addWindows(t.matmul(flipped(t.reshape(filters, [groups, each, taps])), byGroup), channels, size, windows);
  }
  const padded = t.pad(t.reshape(images, [batch, channels, D.product(size)]), 2, 0, 1);
  const patches = t.reshape(t.take(padded, 2, t.windowPlaces(size, windows)), [batch, groups, taps, places]);
  return t.reshape(t.sum(t.matmul(byGroup, flipped(patches)), [0]), x.dims);
};

/** A reduction, from the slope of its result, which keeps its axes here. */
function reduction(f: (x: Tensor, axes: readonly Dim[], y: Tensor) => t.TensorLike): Derivative {
  return ({ node, x, y, g }) => {
    const axes = reducedAxes(node, x);
    const kept = x.dims.map((dim, axis) => D.asSize(D.select(t.isAmong(axis, axes), 1, dim)));
    return t.mul(t.expand(t.reshape(g, kept), x.dims), f(x, axes, t.conform(t.reshape(y, kept), x.dims)));
  };
}

/** Ties share the gradient. */
const extreme = reduction((x, axes, y) => {
  const isChosen = t.retype(t.equal(x, y), x.type);
  return t.div(isChosen, t.conform(t.sum(isChosen, axes), x.dims));
});

function softmax(f: (y: Tensor, g: Tensor, axes: readonly number[]) => Tensor): Derivative {
  return ({ node, y, g }) => {
    const rank = y.dims.length;
    const all = y.dims.map((_, axis) => axis);
    return f(y, g, node.opset >= 13 ? [node.axis('axis', rank, -1)] : all.slice(node.int('axis', 1)));
  };
}

function ofLogSoftmax(y: Tensor, g: Tensor, axes: readonly number[]): Tensor {
  return t.sub(g, t.mul(t.exp(y), t.sum(g, axes)));
}

const likelihood: Derivative = ({ node, input, x, g }) => {
  t.check(Number(input === 0), 'it cannot differentiate a loss by its weights');
  const { labels, weights, reduction: how } = targetsOf(node);
  const each = how === 'none' ? t.reshape(g, labels.dims) : how === 'sum' ? g : t.div(g, total(weights));
  return t.scatterAlong(t.full(x.type, x.dims, 0), 1, labels, t.neg(t.mul(weights, each)));
};

export const derivatives: Readonly<Record<string, Derivative>> = {
  Add: slopes(
    () => 1,
    () => 1,
  ),
  Sub: slopes(
    () => 1,
    () => -1,
  ),
  Mul: slopes(
    (_, b) => b,
    (a) => a,
  ),
  Div: slopes(
    (_, b) => t.div(1, b),
    (_, b, y) => t.neg(t.div(y, b)),
  ),
  Pow: slopes(
    (a, b) => t.mul(t.pow(a, t.sub(b, 1)), b),
    (a, _, y) => t.mul(y, t.log(t.add(a, t.equal(a, 0)))),
  ),
  Sum: broadcast,
  Mean: (step) => t.div(broadcast(step), step.node.inputs.length),
  Where: ({ node, input, x, g }) => {
    const when = t.conform(node.tensor(0), g.dims);
    return summedTo(input === 1 ? t.where(when, g, 0) : t.where(when, 0, g), x.dims);
  },

  Neg: slope(() => -1),
  Abs: slope((x) => t.sign(x)),
  Reciprocal: slope((_, y) => t.neg(t.mul(y, y))),
  Sqrt: slope((_, y) => t.div(0.5, y)),
  Exp: slope((_, y) => y),
  Log: slope((x) => t.div(1, x)),
  Sin: slope((x) => t.cos(x)),
  Cos: slope((x) => t.neg(t.sin(x))),
  Erf: slope((x) => t.mul(t.exp(t.neg(t.mul(x, x))), 2 / Math.sqrt(Math.PI))),
  Tanh: slope((_, y) => t.sub(1, t.mul(y, y))),
  Sigmoid: slope((_, y) => t.mul(y, t.sub(1, y))),
  Softplus: slope((x) => t.sigmoid(x)),
  Relu: slope((x) => t.greater(x, 0)),
  LeakyRelu: slope((x, _, node) => t.where(t.greater(x, 0), 1, node.float('alpha', 0.01))),
  Softmax: softmax((y, g, axes) => t.mul(y, t.sub(g, t.sum(t.mul(g, y), axes)))),
  LogSoftmax: softmax(ofLogSoftmax),

  Identity: reshaped,
  Cast: reshaped,
  Reshape: reshaped,
  Flatten: reshaped,
  Squeeze: reshaped,
  Unsqueeze: reshaped,
  Expand: broadcast,
  Transpose: ({ node, x, g }) => {
    const axes = x.dims.map((_, axis) => axis);
    const order = node.ints('perm', axes.toReversed());
    return t.transpose(
      g,
      axes.map((axis) => order.indexOf(axis)),
    );
  },
  Concat: ({ node, input, x, g }) => {
    const axis = node.axis('axis', x.dims.length, 1);
    const before = node.each((other) => node.tensor(other).dims[axis]).slice(0, input);
    return t.reshape(t.slice(g, axis, D.add(...before), x.dims[axis]), x.dims);
  },
  Gather: ({ node, x, g }) => {
    const axis = node.axis('axis', x.dims.length, 0);
    const indices = t.flatten(fromEnd(node.tensor(1), x.dims[axis]));
    const updates = t.moveAxis(t.reshape(g, x.dims.with(axis, indices.dims[0])), axis, 0);
    return t.moveAxis(t.scatter(t.moveAxis(t.full(x.type, x.dims, 0), axis, 0), indices, updates, 'add'), 0, axis);
  },

  MatMul: matmul,
  Gemm: gemm,
  Conv: convolution,
  ReduceSum: reduction(() => 1),
  ReduceMean: reduction((x, axes) => t.div(1, t.scalarOf(t.reducedCount(x, axes), 'float64'))),
  ReduceSumSquare: reduction((x) => t.mul(x, 2)),
  ReduceMax: extreme,
  ReduceMin: extreme,
  GlobalAveragePool: ({ x, g }) => t.expand(t.div(g, t.scalarOf(D.product(spatialDims(x)), 'float64')), x.dims),
  NegativeLogLikelihoodLoss: likelihood,
  SoftmaxCrossEntropyLoss: (step) => ofLogSoftmax(t.alongAxis('log_softmax_rows', step.x, 1), likelihood(step), [1]),
};
