import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { dml } from '../script/code.ts';
import type { Variable } from '../script/code.ts';
import { call, define } from '../script/recorder.ts';
import { written } from '../templates/use.ts';
import type { Use } from '../templates/use.ts';
import { div, greater, less, or } from './arithmetic.ts';
import { matrixUnlessEmpty } from './empty.ts';
import { integer, matrix } from './layout.ts';
import { around, check, moveAxis, reshape, transpose } from './movement.ts';
import {
  fromMatrix,
  full,
  isFloat,
  isKnown,
  knownCells,
  knownStore,
  retype,
  scalarOf,
  sizeOf,
  storeOfDims,
  symbolicCells,
  tensor,
} from './tensor.ts';
import type { Store, Tensor } from './tensor.ts';

/** The axes may be known only at run time. They count from 0 and are distinct. The result keeps them, with size 1. */
export type Reduction = (x: Tensor, axes: readonly Dim[]) => Tensor;

interface Aggregate {
  /** What follows `row` and `col` in DML's name for it. */
  readonly name: string;
  readonly identity: number;
  readonly combine: (a: Dim, b: Dim) => Dim;
  readonly fold: (a: number, b: number) => number;
  /** Whether it chooses one of the cells. */
  readonly chooses: boolean;
}

/** Whether the axis is one of `axes`, as 0 or 1. */
export function isAmong(axis: number, axes: readonly Dim[]): Dim {
  return axes.reduce<Dim>((found, other) => D.max(found, D.equal(other, axis)), 0);
}

/** How many cells each cell of a reduction stands for. */
export function reducedCount(x: Tensor, axes: readonly Dim[]): Dim {
  return D.product(axes.map((axis) => D.pick(x.dims, axis)));
}

function foldRows(f: Aggregate, x: Tensor, rows: Dim, width: Dim): Store | undefined {
  if (!D.isKnown(rows) || !D.isKnown(width)) return undefined;
  if (isKnown(x)) {
    return knownStore(rows, () => {
      const cells = knownCells(x) ?? [];
      const result = new Float64Array(rows).fill(f.identity);
      for (let i = 0; i < cells.length; i++)
        result[Math.floor(i / width)] = f.fold(result[Math.floor(i / width)], cells[i]);
      return isFloat(x.type) ? result : result.map((cell) => cell + 0);
    });
  }
  const cells = isFloat(x.type) ? undefined : symbolicCells(x);
  const row = (i: number): Dim[] => cells?.slice(i * width, (i + 1) * width) ?? [];
  return cells && storeOfDims(Array.from({ length: rows }, (_, i) => row(i).reduce((a, b) => f.combine(a, b))));
}

/** DML's own sums of floats would do, were it not for SystemDS: see `sum_rows`. */
const FLOAT_SUMS: Readonly<Record<string, string>> = {
  rowSums: 'sum_rows',
  colSums: 'sum_columns',
  rowMeans: 'mean_rows',
  colMeans: 'mean_columns',
};

function aggregated(f: Aggregate, name: string, x: Tensor, split: number, count: Dim): Variable {
  const X = matrix(x, split);
  if (isFloat(x.type) && name in FLOAT_SUMS) return call(FLOAT_SUMS[name], [X]);
  const Y = define('matrix', dml`${name}(${X})`);
  return f.identity === 0 || D.atLeast(count, 1) ? Y : call('or_identity', [Y, count, f.identity]);
}

function overKnownAxes(f: Aggregate, x: Tensor, axes: readonly number[], name = f.name): Tensor {
  const dims = x.dims.map((dim, axis) => (axes.includes(axis) ? 1 : dim));
  if (sizeOf(x) === 0) return full(x.type, dims, f.identity);
  const real = x.dims.flatMap((dim, axis) => (dim === 1 ? [] : [axis]));
  const [gone, kept] = [real.filter((axis) => axes.includes(axis)), real.filter((axis) => !axes.includes(axis))];
  if (gone.length === 0) return x;
  const count = reducedCount(x, gone);

  // SystemDS's colProds turns NaN into 0.
  if (name !== 'Prods' && x.store.kind === 'matrix' && kept.length > 0 && gone[gone.length - 1] < kept[0]) {
    return fromMatrix(x.type, dims, aggregated(f, `col${name}`, x, kept[0], count), kept[0]);
  }
  const others = x.dims.flatMap((_, axis) => (gone.includes(axis) ? [] : [axis]));
  const moved = transpose(x, [...others, ...gone]);
  const store = name === f.name && foldRows(f, moved, D.product(dims), count);
  if (store) return tensor(x.type, dims, store);
  return fromMatrix(x.type, dims, aggregated(f, `row${name}`, moved, others.length, count), dims.length);
}

