import { BYTES_AN_ENTRY, claimArray } from '../../memory.ts';
import { computeDense, sparseMatrix, withDense, type Matrix } from '../matrix/matrix.ts';
import { intrinsic } from './define.ts';

function findNumbers(x: Float64Array, keys: Float64Array): Matrix {
  claimArray(keys.length, 2 * BYTES_AN_ENTRY);
  const places = new Map(Array.from(keys, (key, place) => [key, place]));
  return computeDense(x.length, 1, ({ cells }) => {
    for (let i = 0; i < x.length; i++) cells[i] = places.get(x[i]) ?? keys.length;
  });
}

/** Always sparse: the blocks of an encoder are about to be joined into a wide matrix. */
function oneHot(index: Float64Array, n: number): Matrix {
  const [rowStarts, columns] = [new Int32Array(index.length + 1), new Int32Array(index.length)];
  let count = 0;
  for (let row = 0; row < index.length; row++) {
    const col = index[row] < 0 ? index[row] + n : index[row];
    if (col >= 0 && col < n) columns[count++] = col;
    rowStarts[row + 1] = count;
  }
  return sparseMatrix(index.length, n, rowStarts, columns.subarray(0, count), new Float64Array(count).fill(1));
}

export const lookup = {
  one_hot: intrinsic((index: Matrix, n: number) =>
    index.cols === 1 && n > 1 ? withDense(index, ({ cells }) => oneHot(cells, n)) : undefined,
  ),
  find_numbers: intrinsic((x: Matrix, keys: Matrix) => {
    if (x.cols !== 1 || keys.cols !== 1) return undefined;
    return withDense(x, (a) => withDense(keys, (b) => findNumbers(a.cells, b.cells)));
  }),
};
