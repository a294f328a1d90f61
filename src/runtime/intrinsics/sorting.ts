import { claimArray } from '../../memory.ts';
import { computeDense, withDense, type DenseMatrix, type Matrix } from '../matrix/matrix.ts';
import { intrinsic } from './define.ts';

/** Up to this many, keeping the best in order as a row is scanned costs less than sorting the row. */
const FEW = 64;

/** A matrix with `cols` cells for each row of x, which `fill` writes. */
function mapRows(x: Matrix, cols: number, fill: (row: Float64Array, result: Float64Array, at: number) => void): Matrix {
  return withDense(x, ({ cells }) =>
    computeDense(x.rows, cols, (result) => {
      for (let i = 0; i < x.rows; i++) fill(cells.subarray(i * x.cols, (i + 1) * x.cols), result.cells, i * cols);
    }),
  );
}

function argmaxRows({ rows, cols, cells }: DenseMatrix, last: boolean): Matrix {
  return computeDense(rows, 1, ({ cells: places }) => {
    for (let row = 0, first = 0; row < rows; row++, first += cols) {
      let best = first;
      for (let at = first + 1; at < first + cols; at++)
        if (last ? cells[at] >= cells[best] : cells[at] > cells[best]) best = at;
      places[row] = best - first;
    }
  });
}

/** Writes the places of the k greatest keys in order, and of equals the first first. */
function writeGreatest(keys: Float64Array, k: number, places: Float64Array, at: number): void {
  if (k > FEW) {
    claimArray(keys.length, 32);
    const sorted = Array.from(keys.keys()).sort((a, b) => Number(keys[b] > keys[a]) - Number(keys[b] < keys[a]));
    return places.set(sorted.slice(0, k), at);
  }
  for (let j = 0; j < keys.length; j++) {
    let rank = Math.min(j, k);
    for (; rank > 0 && keys[places[at + rank - 1]] < keys[j]; rank--) {
      if (rank < k) places[at + rank] = places[at + rank - 1];
    }
    if (rank < k) places[at + rank] = j;
  }
}

export const sorting = {
  argmax_rows: intrinsic((x: Matrix, last: boolean) => (x.kind === 'dense' ? argmaxRows(x, last) : undefined)),
  top_columns: intrinsic((x: Matrix, k: number, largest: boolean) => {
    if (x.kind !== 'dense' || k < 0 || k > x.cols) return undefined;
    const keys = new Float64Array(x.cols);
    const sign = largest ? 1 : -1;
    return mapRows(x, k, (row, result, at) => {
      for (let j = 0; j < row.length; j++) {
        keys[j] = sign * (Number.isNaN(row[j]) ? Infinity : Math.min(row[j], Number.MAX_VALUE));
      }
      writeGreatest(keys, k, result, at);
    });
  }),
};
