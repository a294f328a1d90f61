import { chainOf } from '../cellwise/chain.ts';
import { BINARY_OPERATORS, IFELSE } from '../cellwise/operations.ts';
import { copyCells } from '../kernels/workspace.ts';
import { allocateDense, release, fromCells, withDense, type DenseMatrix, type Matrix } from '../matrix/matrix.ts';
import { selectColumns, selectRows } from '../matrix/select.ts';
import type { Value } from '../values.ts';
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

/** The weights of a category's rows are so narrow that a list of places would cost as much as to copy them. */
const FEW_COLUMNS = 4;
const MOST_SMALL_CELLS = 2 ** 14;

function takeNarrowRows(
  { rows: n, cols, cells: table }: DenseMatrix,
  { rows, cells: places }: DenseMatrix,
): Matrix | undefined {
  const result = allocateDense(rows, cols);
  const { cells } = result;
  for (let i = 0, to = 0; i < rows; i++, to += cols) {
    const row = places[i] | 0;
    if (row !== places[i] || row < 0 || row >= n) {
      release(result);
      return undefined;
    }
    const from = row * cols;
    cells[to] = table[from];
    if (cols > 1) cells[to + 1] = table[from + 1];
    if (cols > 2) cells[to + 2] = table[from + 2];
    if (cols > 3) cells[to + 3] = table[from + 3];
  }
  return result;
}

const CHOICE = chainOf(
  [
    { operation: BINARY_OPERATORS['>'], inputs: [0, 1] },
    { operation: IFELSE, inputs: [4, 2, 3] },
  ],
  (error) => error,
);

function choose(when: Matrix, a: Matrix | number, b: Matrix): Value | undefined {
  const fits = (x: Matrix | number): boolean => typeof x === 'number' || (x.rows === b.rows && x.cols === b.cols);
  return fits(when) && fits(a) ? CHOICE.run(when, 0, a, b) : undefined;
}

export const selection = {
  choose: intrinsic(choose),
  fill_where: intrinsic((x: Matrix, when: Matrix, value: number) => choose(when, value, x)),
  take_rows: intrinsic((x: Matrix, index: Matrix) => {
    const isNarrow = x.cols > 0 && x.cols <= FEW_COLUMNS && x.rows * x.cols <= MOST_SMALL_CELLS;
    if (isNarrow && x.kind === 'dense' && index.kind === 'dense' && index.cols === 1) return takeNarrowRows(x, index);
    const rows = placesOf(index, x.rows);
    return rows && selectRows(x, rows);
  }),
  put_rows: intrinsic((x: Matrix, index: Matrix, updates: Matrix) => {
    const rows = updates.rows === index.rows && updates.cols === x.cols ? placesOf(index, x.rows) : undefined;
    if (!rows || x.kind !== 'dense' || updates.kind !== 'dense') return undefined;
    const result = fromCells(x.rows, x.cols, x.cells);
    rows.forEach((row, i) => copyCells(updates.cells, i * x.cols, result.cells, row * x.cols, x.cols));
    return result;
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
