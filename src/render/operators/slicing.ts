import { InputError } from '../../errors.ts';
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import * as R from '../rows.ts';
import { call } from '../script/recorder.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Call } from './call.ts';
import type { Derivative } from './derivatives.ts';
import { carries } from './operator.ts';
import type { Family } from './operator.ts';

/** Exporters write a bound this far out, or farther, for "to the end". */
const UNBOUNDED = 1e9;

/** Whether a bound is the largest int32 or int64, which onnxruntime takes for "to the end" in either direction. */
function isLargest(bound: Dim): Dim {
  if (D.isKnown(bound)) return Number(bound === 2 ** 31 - 1 || bound >= 2 ** 63);
  return D.isFromData(bound) ? D.max(D.equal(bound, 2 ** 31 - 1), D.less(Number.MAX_SAFE_INTEGER, bound)) : 0;
}

/** The first position of Python's x[start:end:step] on an axis of that length, and the count. */
function spanOf(length: Dim, start: Dim, end: Dim, step: Dim): [first: Dim, count: Dim] {
  const backward = D.less(step, 0);
  const clamp = (bound: Dim, lowest: Dim): Dim => {
    const highest = D.sub(length, backward);
    if (D.isKnown(bound) && Math.abs(bound) >= UNBOUNDED && !D.isKnown(length))
      return bound > 0 ? highest : D.min(lowest, highest);
    // The inner `min` keeps the sum within DML's integers.
    return D.min(D.max(D.select(D.less(bound, 0), D.add(D.min(bound, 0), length), bound), lowest), highest);
  };
  const first = clamp(start, 0);
  const last = D.select(backward === 0 ? 0 : D.min(backward, isLargest(end)), -1, clamp(end, D.mul(backward, -1)));
  return [first, D.max(D.ceilDiv(D.sub(last, first), step), 0)];
}

function sliceAxis(x: Tensor, axis: number, start: Dim, end: Dim, step: Dim): Tensor {
  const length = x.dims[axis];
  t.check(D.not(D.equal(step, 0)), 'a step is 0');
  const [first, count] = spanOf(length, start, end, step);
  // Bounds that follow other sizes, as in `positions[:T]`, are taken to leave something.
  const isFixed = D.allKnown([start, end, step]) && !D.isKnown(length);
  const vanishes = isFixed && [1, UNBOUNDED - 1].some((size) => spanOf(size, start, end, step)[1] === 0);
  return t.slice(x, axis, first, vanishes ? D.asVanishingSize(count) : D.asSize(count), step);
}

/** The item of `list` that belongs to an axis, where `axes` may be known only at run time. */
export function forAxis(axis: number, axes: readonly Dim[], list: readonly Dim[], otherwise: Dim): Dim {
  return axes.reduce<Dim>((rest, other, i) => D.select(D.equal(other, axis), list[i], rest), otherwise);
}

function slice(node: Call): Tensor {
  const x = node.data(0);
  const starts = node.integers('starts', 1);
  const ends = starts && node.integers('ends', 2, starts.length);
  if (starts === undefined || ends === undefined) throw new InputError('the starts and ends are missing');
  const rank = x.dims.length;
  t.check(D.less(starts.length, rank + 1), `there are more starts than ${D.describe(x.dims)} has axes`);
  const axes = node.axes('axes', 3, rank, starts.length) ?? starts.map((_, i) => i);
  if (axes.length !== starts.length) throw new InputError('the axes are not distinct');
  const steps = node.integers('steps', 4, starts.length) ?? starts.map(() => 1);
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
  const isEmpty = node.has('split') ? node.ints('split').length === 0 : node.optional(1)?.dims[0] === 0;
  const given = isEmpty ? undefined : node.integers('split', 1, node.outputCount);
  if (given !== undefined) return splitAxis(x, axis, given);
  const count = node.int('num_outputs', node.outputCount);
  if (count !== node.outputCount)
    throw new InputError(`num_outputs is ${count}, but it has ${node.outputCount} outputs`);
  const size = D.ceilDiv(x.dims[axis], count);
  const last = node.opset >= 18 ? D.sub(x.dims[axis], D.mul(size, count - 1)) : size;
  return splitAxis(x, axis, [...Array.from({ length: count - 1 }, () => size), last]);
}

function concat(node: Call): Tensor {
  const parts = node.each((input) => node.data(input));
  const axis = node.axis('axis', parts[0].dims.length, node.opset < 4 ? 1 : undefined);
  const y = t.concat(parts, axis);
  // onnxruntime passes over an input without cells, whatever its other sizes.
  const areAllCompared = parts.every((x) => D.atLeast(x.dims[axis], 1));
  for (const { dims } of parts) {
    // DML itself notices one axis of another size. Two could make up for each other.
    const unsure = dims.flatMap((dim, i) => (i === axis || D.same(dim, y.dims[i]) ? [] : [i]));
    if (areAllCompared) for (const i of unsure) D.mustAgree(dims[i], y.dims[i]);
    for (const i of unsure.slice(1)) t.check(D.equal(dims[i], y.dims[i]), `the inputs differ in the size of axis ${i}`);
  }
  return y;
}

/** Indices from 0, where a negative one counts from the end. */
export function fromEnd(indices: Tensor, length: Dim): Tensor {
  const wide = t.retype(indices, 'int64');
  const cells = t.knownCells(wide);
  if (cells && Array.from(cells).every((index) => index >= 0)) return wide;
  return t.add(wide, t.mul(t.retype(t.less(wide, 0), 'int64'), t.scalarOf(length)));
}

function gather(node: Call): Tensor {
  const [x, indices] = [node.data(0), node.tensor(1)];
  const axis = node.axis('axis', x.dims.length, 0);
  const isTable = x.store.kind === 'matrix' ? x.type !== 'string' : x.store.kind === 'known' && t.isFloat(x.type);
  const isByRows = isTable && axis === 0 && x.dims.length === 2 && t.sizeOf(x) !== 0 && t.sizeOf(indices) !== 0;
  if (!isByRows || indices.store.kind !== 'matrix') return t.take(x, axis, fromEnd(indices, x.dims[axis]));
  const dims = [...indices.dims, x.dims[1]];
  const Y = call('embed', [t.matrix(x, 1), indices.store.variable]);
  return { ...t.fromMatrix(x.type, dims, Y, indices.dims.length), exact: x.exact };
}

const concatDerivative: Derivative = ({ node, input, x, g }) => {
  const axis = node.axis('axis', x.dims.length, 1);
  const before = node.each((other) => node.tensor(other).dims[axis]).slice(0, input);
  return t.reshape(t.slice(g, axis, D.add(...before), x.dims[axis]), x.dims);
};

const gatherDerivative: Derivative = ({ node, x, g }) => {
  const axis = node.axis('axis', x.dims.length, 0);
  const indices = t.flatten(fromEnd(node.tensor(1), x.dims[axis]));
  const updates = t.moveAxis(t.reshape(g, x.dims.with(axis, indices.dims[0])), axis, 0);
  return t.moveAxis(t.scatter(t.moveAxis(t.full(x.type, x.dims, 0), axis, 0), indices, updates, 'add'), 0, axis);
};

export const slicing: Family = {
  Slice: carries({ rows: R.slicing, inputs: 5 }, slice),
  Split: carries({ rows: R.alongAxis(0), inputs: 2 }, split),
  Concat: carries({ rows: R.concatenation, inputs: Infinity, derivative: concatDerivative }, concat),
  Gather: carries({ rows: R.gathering, inputs: 2, derivative: gatherDerivative }, gather),
};
