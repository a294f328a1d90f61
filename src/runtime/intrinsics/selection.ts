import { withDense, type Matrix } from '../matrix/matrix.ts';
import { selectColumns, selectRows } from '../matrix/select.ts';
import { intrinsic } from './define.ts';

/** A column of whole numbers below `n`, repeated for each of several groups of `n`. */
function placesOf(index: Matrix, n: number, groups: number = 1): Int32Array | undefined {
  if (index.cols !== 1) return undefined;
  return withDense(index, ({ cells }) => {
    const count = cells.length;
    const places = new Int32Array(groups * count);
    for (let i = 0; i < count; i++) {
      if (!(cells[i] >= 0 && cells[i] < n && Number.isInteger(cells[i]))) return undefined;
      for (let group = 0; group < groups; group++) places[group * count + i] = group * n + cells[i];
    }
    return places;
  });
}

export const selection = {
  take_rows: intrinsic((x: Matrix, index: Matrix) => {
    const rows = placesOf(index, x.rows);
    return rows && selectRows(x, rows);
  }),
  take_columns: intrinsic((x: Matrix, index: Matrix) => {
    const cols = placesOf(index, x.cols);
    return cols && selectColumns(x, cols);
  }),
  take_in_groups: intrinsic((x: Matrix, index: Matrix, groups: number, size: number) => {
    const rows = groups > 0 && groups * size === x.rows ? placesOf(index, size, groups) : undefined;
    return rows && selectRows(x, rows);
  }),
};
