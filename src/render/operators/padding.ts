// Operators that lengthen or shorten axes at their ends.
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import * as R from '../rows.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import { stringsOf } from '../value.ts';
import { checkedAxis } from './call.ts';
import type { Call } from './call.ts';
import { carries } from './operator.ts';
import type { Family } from './operator.ts';
import { shapeInput } from './shapes.ts';
import { forAxis } from './slicing.ts';

/** For each mode, the entry of an axis of `length` that shows at each position, be it before or after the axis. */
const SOURCES = {
  edge: (at: Tensor, length: Dim): Tensor => t.clip(at, 0, t.scalarOf(D.sub(length, 1))),
  wrap: (at: Tensor, length: Dim): Tensor => t.modulo(at, t.scalarOf(length)),
  reflect: (at: Tensor, length: Dim): Tensor => {
    const last = t.scalarOf(D.sub(length, 1));
    const period = t.scalarOf(D.max(D.mul(D.sub(length, 1), 2), 1));
    return t.sub(last, t.abs(t.sub(t.remainder(t.abs(at), period), last)));
  },
};

/** The value to pad with, or the mode. */
type Filling = Tensor | keyof typeof SOURCES;

export function zeroLike(x: Tensor): Tensor {
  return x.type === 'string' ? stringsOf([], ['']) : { ...t.full(x.type, [], 0), exact: true };
}

/** Removes as many entries at each end as the amounts are below 0. */
function cropped(x: Tensor, axis: number, before: Dim, after: Dim): Tensor {
  const [skipped, dropped] = [before, after].map((amount) => D.max(D.mul(amount, -1), 0));
  const left = D.sub(x.dims[axis], D.add(skipped, dropped));
  t.check(D.less(-1, left), `the pads remove more than axis ${axis} has`);
  return t.slice(x, axis, skipped, D.asSize(left));
}

/** A negative amount removes entries. A mode repeats only those that are left. */
export function padAxis(input: Tensor, axis: number, before: Dim, after: Dim, filling: Filling): Tensor {
  const [head, tail] = [before, after].map((amount) => D.asSize(D.max(amount, 0)));
  if (head === 0 && tail === 0) return cropped(input, axis, before, after);
  if (typeof filling !== 'string') return cropped(t.pad(input, axis, head, tail, filling), axis, before, after);
  const x = cropped(input, axis, before, after);
  const length = x.dims[axis];
  t.check(D.max(D.less(0, length), D.not(D.add(head, tail))), `mode ${filling} cannot pad an axis without entries`);
  const at = t.sub(t.range(D.add(head, length, tail)), t.scalarOf(head));
  return t.take(x, axis, SOURCES[filling](at, length));
}

function pad(node: Call): Tensor {
  const x = node.data(0);
  const mode = node.choice('mode', ['constant', 'reflect', 'edge', 'wrap'], 'constant');
  const axes = node.axes('axes', 3, x.dims.length) ?? x.dims.map((_, axis) => axis);
  const listed = node.opset < 11 ? t.vectorOf(node.ints(node.opset < 2 ? 'paddings' : 'pads')) : node.tensor(1);
  const pads = t.integers(t.withLength(listed, 2 * axes.length, 'the pads'));
  const given = node.inputs[2] && node.data(2);
  const value = node.has('value') ? t.scalarOf(node.attribute('value', 'float'), x.type) : given;
  const filling = mode !== 'constant' ? mode : value && t.sizeOf(value) !== 0 ? value : zeroLike(x);
  return x.dims.reduce<Tensor>((y, _, axis) => {
    const [before, after] = [pads, pads.slice(axes.length)].map((list) => forAxis(axis, axes, list, 0));
    return padAxis(y, axis, before, after, filling);
  }, x);
}

function centerCropPad(node: Call): Tensor {
  const x = node.data(0);
  const given = node.ints('axes', [...x.dims.keys()]);
  const shape = shapeInput(t.withLength(node.tensor(1), given.length, 'the shape'));
  return given.reduce((y, named, i) => {
    const axis = checkedAxis(named, x.dims.length);
    const missing = D.sub(shape[i], y.dims[axis]);
    const before = D.truncDiv(missing, 2);
    return t.reshape(padAxis(y, axis, before, D.sub(missing, before), zeroLike(x)), y.dims.with(axis, shape[i]));
  }, x);
}

function tile(node: Call): Tensor {
  const x = node.data(0);
  // Before opset 6 there is one count and the axis that it is for, both of the data's type.
  const integers = (input: number): Tensor => t.cast(node.tensor(input), 'int64');
  const axes = node.opset < 6 ? [checkedAxis(t.integer(integers(2)), x.dims.length)] : [...x.dims.keys()];
  const counts = shapeInput(t.withLength(integers(1), axes.length, 'the repeats'));
  const repeats = x.dims.map((_, axis) => forAxis(axis, axes, counts, 1));
  const single = t.reshape(
    x,
    x.dims.flatMap((dim) => [1, dim]),
  );
  const copies = t.expand(
    single,
    x.dims.flatMap((dim, axis) => [repeats[axis], dim]),
  );
  return t.reshape(
    copies,
    x.dims.map((dim, axis) => D.mul(repeats[axis], dim)),
  );
}

export const padding: Family = {
  Pad: carries({ rows: R.padding, inputs: 4 }, pad),
  CenterCropPad: carries({ rows: R.mixes, inputs: 2 }, centerCropPad),
  Tile: carries({ rows: R.stretching, inputs: 3 }, tile),
};
