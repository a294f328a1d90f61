// Operations that move cells and compute nothing, so they serve every type, strings too.
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { ShapeError } from '../errors.ts';
import { dml } from '../script/code.ts';
import type { Variable } from '../script/code.ts';
import { call, define, lowerings, stop } from '../script/recorder.ts';
import { matrixUnlessEmpty } from './empty.ts';
import { column, matrix, matrixOf, scalar } from './layout.ts';
import { positions, rowMajorStrides } from './strides.ts';
import {
  constant,
  FEW_CELLS,
  fromMatrix,
  knownCells,
  knownStore,
  sizeOf,
  storeOfDims,
  symbolicCells,
} from './tensor.ts';
import type { Store, Tensor } from './tensor.ts';

/** Fails now if `holds` is known to be 0, and at run time if it turns out to be. */
export function check(holds: Dim, message: string): void {
  if (holds === 0) throw new ShapeError(message);
  if (!D.isKnown(holds)) stop(message, D.condition(D.not(holds)));
}

function moved(x: Tensor, dims: readonly Dim[], store: Store): Tensor {
  return { ...x, dims, store };
}

function movedTo(x: Tensor, dims: readonly Dim[], variable: Variable, split: number): Tensor {
  return moved(x, dims, fromMatrix(x.type, dims, variable, split).store);
}

/** The result without any DML, where `x` is filled or its cells are known. `sources` gives each cell's place in `x`. */
function folded(x: Tensor, dims: readonly Dim[], sources?: () => ArrayLike<number>): Tensor | undefined {
  const { store } = x;
  const count = D.product(dims);
  if (count === 0) return moved(x, dims, { kind: 'filled', value: 0 });
  if (store.kind === 'filled') return moved(x, dims, store);
  const available = sizeOf(x);
  if (store.kind === 'matrix' || !sources || !D.isKnown(count) || !D.isKnown(available)) return undefined;
  if (count > Math.max(available, FEW_CELLS)) return undefined;
  if (store.kind === 'symbolic') return moved(x, dims, storeOfDims(Array.from(sources(), (at) => store.cells[at])));
  const compute = (): ArrayLike<number> => {
    const [cells, from] = [store.cells(), sources()];
    const result = cells instanceof Float32Array ? new Float32Array(count) : new Float64Array(count);
    for (let i = 0; i < count; i++) result[i] = cells[from[i]];
    return result;
  };
  return moved(x, dims, knownStore(count, compute, store.name));
}

/** `move` as one choice of columns, where it treats all entries of the first axis alike and the target keeps the rows. */
function withinRows(x: Tensor, dims: readonly Dim[], move: (row: Tensor) => Tensor): Tensor | undefined {
  if (![x.dims, dims].every((each) => lowerings().keepsRows(each))) return undefined;
  const places = move(reshape(range(D.product(x.dims.slice(1))), x.dims.with(0, 1)));
  return movedTo(x, dims, call('take_columns', [matrix(x, 1), column(places)]), 1);
}

export function reshape(x: Tensor, dims: readonly Dim[]): Tensor {
  const [before, after] = [sizeOf(x), D.product(dims)];
  if (D.isKnown(before) && D.isKnown(after) && before !== after) {
    throw new ShapeError(`cannot reshape ${D.describe(x.dims)} to ${D.describe(dims)}`);
  }
  // Cells that are listed here go with dimensions that are known here.
  const listed = x.store.kind === 'known' || x.store.kind === 'symbolic';
  if (!listed || D.allKnown(dims)) return { ...x, dims };
  return moved(x, dims, { kind: 'matrix', variable: column(x), rows: before, cols: 1 });
}

/** Adds axes of size 1 in front, up to `rank`. */
export function withRank(x: Tensor, rank: number): Tensor {
  if (x.dims.length > rank) throw new ShapeError(`${D.describe(x.dims)} has more than ${rank} axes`);
  return reshape(x, [...Array.from({ length: rank - x.dims.length }, () => 1), ...x.dims]);
}

