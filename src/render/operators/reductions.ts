import type { Dim } from '../dim.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Call } from './call.ts';
import { carries } from './operator.ts';
import type { Convert, Family } from './operator.ts';

/** The axes that a Reduce operator works along. To name none means all, unless a flag says otherwise. */
export function reducedAxes(node: Call, x: Tensor): readonly Dim[] {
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

export const reductions: Family = {
  ReduceSum: computing(t.sum),
  ReduceProd: computing(t.product),
  ReduceMean: computing(t.mean, false),
  ReduceL1: computing((x, axes) => t.sum(t.abs(x), axes)),
  ReduceL2: computing((x, axes) => t.sqrt(t.sum(t.mul(x, x), axes)), false),
  ReduceSumSquare: computing((x, axes) => t.sum(t.mul(x, x), axes)),
  ReduceLogSum: computing((x, axes) => t.log(t.sum(x, axes)), false),
  ReduceLogSumExp: computing(logSumExp, false),
  ReduceMax: carries(reduction((x, axes) => withinType(t.max(x, axes), x))),
  ReduceMin: carries(reduction((x, axes) => withinType(t.min(x, axes), x))),
};
