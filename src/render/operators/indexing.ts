// Operators that read or write the cells that a tensor of indices names.
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { ShapeError } from '../errors.ts';
import { cases } from '../flow/branch.ts';
import * as R from '../rows.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Value } from '../value.ts';
import type { Call } from './call.ts';
import { carries, jumps } from './operator.ts';
import type { Family } from './operator.ts';
import { shapeInput } from './shapes.ts';

/**
 * Converts once for each number of coordinates that the last axis of `indices` may hold. `write` gets the axes of `x`
 * that they run over, from `first` on, and the row-major places in those.
 */
function withPlaces(
  x: Tensor,
  indices: Tensor,
  first: number,
  write: (sizes: readonly Dim[], places: Tensor) => Tensor,
): readonly Value[] {
  if (first < 0 || first >= Math.min(indices.dims.length, x.dims.length + 1)) {
    throw new ShapeError(`indices of the shape ${D.describe(indices.dims)} do not fit ${D.describe(x.dims)}`);
  }
  const each = (count: number): Tensor[] => {
    const sizes = x.dims.slice(first, first + count);
    return [write(sizes, t.flatIndex(t.reshape(indices, indices.dims.with(-1, count)), sizes))];
  };
  const counts = Array.from({ length: x.dims.length - first + 1 }, (_, count) => count);
  return cases(indices.dims[indices.dims.length - 1], counts, each, 'the last dimension of the indices');
}

/** `x` with its first `count` axes as one. */
function merged(x: Tensor, count: number): Tensor {
  return t.reshape(x, [D.product(x.dims.slice(0, count)), ...x.dims.slice(count)]);
}

function gatherND(node: Call): readonly Value[] {
  const [x, indices] = [node.data(0), node.tensor(1)];
  const shared = node.int('batch_dims', 0);
  const batch = x.dims.slice(0, shared);
  return withPlaces(x, indices, shared, (sizes, within) => {
    const agree = batch.map((dim, i) => D.equal(dim, indices.dims[i])).reduce(D.min, 1);
    t.check(agree, 'the data and the indices differ in their batch axes');
    const lines = t.reshape(within, [D.product(batch), D.product(within.dims.slice(shared))]);
    const places = shared === 0 ? within : t.placesAlong([D.product(batch), D.product(sizes)], 1, lines);
    return t.take(merged(x, shared + sizes.length), 0, t.reshape(places, within.dims));
  });
}

/** The data, the updates, and how they meet. */
function scatterInputs(node: Call): [Tensor, Tensor, t.Combination] {
  const how = node.choice('reduction', ['none', 'add', 'mul', 'max', 'min'], 'none');
  const [x, updates] = [0, 2].map((input) => (how === 'none' ? node.data(input) : node.tensor(input)));
  return [x, updates, x.type === 'bool' && how === 'add' ? 'max' : how];
}

function scatterElements(node: Call): Tensor {
  const [x, updates, how] = scatterInputs(node);
  return t.scatterAlong(x, node.axis('axis', x.dims.length, 0), node.tensor(1), updates, how);
}

function scatterND(node: Call): readonly Value[] {
  const [x, updates, how] = scatterInputs(node);
  return withPlaces(x, node.tensor(1), 0, (sizes, places) =>
    t.reshape(t.scatter(merged(x, sizes.length), places, updates, how), x.dims),
  );
}

function tensorScatter(node: Call): Tensor {
  const [cache, update] = [node.data(0), node.data(1)];
  if (update.dims.length !== cache.dims.length) throw new ShapeError('the cache and the update differ in rank');
  const axis = node.axis('axis', cache.dims.length, -2);
  if (axis === 0) throw new ShapeError('axis 0 is the batch, and cannot be the sequence too');
  const [batch, length] = [cache.dims[0], cache.dims[axis]];
  const starts = t.unsqueeze(node.optional(2, 1) ?? t.full('int64', [batch], 0), 1);
  const steps = t.add(starts, t.range(update.dims[axis]));
  const isCircular = node.choice('mode', ['linear', 'circular'], 'linear') === 'circular';
  const slots = isCircular ? t.modulo(steps, t.scalarOf(length)) : steps;
  const [lines, count] = [cache.dims.slice(0, axis), update.dims[axis]];
  const indices = t.expand(t.reshape(slots, [slots.dims[0], ...lines.slice(1).map(() => 1), count]), [...lines, count]);
  const places = t.placesAlong([...lines, length], axis, indices);
  return t.reshape(t.scatter(merged(cache, axis + 1), places, update), cache.dims);
}

function oneHot(node: Call): Tensor {
  const given = t.cast(node.tensor(0), 'int64');
  const [depth] = shapeInput(t.reshape(t.cast(node.tensor(1), 'int64'), []));
  // Before opset 11 a negative index is out of range.
  const indices = node.opset < 11 ? t.where(t.less(given, 0), t.scalarOf(depth), given) : given;
  const values = t.reshape(node.data(2), [2]);
  const [off, on] = [0, 1].map((i) => t.reshape(t.slice(values, 0, i, 1), []));
  const hot = t.oneHot(indices, depth);
  const cells = values.type === 'string' ? undefined : t.knownCells(values);
  // A product keeps the matrix sparse.
  const isScaled = cells?.[0] === 0 && Number.isFinite(cells[1]);
  const y = isScaled ? { ...t.mul(t.retype(hot, on.type), on), exact: true } : t.where(hot, on, off);
  return t.moveAxis(y, indices.dims.length, node.axis('axis', indices.dims.length + 1, -1));
}

function nonZero(node: Call): Tensor {
  const x = node.data(0);
  const places = t.unsqueeze(t.nonzero(node.tensor(0)), 0);
  if (x.dims.length === 0) return t.full('int64', [0, places.dims[1]], 0);
  const coordinates = x.dims.map((dim, axis) => {
    const stride = D.product(x.dims.slice(axis + 1));
    const passed = stride === 1 ? places : t.quotient(places, t.scalarOf(stride));
    return axis === 0 ? passed : t.remainder(passed, t.scalarOf(dim));
  });
  return t.concat(coordinates, 0);
}

function compress(node: Call): Tensor {
  const x = node.has('axis') ? node.data(0) : t.flatten(node.data(0));
  const axis = node.axis('axis', x.dims.length, 0);
  const condition = node.tensor(1, 1);
  return t.take(x, axis, t.nonzero(t.slice(condition, 0, 0, D.min(condition.dims[0], x.dims[axis]))));
}

export const indexing: Family = {
  GatherElements: carries({ rows: R.elementsAlongAxis, inputs: 2 }, (node) => {
    const x = node.data(0);
    return t.takeAlong(x, node.axis('axis', x.dims.length, 0), node.tensor(1));
  }),
  GatherND: carries({ rows: R.mixes, inputs: 2 }, gatherND),
  Scatter: carries({ rows: R.elementsAlongAxis, inputs: 3 }, scatterElements),
  ScatterElements: carries({ rows: R.elementsAlongAxis, inputs: 3 }, scatterElements),
  // onnxruntime loses updates where two threads meet at one index.
  ScatterND: carries({ rows: R.mixes, inputs: 3, oracle: { needsOneThread: true } }, scatterND),
  TensorScatter: carries({ rows: R.mixes, inputs: 3 }, tensorScatter),
  OneHot: jumps({ rows: R.alongNoAxis, inputs: 3 }, oneHot),
  NonZero: jumps({ rows: R.mixes }, nonZero),
  Compress: carries({ rows: R.mixes, inputs: 2 }, compress),
};