/** Adds an axis of size 1. */
export function unsqueeze(x: Tensor, axis: number): Tensor {
  return reshape(x, x.dims.toSpliced(axis, 0, 1));
}

/** `x` with three axes: all before `axis`, `axis`, and all after it. This is how an axis known only at run time is met. */
export function around(x: Tensor, axis: Dim): Tensor {
  if (D.isKnown(axis)) {
    return reshape(x, [D.product(x.dims.slice(0, axis)), x.dims[axis], D.product(x.dims.slice(axis + 1))]);
  }
  const choices = x.dims.map((_, i) => around(x, i).dims);
  const sizes = [0, 1, 2].map((part) => choices.map((dims) => dims[part]));
  return reshape(
    x,
    sizes.map((dims) => D.asSize(D.pick(dims, axis))),
  );
}

/** Axis i of the result is axis `order[i]` of `x`. */
export function transpose(x: Tensor, order: readonly number[]): Tensor {
  if (order.length !== x.dims.length || x.dims.some((_, axis) => !order.includes(axis))) {
    throw new ShapeError(`[${order.join(', ')}] is no order of the axes of ${D.describe(x.dims)}`);
  }
  const dims = order.map((axis) => x.dims[axis]);
  const swapsHeads = order.join() === '0,2,1,3';
  const before = swapsHeads ? unswapped(x) : undefined;
  if (before) return before;
  // Axes of size 1 do not count, and axes that stay neighbours move as one.
  const real = order.filter((axis) => x.dims[axis] !== 1);
  const sorted = real.toSorted((a, b) => a - b);
  const groups: number[][] = [];
  real.forEach((axis, i) => {
    if (i > 0 && sorted.indexOf(axis) === sorted.indexOf(real[i - 1]) + 1) groups[groups.length - 1].push(axis);
    else groups.push([axis]);
  });
  if (groups.length <= 1) return reshape(x, dims);

  const old = x.dims;
  const sources = (): Int32Array => {
    const strides = rowMajorStrides(old as number[]);
    return positions(
      dims as number[],
      order.map((axis) => strides[axis]),
    );
  };
  const known = folded(x, dims, sources);
  if (known) return known;
  const inRows = order[0] === 0 ? withinRows(x, dims, (row) => transpose(row, order)) : undefined;
  if (inRows) return inRows;

  const source = groups.toSorted((a, b) => a[0] - b[0]);
  const shape = source.map((group) => D.product(group.map((axis) => old[axis])));
  const X = matrixOf(x, shape[0], D.product(shape.slice(1)));
  const lastSplit = order.indexOf(groups[groups.length - 1][0]);
  if (groups.length === 2) return movedTo(x, dims, define('matrix', dml`t(${X})`), lastSplit);
  const Y = call('permute', { X: rawOr(x, X), shape, axes: groups.map((group) => source.indexOf(group) + 1) });
  const y = movedTo(x, dims, Y, lastSplit);
  return swapsHeads && y.store.kind === 'matrix' ? moved(x, dims, { ...y.store, swapped: x }) : y;
}

/** `x` with its middle two of four axes exchanged, if the script has that already. */
export function unswapped(x: Tensor): Tensor | undefined {
  if (x.dims.length === 4 && (x.dims[1] === 1 || x.dims[2] === 1))
    return reshape(
      x,
      [0, 2, 1, 3].map((axis) => x.dims[axis]),
    );
  const before = x.store.kind === 'matrix' && x.dims.length === 4 ? x.store.swapped : undefined;
  return before &&
    D.allSame(
      before.dims,
      [0, 2, 1, 3].map((axis) => x.dims[axis]),
    )
    ? moved(x, before.dims, before.store)
    : undefined;
}

/** For library functions that take a tensor at any split: the matrix that already holds it, else `otherwise`. */
function rawOr(x: Tensor, otherwise: Variable): Variable {
  return x.store.kind === 'matrix' ? x.store.variable : otherwise;
}

