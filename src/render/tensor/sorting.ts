// Positions by the order of the cells. The cells are compared as they are: `settle` them first where ties matter.
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { ShapeError } from '../errors.ts';
import { literal } from '../script/code.ts';
import type { Literal, Variable } from '../script/code.ts';
import { call } from '../script/recorder.ts';
import { neg } from './arithmetic.ts';
import { takeAlong } from './indexing.ts';
import { matrix } from './layout.ts';
import { check, moveAxis } from './movement.ts';
import { constant, fromMatrix, full, knownCells } from './tensor.ts';
import type { Tensor } from './tensor.ts';

function boolean(value: boolean): Literal {
  return literal(value ? 'TRUE' : 'FALSE');
}

/** Replaces each line along the axis by `count` positions in it, which `write` gives for the rows of a matrix. */
function positionsInLines(
  x: Tensor,
  axis: number,
  count: Dim,
  write: (lines: Variable) => Variable,
  fold: (line: readonly number[]) => number[],
): Tensor {
  const last = x.dims.length - 1;
  const lines = moveAxis(x, axis, last);
  const dims = lines.dims.with(last, count);
  if (D.product(dims) === 0) return full('int64', x.dims.with(axis, count), 0);
  const known = D.allKnown(dims) ? knownCells(lines) : undefined;
  if (!known || !D.allKnown(dims))
    return moveAxis(fromMatrix('int64', dims, write(matrix(lines, last)), last), last, axis);
  const [cells, length] = [Array.from(known), Number(x.dims[axis])];
  const folded = Array.from({ length: cells.length / length }, (_, i) =>
    fold(cells.slice(i * length, (i + 1) * length)),
  );
  return moveAxis(constant('int64', dims, folded.flat()), last, axis);
}

/** The position of the largest cell along an axis, which stays with size 1: the first of equals, or else the last. */
export function argmax(x: Tensor, axis: number, last = false): Tensor {
  if (x.dims[axis] === 0) throw new ShapeError(`axis ${axis} of ${D.describe(x.dims)} has no entries to choose from`);
  return positionsInLines(
    x,
    axis,
    1,
    (lines) => call('argmax_rows', [lines, boolean(last)]),
    (line) => [line.reduce((best, value, i) => (value > line[best] || (last && value === line[best]) ? i : best), 0)],
  );
}

export function argmin(x: Tensor, axis: number, last = false): Tensor {
  return argmax(neg(x), axis, last);
}

/** The k largest or smallest cells along an axis, in order, and their positions. Equals keep their order. */
export function topK(x: Tensor, axis: number, k: Dim, largest = true): [values: Tensor, indices: Tensor] {
  const fits = D.min(D.less(-1, k), D.less(k, D.add(x.dims[axis], 1)));
  check(fits, `k must be from 0 to the length of axis ${axis} of ${D.describe(x.dims)}`);
  const count = D.asSize(k);
  const fold = (line: readonly number[]): number[] => {
    const keys = line.map((value) => (Number.isNaN(value) ? Infinity : value) * (largest ? -1 : 1));
    const order = keys.map((_, i) => i).sort((a, b) => keys[a] - keys[b] || a - b);
    return order.slice(0, Number(count));
  };
  const indices = positionsInLines(
    x,
    axis,
    count,
    (lines) => call('top_columns', [lines, count, boolean(largest)]),
    fold,
  );
  return [takeAlong(x, axis, indices), indices];
}

/** The cells in order along an axis, and the positions that they had. */
export function sort(x: Tensor, axis: number, descending = false): [values: Tensor, indices: Tensor] {
  return topK(x, axis, x.dims[axis], descending);
}
