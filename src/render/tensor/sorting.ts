// Positions by the order of the cells. The cells are compared as they are: `settle` them first where ties matter.
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { truth } from '../script/code.ts';
import type { Variable } from '../script/code.ts';
import { call, callMany } from '../script/recorder.ts';
import { neg } from './arithmetic.ts';
import { indicesIn, takeAlong } from './indexing.ts';
import { frameOf, matrix } from './layout.ts';
import { check, moveAxis, take } from './movement.ts';
import { constant, fromMatrix, full, knownCells, retype } from './tensor.ts';
import type { Dictionary, Tensor } from './tensor.ts';

/** As the library's `sort_keys`. */
function sortKey(value: number): number {
  return Number.isNaN(value) ? Infinity : Math.min(value, Number.MAX_VALUE);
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
  if (D.product([...dims, x.dims[axis]]) === 0) return full('int64', x.dims.with(axis, count), 0);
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
  return positionsInLines(
    x,
    axis,
    1,
    (lines) => call('argmax_rows', [lines, truth(last)]),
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
    const keys = line.map((value) => sortKey(value) * (largest ? -1 : 1));
    const order = keys.map((_, i) => i).sort((a, b) => keys[a] - keys[b] || a - b);
    return order.slice(0, Number(count));
  };
  const indices = positionsInLines(
    x,
    axis,
    count,
    (lines) => call('top_columns', [lines, count, truth(largest)]),
    fold,
  );
  return [takeAlong(x, axis, indices), indices];
}

/** The cells in order along an axis, and the positions that they had. */
export function sort(x: Tensor, axis: number, descending = false): [values: Tensor, indices: Tensor] {
  return topK(x, axis, x.dims[axis], descending);
}

/** For each word, a number that is in the order of their bytes and equal for equal words. */
function ranksOf(dictionary: Dictionary): Tensor {
  if (dictionary.kind === 'frame') return indicesIn(call('word_ranks', [frameOf(dictionary)]));
  const sorted = [...new Set(dictionary.words)].sort((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)));
  const ranks = new Map(sorted.map((word, rank) => [word, rank]));
  return constant(
    'int64',
    [dictionary.words.length],
    dictionary.words.map((word) => ranks.get(word) ?? 0),
  );
}

/**
 * The distinct entries of an axis, in ascending order or else as they first occur: where each first occurs, which of
 * them each entry is, and how often each occurs.
 */
export function unique(x: Tensor, axis: number, ascending: boolean): [first: Tensor, inverse: Tensor, counts: Tensor] {
  const keys = x.dictionary ? take(ranksOf(x.dictionary), 0, retype(x, 'int64')) : x;
  const given = { X: matrix(moveAxis(keys, axis, 0), 1), ascending: truth(ascending) };
  const [places, inverse, counts] = callMany('unique_rows', given, ['matrix', 'matrix', 'matrix']);
  const first = indicesIn(places);
  return [first, fromMatrix('int64', [x.dims[axis]], inverse, 1), fromMatrix('int64', first.dims, counts, 1)];
}