/** Moves one axis to another place. */
export function moveAxis(x: Tensor, from: number, to: number): Tensor {
  const order = x.dims.map((_, axis) => axis).filter((axis) => axis !== from);
  return transpose(x, order.toSpliced(to, 0, from));
}

/** The dimensions to which all the given ones broadcast. */
export function broadcastDims(...shapes: (readonly Dim[])[]): Dim[] {
  const rank = shapes.reduce((most, dims) => Math.max(most, dims.length), 0);
  return Array.from({ length: rank }, (_, axis) => {
    const sizes = shapes.map((dims) => dims[axis - rank + dims.length] ?? 1);
    if (new Set(sizes.filter((dim) => D.isKnown(dim) && dim !== 1)).size > 1) {
      throw new ShapeError(`the shapes ${shapes.map(D.describe).join(' and ')} do not broadcast`);
    }
    return sizes.reduce(D.broadcast);
  });
}

/** Repeats the axes of size 1, so that the result has exactly `dims`. */
export function expand(input: Tensor, dims: readonly Dim[]): Tensor {
  const x = withRank(input, dims.length);
  const old = x.dims;
  if (D.allSame(old, dims)) return x;
  if (old.some((dim, i) => D.isKnown(dim) && dim !== 1 && D.differ(dim, dims[i]))) {
    throw new ShapeError(`cannot broadcast ${D.describe(input.dims)} to ${D.describe(dims)}`);
  }
  const sources = (): Int32Array =>
    positions(
      dims as number[],
      rowMajorStrides(old as number[]).map((stride, i) => (old[i] === 1 ? 0 : stride)),
    );
  const known = folded(x, dims, sources);
  if (known) return known;
  if (sizeOf(x) === 1) {
    const value = scalar(x);
    return moved(x, dims, { kind: 'filled', value: typeof value === 'number' ? value : define('double', value) });
  }

  const inRows = D.same(old[0], dims[0]) ? withinRows(x, dims, (row) => expand(row, dims.with(0, 1))) : undefined;
  if (inRows) return inRows;

  // Neighbours that stay, or that are all repeated, count as one axis.
  const runs: { kind: 'stays' | 'repeats' | 'unsure'; from: Dim; to: Dim; start: number }[] = [];
  dims.forEach((to, axis) => {
    const from = old[axis];
    if (to === 1 && from === 1) return;
    const kind = D.same(from, to) ? 'stays' : from === 1 ? 'repeats' : 'unsure';
    const last = runs.at(-1);
    if (last?.kind !== kind || kind === 'unsure') runs.push({ kind, from, to, start: axis });
    else Object.assign(last, { from: D.mul(last.from, from), to: D.mul(last.to, to) });
  });
  const [shape, target] = [runs.map((run) => run.from), runs.map((run) => run.to)];
  const Y = call('broadcast', { X: rawOr(x, matrix(x, 0)), shape, target });
  return movedTo(x, dims, Y, runs[runs.length - 1].start);
}

/** The int64 vector 0, 1, ... count - 1. */
export function range(count: Dim): Tensor {
  if (D.isKnown(count) && count <= FEW_CELLS) {
    return constant(
      'int64',
      [count],
      Array.from({ length: count }, (_, i) => i),
    );
  }
  const cells = D.atLeast(count, 1) ? define('matrix', dml`seq(0, ${D.sub(count, 1)})`) : call('count_up', [count]);
  return fromMatrix('int64', [count], cells, 1);
}

/** The places in `x` of the cells that `picks` choose along an axis. */
function pickedPlaces(dims: readonly Dim[], picks: ArrayLike<number>): Int32Array {
  const [outer, length, inner] = dims as number[];
  const places = new Int32Array(outer * picks.length * inner);
  for (let o = 0, at = 0; o < outer; o++) {
    for (let p = 0; p < picks.length; p++)
      for (let i = 0; i < inner; i++) places[at++] = (o * length + picks[p]) * inner + i;
  }
  return places;
}

