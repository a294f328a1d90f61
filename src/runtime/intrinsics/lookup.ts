import { computeDense, withDense, type Matrix } from '../matrix/matrix.ts';
import { intrinsic } from './define.ts';

function findNumbers(x: Float64Array, keys: Float64Array): Matrix {
  const places = new Map(Array.from(keys, (key, place) => [key, place]));
  return computeDense(x.length, 1, ({ cells }) => {
    for (let i = 0; i < x.length; i++) cells[i] = places.get(x[i]) ?? keys.length;
  });
}

export const lookup = {
  find_numbers: intrinsic((x: Matrix, keys: Matrix) => {
    if (x.cols !== 1 || keys.cols !== 1) return undefined;
    return withDense(x, (a) => withDense(keys, (b) => findNumbers(a.cells, b.cells)));
  }),
};
