// Reading and writing cells at places that a tensor names. Indices that are known are worked out here, so that shape
// arithmetic stays symbolic.
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { ShapeError } from '../errors.ts';
import { dml, literal } from '../script/code.ts';
import type { Variable } from '../script/code.ts';
import { call, define } from '../script/recorder.ts';
import { add, maximum, minimum, mul } from './arithmetic.ts';
import { concat } from './concat.ts';
import { shareDictionary } from './dictionary.ts';
import { column, matrix, matrixOf } from './layout.ts';
import { check, range, reshape, slice, take } from './movement.ts';
import { wrapExactly } from './rounding.ts';
import { positions, rowMajorStrides } from './strides.ts';
import { constant, FEW_CELLS, fromMatrix, full, knownCells, sizeOf, symbolicCells, tensor } from './tensor.ts';
import type { Tensor } from './tensor.ts';

const COMBINATIONS = { none: (_: Tensor, update: Tensor): Tensor => update, add, mul, max: maximum, min: minimum };

/** How an update meets the value that is there. */
export type Combination = keyof typeof COMBINATIONS;

export function flatten(x: Tensor): Tensor {
  return reshape(x, [sizeOf(x)]);
}

/** The int64 tensor in a DML matrix whose number of rows only the data decide. `rest` are its other dimensions. */
export function indicesIn(cells: Variable, ...rest: Dim[]): Tensor {
  return fromMatrix('int64', [D.size(define('int', dml`nrow(${cells})`)), ...rest], cells, 1);
}

function outside(index: number, length: number): ShapeError {
  return new ShapeError(`index ${index} is outside an axis of ${length} entries`);
}

function inside(index: number, length: number): number {
  if (index < -length || index >= length) throw outside(index, length);
  return index < 0 ? index + length : index;
}

/** Row-major places in a grid of `sizes`, from coordinates along the last axis. A negative one counts from the end. */
export function flatIndex(coordinates: Tensor, sizes: readonly Dim[]): Tensor {
  const dims = coordinates.dims.slice(0, -1);
  const count = D.product(dims);
  if (count === 0 || sizes.length === 0) return full('int64', dims, 0);
  const cells = knownCells(coordinates);
  if (cells && D.allKnown(sizes) && D.allKnown(dims)) {
    const place = (i: number): number => sizes.reduce((at, n, j) => at * n + inside(cells[i * sizes.length + j], n), 0);
    return constant(
      'int64',
      dims,
      Float64Array.from({ length: Number(count) }, (_, i) => place(i)),
    );
  }
  const places = call('flat_index', { I: matrixOf(coordinates, count, sizes.length), size: sizes });
  return fromMatrix('int64', dims, places, dims.length);
}

/** Row-major places in a grid of `sizes`: each cell of `indices` keeps its own coordinates, but for that on `axis`. */
export function placesAlong(sizes: readonly Dim[], axis: number, indices: Tensor): Tensor {
  const { dims } = indices;
  if (dims.length !== sizes.length || dims.some((dim, i) => i !== axis && D.less(sizes[i], dim) === 1)) {
    throw new ShapeError(`indices of the shape ${D.describe(dims)} do not fit in ${D.describe(sizes)}`);
  }
  if (sizeOf(indices) === 0) return full('int64', dims, 0);
  const cells = knownCells(indices);
  if (cells && D.allKnown(sizes) && D.allKnown(dims)) {
    const strides = rowMajorStrides(sizes);
    const starts = Float64Array.from(positions(dims, strides.with(axis, 0)));
    return constant(
      'int64',
      dims,
      starts.map((start, i) => start + inside(cells[i], sizes[axis]) * strides[axis]),
    );
  }
  const I = indices.store.kind === 'matrix' ? indices.store.variable : column(indices);
  return fromMatrix('int64', dims, call('places_along', { I, shape: dims, size: sizes, axis: axis + 1 }), dims.length);
}

/** As GatherElements: the result has the shape of `indices`, whose cells choose along the axis. */
export function takeAlong(x: Tensor, axis: number, indices: Tensor): Tensor {
  return take(flatten(x), 0, placesAlong(x.dims, axis, indices));
}

/** `x` with `updates` at the entries of its first axis that `indices` name, from 0. It undoes `take`. */
export function scatter(input: Tensor, indices: Tensor, given: Tensor, how: Combination = 'none'): Tensor {
  const expected = [...indices.dims, ...input.dims.slice(1)];
  const message = `the updates have the shape ${D.describe(given.dims)}, not ${D.describe(expected)}`;
  if (given.dims.length !== expected.length) throw new ShapeError(message);
  check(expected.map((dim, i) => D.equal(dim, given.dims[i])).reduce(D.min, 1), message);
  if (sizeOf(given) === 0) return input;

  const [x, updates] = shareDictionary([input, reshape(given, [sizeOf(indices), ...input.dims.slice(1)])]);
  const [length] = x.dims;
  const finished = (y: Tensor): Tensor =>
    how === 'add' || how === 'mul'
      ? wrapExactly(y)
      : { ...y, exact: x.exact && updates.exact, dictionary: x.dictionary };
  const picks = symbolicCells(indices);
  if (picks && D.allKnown(picks) && D.isKnown(length) && symbolicCells(x) && symbolicCells(updates)) {
    const entries = Array.from({ length }, (_, i) => slice(x, 0, i, 1));
    picks.forEach((pick, i) => {
      if (pick < 0 || pick >= length) throw outside(pick, length);
      entries[pick] = COMBINATIONS[how](entries[pick], slice(updates, 0, i, 1));
    });
    return finished(concat(entries, 0));
  }
  const operands = [matrix(x, 1), column(indices), matrix(updates, 1)];
  const Y = how === 'none' ? call('put_rows', operands) : call('merge_rows', [...operands, literal(`"${how}"`)]);
  return finished(fromMatrix(x.type, x.dims, Y, 1));
}

/** As ScatterElements. It undoes `takeAlong`. */
export function scatterAlong(x: Tensor, axis: number, indices: Tensor, updates: Tensor, how?: Combination): Tensor {
  return reshape(scatter(flatten(x), placesAlong(x.dims, axis, indices), updates, how), x.dims);
}

/**
 * Adds a last axis of `depth` entries, true at the index, in a matrix that stays sparse. A negative index counts from
 * the end, and one that is out of range gives none.
 */
export function oneHot(indices: Tensor, depth: Dim): Tensor {
  const dims = [...indices.dims, depth];
  const [count, cells] = [D.product(dims), symbolicCells(indices)];
  if (count === 0) return full('bool', dims, 0);
  if (cells && D.allKnown(cells) && D.isKnown(depth) && Number(count) <= FEW_CELLS) {
    const row = (index: number): number[] =>
      Array.from({ length: depth }, (_, i) => Number(i === index || i === index + depth));
    return tensor('bool', dims, { kind: 'known', cells: () => cells.flatMap(row) });
  }
  return fromMatrix('bool', dims, call('one_hot', [column(indices), depth]), indices.dims.length);
}

/** The row-major places of the cells that are not 0, as a vector. */
export function nonzero(x: Tensor): Tensor {
  if (x.store.kind === 'filled' && typeof x.store.value === 'number') return range(x.store.value === 0 ? 0 : sizeOf(x));
  const cells = knownCells(x);
  if (!cells) return indicesIn(call('nonzero_places', [column(x)]));
  const places = Array.from(cells, (_, i) => i).filter((i) => cells[i] !== 0);
  return constant('int64', [places.length], places);
}