/** Replaces an axis by the axes of `indices`, whose cells choose along it and count from 0. */
export function take(x: Tensor, axis: number, indices: Tensor): Tensor {
  const dims = x.dims.toSpliced(axis, 1, ...indices.dims);
  const view = around(x, axis).dims;
  const [outer, length, inner] = view;
  const picks = knownCells(indices);
  for (let i = 0; picks && i < picks.length; i++) {
    if (picks[i] < 0 || D.less(picks[i], length) === 0) {
      throw new ShapeError(`index ${picks[i]} is outside axis ${axis} of ${D.describe(x.dims)}`);
    }
  }
  // A filled tensor would hide an index that is out of range.
  const known = picks && D.isKnown(length) ? folded(x, dims, () => pickedPlaces(view, picks)) : undefined;
  if (known) return known;
  if (D.product(dims) === 0) return moved(x, dims, { kind: 'filled', value: 0 });

  const scalars = symbolicCells(indices);
  if (scalars?.every((pick, i) => D.same(pick, D.add(scalars[0], i)))) {
    return reshape(slice(x, axis, scalars[0], scalars.length), dims);
  }
  const inRows = axis > 0 ? withinRows(x, dims, (row) => take(row, axis, indices)) : undefined;
  if (inRows) return inRows;
  const index = column(indices);
  const end = axis + indices.dims.length;
  if (outer === 1) return movedTo(x, dims, call('take_rows', [matrixOf(x, length, inner), index]), end);
  if (inner === 1) return movedTo(x, dims, call('take_columns', [matrixOf(x, outer, length), index]), axis);
  return movedTo(x, dims, call('take_in_groups', [matrix(x, axis + 1), index, outer, length]), end);
}

/** `count` entries along an axis, from `start` (counted from 0) and `step` apart. All must lie inside it. */
export function slice(x: Tensor, axis: number, start: Dim, count: Dim, step: Dim = 1): Tensor {
  if (start === 0 && step === 1 && D.same(count, x.dims[axis])) return x;
  const dims = x.dims.with(axis, count);
  const view = around(x, axis).dims;
  const [outer, length, inner] = view;
  const picks = (): number[] => Array.from({ length: count as number }, (_, i) => Number(start) + i * Number(step));
  const known = folded(x, dims, D.allKnown([start, step]) ? () => pickedPlaces(view, picks()) : undefined);
  if (known) return known;

  if (step !== 1 && count !== 1) {
    const steps = D.isKnown(count) && count <= FEW_CELLS && D.allKnown([start, step]);
    if (steps) return take(x, axis, constant('int64', [count], picks()));
    const index = define('matrix', dml`${column(range(count))} * ${step} + ${start}`);
    return take(x, axis, fromMatrix('int64', [count], index, 1));
  }
  const [unit, split] = outer === 1 ? [1, axis + 1] : [inner, axis];
  const X = outer === 1 ? matrixOf(x, length, inner) : matrix(x, axis);
  const [skipped, kept] = [D.mul(start, unit), D.mul(count, unit)];
  // DML has no empty range, and SystemDS takes no rows from a matrix without columns.
  if (!D.atLeast(outer === 1 ? D.mul(kept, inner) : kept, 1))
    return movedTo(x, dims, call(outer === 1 ? 'slice_rows' : 'slice_columns', [X, skipped, kept]), split);
  const [first, last] = [D.add(skipped, 1), D.add(skipped, kept)];
  const [open, close] = outer === 1 ? ['[', ', ]'] : ['[, ', ']'];
  const cells = kept === 1 ? dml`${X}${open}${first}${close}` : dml`${X}${open}${first}:${last}${close}`;
  return moved(x, dims, matrixUnlessEmpty(x.type, dims, split, () => cells).store);
}

/** One entry of the first axis, without that axis. */
export function entry(x: Tensor, at: Dim): Tensor {
  return reshape(slice(x, 0, at, 1), x.dims.slice(1));
}
