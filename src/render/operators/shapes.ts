import { InputError } from '../../errors.ts';
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { ShapeError } from '../errors.ts';
import { branch } from '../flow/branch.ts';
import * as R from '../rows.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Value } from '../value.ts';
import type { Call } from './call.ts';
import { summedBack, reshapedBack } from './derivatives.ts';
import type { Derivative } from './derivatives.ts';
import { carries, operator } from './operator.ts';
import type { Family } from './operator.ts';

/** An input that gives a shape. */
export function shapeInput(x: Tensor): Dim[] {
  return t.integers(x).map((dim) => {
    if (D.isKnown(dim) || D.isFromData(dim)) t.check(D.less(-1, dim), 'a dimension is negative');
    return D.asSize(dim);
  });
}

/**
 * Whether a 0 in place of `dim` would have to be replaced by the input's size. A size that comes from `Shape` mostly need
 * not, which keeps its name for the nodes that follow. Either the input's is then 0 too, or the input has no cells and no
 * -1 makes up for a copy, which would thus be an error unless a second size were 0.
 */
function mayCopy(x: Tensor, shape: readonly Dim[], axis: number): boolean {
  const dim = shape[axis];
  if (axis >= x.dims.length) return false;
  if (D.isKnown(dim) || D.isFromData(dim)) return true;
  return !D.vanishesWith(dim, x.dims[axis]) && (shape.includes(-1) || !D.vanishesWith(dim, t.sizeOf(x)));
}

/** A 0 copies the input's dimension, and a -1 takes what is left. A size that comes from `Shape` is never -1. */
function reshaped(x: Tensor, shape: readonly Dim[], allowZero: boolean): Tensor {
  const isLeft = (dim: Dim): Dim => (D.isKnown(dim) || D.isFromData(dim) ? D.equal(dim, -1) : 0);
  if (shape.filter((dim) => dim === -1).length > 1 || shape.some((dim) => D.isKnown(dim) && dim < -1)) {
    throw new ShapeError(`${D.describe(shape)} is no shape`);
  }
  const copies = shape.map((dim, axis) => (!allowZero && mayCopy(x, shape, axis) ? D.equal(dim, 0) : 0));
  const given = shape.map((dim, axis) => D.asSize(D.select(isLeft(dim), 1, D.select(copies[axis], x.dims[axis], dim))));
  const [total, others] = [t.sizeOf(x), D.product(given)];
  const fromData = shape.some(D.isFromData);
  const left = (): Dim => D.exactQuotient(total, others) ?? D.floorDiv(total, D.max(others, 1));
  const dims = given.map((dim, axis) =>
    isLeft(shape[axis]) === 0 ? dim : D.asSize(D.select(isLeft(shape[axis]), left(), dim)),
  );
  D.mustAgree(D.product(dims), total);
  if (fromData) t.check(D.equal(D.product(dims), total), 'the new shape has another number of cells');
  return t.reshape(x, dims);
}

/** A matrix whose columns are the axes from the node's `axis` on, which may be none. */
export function flattened(x: Tensor, node: Call): Tensor {
  const axis = node.int('axis', 1) === x.dims.length ? x.dims.length : node.axis('axis', x.dims.length, 1);
  return t.reshape(x, [x.dims.slice(0, axis), x.dims.slice(axis)].map(D.product));
}

/** Drops every axis from `axis` on that has size 1. Where that is known only at run time, so is the rank. */
function squeezeAll(x: Tensor, axis: number): readonly Value[] {
  if (axis === x.dims.length) return [x];
  return branch(
    D.equal(x.dims[axis], 1),
    { write: () => squeezeAll(t.squeeze(x, [axis]), axis) },
    { write: () => squeezeAll(x, axis + 1) },
  );
}

const transposeDerivative: Derivative = ({ node, x, g }) => {
  const axes = x.dims.map((_, axis) => axis);
  const order = node.ints('perm', axes.toReversed());
  return t.transpose(
    g,
    axes.map((axis) => order.indexOf(axis)),
  );
};

export const shapes: Family = {
  Identity: carries({ rows: R.cellwise, kind: 'reshape', anyRank: true, derivative: reshapedBack }, (node) =>
    node.value(0),
  ),
  Shape: operator({ rows: R.mixes, kind: 'measure' }, (node) =>
    t.vectorOf(node.data(0).dims.slice(node.int('start', 0), node.int('end', Infinity))),
  ),
  Size: operator({ rows: R.mixes, kind: 'measure' }, (node) => t.scalarOf(t.sizeOf(node.data(0)))),
  Reshape: carries({ rows: R.reshaping, inputs: 2, kind: 'reshape', derivative: reshapedBack }, (node) => {
    const shape = node.integers('shape', 1);
    if (shape === undefined) throw new InputError('the new shape is missing');
    return reshaped(node.data(0), shape, node.flag('allowzero'));
  }),
  Flatten: carries({ rows: R.reshaping, kind: 'reshape', derivative: reshapedBack }, (node) =>
    flattened(node.data(0), node),
  ),
  Squeeze: carries({ rows: R.reshaping, inputs: 2, kind: 'reshape', derivative: reshapedBack }, (node) => {
    const x = node.data(0);
    const axes = node.axes('axes', 1, x.dims.length) ?? [];
    if (axes.length === 0) return squeezeAll(x, 0);
    for (const axis of axes)
      t.check(D.equal(D.pick(x.dims, axis), 1), `an axis to drop from ${D.describe(x.dims)} is not of size 1`);
    return t.squeeze(x, axes);
  }),
  Unsqueeze: carries({ rows: R.reshaping, inputs: 2, kind: 'reshape', derivative: reshapedBack }, (node) => {
    const x = node.data(0);
    const rank = x.dims.length + (node.integers('axes', 1)?.length ?? 0);
    const axes = node.axes('axes', 1, rank);
    if (axes?.length !== rank - x.dims.length) throw new InputError('the axes are missing or not distinct');
    const isNew = Array.from({ length: rank }, (_, axis) => t.isAmong(axis, axes));
    const old = (axis: number): Dim => D.pick(x.dims, D.sub(axis, D.add(...isNew.slice(0, axis))));
    return t.reshape(
      x,
      isNew.map((flag, axis) => (flag === 1 || x.dims.length === 0 ? 1 : D.asSize(D.select(flag, 1, old(axis))))),
    );
  }),
  Transpose: carries({ rows: R.alongNoAxis, derivative: transposeDerivative }, (node) => {
    const x = node.data(0);
    return t.transpose(x, node.ints('perm', x.dims.map((_, axis) => axis).reverse()));
  }),
  Expand: carries({ rows: R.stretching, inputs: 2, kind: 'repeat', derivative: summedBack }, (node) =>
    t.expand(node.data(0), t.broadcastDims(node.data(0).dims, shapeInput(node.tensor(1)))),
  ),
};
