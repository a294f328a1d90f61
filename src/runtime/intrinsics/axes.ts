import { pitchesOf, product, takeGrid } from '../matrix/grid.ts';
import { CHEAP_DENSE_CELLS, type Matrix } from '../matrix/matrix.ts';
import { reshape } from '../matrix/reorganize.ts';
import type { List } from '../values.ts';
import { axisLists, intrinsic } from './define.ts';

/** The bodies keep a large sparse matrix sparse, and so are the better way for it. */
function fills(x: Matrix, shape: readonly number[], result: readonly number[]): boolean {
  const cells = product(result);
  return x.rows * x.cols === product(shape) && cells > 0 && (x.kind === 'dense' || cells <= CHEAP_DENSE_CELLS);
}

export const axes = {
  permute: intrinsic((x: Matrix, shape: List, order: List) => {
    const [dims, from] = axisLists(shape, order) ?? [[], []];
    if (dims.length < 2 || !dims.every((_, axis) => from.includes(axis + 1)) || !fills(x, dims, dims)) return undefined;
    const reordered = (values: readonly number[]): number[] => from.map((axis) => values[axis - 1]);
    return takeGrid(x, reordered(dims), reordered(pitchesOf(dims)));
  }),
  broadcast: intrinsic((x: Matrix, shape: List, target: List) => {
    const [from, to] = axisLists(shape, target) ?? [];
    if (!from?.every((size, axis) => size === 1 || size === to[axis]) || !fills(x, from, to)) return undefined;
    const width = to[to.length - 1];
    if (product(from) === product(to)) return reshape(x, product(to) / width, width);
    const pitches = pitchesOf(from).map((pitch, axis) => (from[axis] === 1 ? 0 : pitch));
    return takeGrid(x, to, pitches);
  }),
};
