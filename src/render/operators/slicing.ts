import { InputError } from '../../errors.ts';
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import { checkedAxis } from './call.ts';
import type { Call } from './call.ts';
import { carries } from './operator.ts';
import type { Family } from './operator.ts';

/** Exporters write a bound this far out, or farther, for "to the end". */
const UNBOUNDED = 1e9;

/** As Python's x[start:end:step] along one axis. */
function sliceAxis(x: Tensor, axis: number, start: Dim, end: Dim, step: Dim): Tensor {
  const length = x.dims[axis];
  t.check(D.not(D.equal(step, 0)), 'a step is 0');
  const backward = D.less(step, 0);
  const clamp = (bound: Dim, lowest: Dim): Dim => {
    const highest = D.sub(length, backward);
    if (D.isKnown(bound) && Math.abs(bound) >= UNBOUNDED && !D.isKnown(length)) return bound > 0 ? highest : lowest;
    // The inner `min` keeps the sum within DML's integers.
    return D.min(D.max(D.select(D.less(bound, 0), D.add(D.min(bound, 0), length), bound), lowest), highest);
  };
  const first = clamp(start, 0);
  const count = D.max(D.ceilDiv(D.sub(clamp(end, D.mul(backward, -1)), first), step), 0);
  return t.slice(x, axis, first, D.asSize(count), step);
}

/** The item of `list` that belongs to an axis, where `axes` may be known only at run time. */
export function forAxis(axis: number, axes: readonly Dim[], list: readonly Dim[], otherwise: Dim): Dim {
  return axes.reduce<Dim>((rest, other, i) => D.select(D.equal(other, axis), list[i], rest), otherwise);
}

function slice(node: Call): Tensor {
  const x = node.data(0);
  const [starts, ends] = [node.integers('starts', 1), node.integers('ends', 2)];
  if (starts === undefined || ends === undefined) throw new InputError('the starts and ends are missing');
  const axes = node.axes('axes', 3, x.dims.length) ?? starts.map((_, i) => checkedAxis(i, x.dims.length));
  const steps = node.integers('steps', 4) ?? starts.map(() => 1);
  if ([ends, axes, steps].some((list) => list.length !== starts.length)) {
    throw new InputError('there must be as many starts, ends and steps as distinct axes');
  }
  return x.dims.reduce<Tensor>((y, length, axis) => {
    const given = (list: readonly Dim[], otherwise: Dim): Dim => forAxis(axis, axes, list, otherwise);
    return t.isAmong(axis, axes) === 0 ? y : sliceAxis(y, axis, given(starts, 0), given(ends, length), given(steps, 1));
  }, x);
}

/** Cuts an axis into parts of the given sizes. */
export function splitAxis(x: Tensor, axis: number, sizes: readonly Dim[]): Tensor[] {
  const fit = sizes.reduce<Dim>((all, size) => D.min(all, D.less(-1, size)), D.equal(D.add(...sizes), x.dims[axis]));
  t.check(fit, `the sizes of the parts do not add up to axis ${axis} of ${D.describe(x.dims)}`);
  let start: Dim = 0;
  return sizes.map(D.asSize).map((size) => {
    const part = t.slice(x, axis, start, size);
    start = D.add(start, size);
    return part;
  });
}

function split(node: Call): Tensor[] {
  const x = node.data(0);
  const axis = node.axis('axis', x.dims.length, 0);
  const given = node.integers('split', 1);
  if (given !== undefined && given.length > 0) return splitAxis(x, axis, given);
  const count = node.int('num_outputs', node.outputCount);
  if (count !== node.outputCount)
    throw new InputError(`num_outputs is ${count}, but it has ${node.outputCount} outputs`);
  const size = D.ceilDiv(x.dims[axis], count);
  const last = node.opset >= 18 ? D.sub(x.dims[axis], D.mul(size, count - 1)) : size;
  return splitAxis(x, axis, [...Array.from({ length: count - 1 }, () => size), last]);
}

/** Indices from 0, where a negative one counts from the end. */
export function fromEnd(indices: Tensor, length: Dim): Tensor {
  const wide = t.retype(indices, 'int64');
  const cells = t.knownCells(wide);
  if (cells && Array.from(cells).every((index) => index >= 0)) return wide;
  return t.add(wide, t.mul(t.retype(t.less(wide, 0), 'int64'), t.scalarOf(length)));
}

export const slicing: Family = {
  Slice: carries(slice),
  Split: carries(split),
  Concat: carries((node) => {
    const parts = node.each((input) => node.data(input));
    return t.concat(parts, node.axis('axis', parts[0].dims.length, node.opset < 4 ? 1 : undefined));
  }),
  Gather: carries((node) => {
    const x = node.data(0);
    const axis = node.axis('axis', x.dims.length, 0);
    return t.take(x, axis, fromEnd(node.tensor(1), x.dims[axis]));
  }),
};
