/**
 * Products with a vector touch each dictionary once and each map once. X v looks rows up in a table of tuple x v;
 * u X first adds u up by code, and only then meets the tuples.
 */
import { ADD_UP, CLEAR_TABLES, FILL_TABLES, FOLD_TABLES, LOOK_UP, UNIT_ROWS } from '../kernels/assembly/group-steps.ts';
import { heap } from '../kernels/heap.ts';
import { inRuns } from '../kernels/workspace.ts';
import { computeDense, filledDense, type DenseMatrix } from '../matrix/matrix.ts';
import type { CompressedMatrix } from './compressed.ts';
import { loadedOf, runStep, type Loaded } from './loaded.ts';

/** This much of a vector stays in the cache while every group passes over it. */
const RUN_ROWS = 2 ** 19;

function onTables({ groups, entries }: Loaded, step: number): void {
  const items = groups.at(0)?.address ?? 0;
  runStep({ step, items, count: groups.length, first: 0, end: 0, vector: 0 }, groups.length, entries);
}

function onRows(matrix: CompressedMatrix, step: number, first: number, count: number, vector: number): void {
  const { groups, mapWork } = loadedOf(matrix);
  const fields = { step, items: groups.at(0)?.address ?? 0, count: groups.length, first, end: first + count, vector };
  runStep(fields, step === LOOK_UP ? Math.ceil(count / UNIT_ROWS) : groups.length, (mapWork * count) / matrix.rows);
}

/** The rows of the result are X v for each row v of `vectors`, which must be finite. */
export function timesVectors(matrix: CompressedMatrix, vectors: DenseMatrix): DenseMatrix {
  const { rows, cols } = matrix;
  const loaded = loadedOf(matrix);
  const { columns, slots } = loaded;
  return computeDense(vectors.rows, rows, (result) => {
    for (let k = 0; k < vectors.rows; k++) {
      const { doubles } = heap();
      for (let i = 0; i < columns.length; i++) doubles[slots / 8 + i] = vectors.cells[k * cols + columns[i]];
      onTables(loaded, FILL_TABLES);
      inRuns(rows, RUN_ROWS, (space, first, count) =>
        space.write(result, k * rows + first, count, (vector) => onRows(matrix, LOOK_UP, first, count, vector)),
      );
    }
  });
}

/** U X. Both must be finite. */
export function vectorsTimes(vectors: DenseMatrix, matrix: CompressedMatrix): DenseMatrix {
  const { rows, cols } = matrix;
  const loaded = loadedOf(matrix);
  const { columns, slots } = loaded;
  const result = filledDense(vectors.rows, cols, 0);
  for (let k = 0; k < vectors.rows; k++) {
    onTables(loaded, CLEAR_TABLES);
    inRuns(rows, RUN_ROWS, (space, first, count) =>
      onRows(matrix, ADD_UP, first, count, space.read(vectors.storage, k * rows + first, count)),
    );
    onTables(loaded, FOLD_TABLES);
    const { doubles } = heap();
    for (let i = 0; i < columns.length; i++) result.cells[k * cols + columns[i]] += doubles[slots / 8 + i];
  }
  return result;
}
