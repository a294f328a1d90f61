import type { Dim } from '../dim.ts';
import * as D from '../dim.ts';
import * as R from '../rows.ts';
import type { Base } from '../templates/header.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Call } from './call.ts';
import type { Derivative } from './derivatives.ts';
import { carries, operator } from './operator.ts';
import type { Convert, Family } from './operator.ts';
import { onRows } from './templated.ts';

/** The axes that a Reduce operator works along. To name none means all, unless a flag says otherwise. */
function reducedAxes(node: Call, x: Tensor): readonly Dim[] {
  const given = node.axes('axes', 1, x.dims.length) ?? [];
  return given.length > 0 || node.flag('noop_with_empty_axes') ? given : [...x.dims.keys()];
}

/** Its template, and then `fit`, which makes the results of integers values of their type. */
function reduction(name: Base, fit: (y: Tensor, x: Tensor) => Tensor): Convert {
  return (node) => {
    const x = node.tensor(0);
    const axes = reducedAxes(node, x);
    const computed = onRows(name, node, x, axes, true);
    const y = t.isFloat(x.type) ? computed : fit(computed, x);
    return node.flag('keepdims', true) ? y : t.squeeze(y, axes);
  };
}

const cutToIntegers = (y: Tensor): Tensor => t.wrapExactly(t.trunc(y));

/** Of no cells, the extreme is the type's own limit, and only floats have infinities. */
function withinType(y: Tensor, x: Tensor): Tensor {
  const size = t.sizeOf(x);
  return typeof size === 'number' && size > 0 ? y : t.clip(y, ...t.integerRange(y.type));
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

const FACTS = { rows: R.reduction, inputs: 2 };
const meanSlope = reductionSlope((x, axes) => t.div(1, t.scalarOf(t.reducedCount(x, axes), 'float64')));

export const reductions: Family = {
  ReduceSum: operator({ ...FACTS, derivative: reductionSlope(() => 1) }, reduction('ReduceSum', t.wrapExactly)),
  ReduceProd: operator(FACTS, reduction('ReduceProd', t.wrapExactly)),
  ReduceMean: operator({ ...FACTS, derivative: meanSlope }, reduction('ReduceMean', cutToIntegers)),
  ReduceL1: operator(FACTS, reduction('ReduceL1', t.wrapExactly)),
  ReduceL2: operator(FACTS, reduction('ReduceL2', cutToIntegers)),
  ReduceSumSquare: operator(
    { ...FACTS, derivative: reductionSlope((x) => t.mul(x, 2)) },
    reduction('ReduceSumSquare', t.wrapExactly),
  ),
  ReduceLogSum: operator(FACTS, reduction('ReduceLogSum', cutToIntegers)),
  ReduceLogSumExp: operator(FACTS, reduction('ReduceLogSumExp', cutToIntegers)),
  ReduceMax: carries({ ...FACTS, derivative: extremeSlope }, reduction('ReduceMax', withinType)),
  ReduceMin: carries({ ...FACTS, derivative: extremeSlope }, reduction('ReduceMin', withinType)),
};
