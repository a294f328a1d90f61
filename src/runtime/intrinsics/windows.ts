import { product } from '../matrix/grid.ts';
import type { Matrix } from '../matrix/matrix.ts';
import { convolve, pool, type Window } from '../matrix/windows.ts';
import type { List } from '../values.ts';
import { axisLists, intrinsic, type Intrinsic } from './define.ts';

/** From the lists that `window_places` takes, unless the windows leave out the start or the end of the grid. */
function windowOf(geometry: readonly List[]): Window | undefined {
  const lists = axisLists(...geometry);
  if (!lists) return undefined;
  const [input, kernel, strides, dilations, padsBefore, counts] = lists;
  if ([input, kernel, strides, dilations, counts].some((list) => list.includes(0))) return undefined;
  const overhangs = counts.map(
    (count, axis) =>
      (count - 1) * strides[axis] + (kernel[axis] - 1) * dilations[axis] + 1 - padsBefore[axis] - input[axis],
  );
  if (overhangs.some((cells, axis) => cells <= -strides[axis])) return undefined;
  return { input, kernel, strides, dilations, padsBefore, padsAfter: overhangs.map((cells) => Math.max(cells, 0)) };
}

function pooling(op: 'max' | 'sum'): Intrinsic {
  return intrinsic((x: Matrix, ...geometry: List[]) => {
    const window = windowOf(geometry);
    return window && x.cols === product(window.input) ? pool(x, window, op) : undefined;
  });
}

export const windows = {
  pool_max: pooling('max'),
  pool_sum: pooling('sum'),
  convolve: intrinsic((x: Matrix, filter: Matrix, groups: number, ...geometry: List[]) => {
    const window = windowOf(geometry);
    if (!window || groups < 1 || filter.rows === 0 || filter.rows % groups !== 0) return undefined;
    const depth = filter.cols / product(window.kernel);
    const fits = Number.isInteger(depth) && depth > 0 && x.cols === depth * groups * product(window.input);
    return fits ? convolve(x, filter, window, groups) : undefined;
  }),
};
