import { product } from '../matrix/grid.ts';
import { filledDense, type Matrix } from '../matrix/matrix.ts';
import { reachOf } from '../matrix/windows-backward.ts';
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

function addWindows(x: Matrix, window: Window): Matrix | undefined {
  const { cells: reach, channelCells } = reachOf(window);
  if (x.kind !== 'dense' || x.cols !== reach.length) return undefined;
  const result = filledDense(x.rows, channelCells, 0);
  const [source, target] = [x.cells, result.cells];
  for (let row = 0; row < x.rows; row++) {
    for (let i = 0; i < reach.length; i++) {
      if (reach[i] >= 0) target[row * channelCells + reach[i]] += source[row * reach.length + i];
    }
  }
  return result;
}

const convolution = intrinsic((x: Matrix, filter: Matrix, groups: number, ...geometry: List[]) => {
  const window = windowOf(geometry);
  if (!window || groups < 1 || filter.rows === 0 || filter.rows % groups !== 0) return undefined;
  const depth = filter.cols / product(window.kernel);
  const fits = Number.isInteger(depth) && depth > 0 && x.cols === depth * groups * product(window.input);
  return fits ? convolve(x, filter, window, groups) : undefined;
});

export const windows = {
  add_windows: intrinsic((x: Matrix, ...geometry: List[]) => {
    const window = windowOf(geometry);
    return window && addWindows(x, window);
  }),
  pool_max: pooling('max'),
  pool_sum: pooling('sum'),
  convolve: convolution,
  convolve_rows: convolution,
};
