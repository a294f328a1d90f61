import type { Dim } from '../dim.ts';
import * as D from '../dim.ts';
import * as R from '../rows.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Call } from './call.ts';
import type { Derivative } from './derivatives.ts';
import { carries, operator } from './operator.ts';
import type { Convert, Family } from './operator.ts';

/** The axes that a Reduce operator works along. To name none means all, unless a flag says otherwise. */
function reducedAxes(node: Call, x: Tensor): readonly Dim[] {
  const given = node.axes('axes', 1, x.dims.length) ?? [];
  return given.length > 0 || node.flag('noop_with_empty_axes') ? given : [...x.dims.keys()];
}

function reduction(f: t.Reduction): Convert {
  return (node) => {
    const x = node.tensor(0);
    const axes = reducedAxes(node, x);
    const y = f(x, axes);
    return node.flag('keepdims', true) ? y : t.squeeze(y, axes);
  };
}

/** For reductions that compute, whose results on integers are cut to integers. */
function computing(f: t.Reduction, whole = true): Convert {
  return reduction((x, axes) =>
    t.isFloat(x.type) ? f(x, axes) : t.wrapExactly(whole ? f(x, axes) : t.trunc(f(x, axes))),
  );
}

/** Of no cells, the extreme is the type's own limit, and only floats have infinities. */
function withinType(y: Tensor, x: Tensor): Tensor {
  const size = t.sizeOf(x);
  return t.isFloat(y.type) || (typeof size === 'number' && size > 0) ? y : t.clip(y, ...t.integerRange(y.type));
}

function logSumExp(x: Tensor, axes: readonly Dim[]): Tensor {
  const largest = t.max(x, axes);
  const shift = t.where(t.less(t.abs(largest), Infinity), largest, 0);
  return t.add(t.log(t.sum(t.exp(t.sub(x, shift)), axes)), shift);
}

/** A reduction, from the slope of its result, which keeps its axes here. */
function reductionSlope(f: (x: Tensor, axes: readonly Dim[], y: Tensor) => t.TensorLike): Derivative {
  return ({ node, x, y, g }) => {
    const axes = reducedAxes(node, x);
    const kept = x.dims.map((dim, axis) => D.asSize(D.select(t.isAmong(axis, axes), 1, dim)));
    return t.mul(t.expand(t.reshape(g, kept), x.dims), f(x, axes, t.conform(t.reshape(y, kept), x.dims)));
  };
}

/** Ties share the gradient. */
const extremeSlope = reductionSlope((x, axes, y) => {
  const isChosen = t.retype(t.equal(x, y), x.type);
  return t.div(isChosen, t.conform(t.sum(isChosen, axes), x.dims));
});

export const reductions: Family = {
  ReduceSum: operator({ rows: R.reduction, inputs: 2, derivative: reductionSlope(() => 1) }, computing(t.sum)),
  ReduceProd: operator({ rows: R.reduction, inputs: 2 }, computing(t.product)),
  ReduceMean: operator(
    {
      rows: R.reduction,
      inputs: 2,
      derivative: reductionSlope((x, axes) => t.div(1, t.scalarOf(t.reducedCount(x, axes), 'float64'))),
    },
    computing(t.mean, false),
  ),
  ReduceL1: operator(
    { rows: R.reduction, inputs: 2 },
    computing((x, axes) => t.sum(t.abs(x), axes)),
  ),
  ReduceL2: operator(
    { rows: R.reduction, inputs: 2 },
    computing((x, axes) => t.sqrt(t.sum(t.mul(x, x), axes)), false),
  ),
  ReduceSumSquare: operator(
    { rows: R.reduction, inputs: 2, derivative: reductionSlope((x) => t.mul(x, 2)) },
    computing((x, axes) => t.sum(t.mul(x, x), axes)),
  ),
  ReduceLogSum: operator(
    { rows: R.reduction, inputs: 2 },
    computing((x, axes) => t.log(t.sum(x, axes)), false),
  ),
  ReduceLogSumExp: operator({ rows: R.reduction, inputs: 2 }, computing(logSumExp, false)),
  ReduceMax: carries(
    { rows: R.reduction, inputs: 2, derivative: extremeSlope },
    reduction((x, axes) => withinType(t.max(x, axes), x)),
  ),
  ReduceMin: carries(
    { rows: R.reduction, inputs: 2, derivative: extremeSlope },
    reduction((x, axes) => withinType(t.min(x, axes), x)),
  ),
};