/** One axis at a time, each as the middle of three. */
function overUnknownAxes(f: Aggregate, input: Tensor, axes: readonly Dim[]): Tensor {
  const dims = input.dims.map((dim, axis) => D.asSize(D.select(isAmong(axis, axes), 1, dim)));
  if (sizeOf(input) === 0) return full(input.type, dims, f.identity);
  const reduced = axes.reduce((x, axis) => {
    const rest = x.dims.map((dim, i) => D.asSize(D.select(D.equal(axis, i), 1, dim)));
    return reshape(overKnownAxes(f, around(x, axis), [1]), rest);
  }, input);
  return reshape(reduced, dims);
}

function reduction(f: Aggregate): Reduction {
  return (x, axes) => {
    const y = D.allKnown(axes) ? overKnownAxes(f, x, axes) : overUnknownAxes(f, x, axes);
    return { ...y, exact: y.exact || (f.chooses && x.exact) };
  };
}

const SUM: Aggregate = { name: 'Sums', identity: 0, combine: D.add, fold: (a, b) => a + b, chooses: false };

export const sum = reduction(SUM);
export const product = reduction({ name: 'Prods', identity: 1, combine: D.mul, fold: (a, b) => a * b, chooses: false });
export const max = reduction({ name: 'Maxs', identity: -Infinity, combine: D.max, fold: Math.max, chooses: true });
export const min = reduction({ name: 'Mins', identity: Infinity, combine: D.min, fold: Math.min, chooses: true });

export const mean: Reduction = (x, axes) => {
  if (D.allKnown(axes) && x.store.kind === 'matrix' && sizeOf(x) !== 0) return overKnownAxes(SUM, x, axes, 'Means');
  return div(sum(x, axes), scalarOf(reducedCount(x, axes), 'float64'));
};

/** Removes axes of size 1, which may be known only at run time. */
export function squeeze(x: Tensor, axes: readonly Dim[]): Tensor {
  if (D.allKnown(axes)) {
    return reshape(
      x,
      x.dims.filter((_, axis) => !axes.includes(axis)),
    );
  }
  // Axis j of the result comes after all the axes by which at most j have stayed.
  const stays = x.dims.map((_, axis) => D.sub(1, isAmong(axis, axes)));
  const dims = Array.from({ length: x.dims.length - axes.length }, (_, j) => {
    const passed = stays.map((_, axis) => D.less(D.add(...stays.slice(0, axis + 1)), j + 1));
    return D.asSize(D.pick(x.dims, D.add(...passed)));
  });
  return reshape(x, dims);
}

/** Applies a library function from matrix to matrix, or a template, to the lines along an axis. Each is a row to it. */
export function alongAxis(f: string | Use, x: Tensor, axis: number): Tensor {
  if (sizeOf(x) === 0) return x;
  const last = x.dims.length - 1;
  const moved = moveAxis(x, axis, last);
  const lines = matrixUnlessEmpty(x.type, moved.dims, last, () => {
    const X = matrix(moved, last);
    return typeof f === 'string' ? call(f, [X]) : written(f, [X], {}, moved.dims, last);
  });
  return moveAxis(lines, last, axis);
}

/** Stops unless every cell is from 0 to `most`. */
export function checkUpTo(x: Tensor, most: Dim, message: string): void {
  const strays = retype(or(less(x, 0), greater(x, scalarOf(most))), 'int64');
  check(D.equal(integer(sum(strays, [...x.dims.keys()])), 0), message);
}
