import { heap } from './heap.ts';
import { MULTIPLY_SPARSE } from './protocol.ts';
import type { Storage } from './storage.ts';
import { CELL_COST, runJob } from './threads.ts';
import { RUN_CELLS, withWorkspace } from './workspace.ts';

export interface SparseRows {
  readonly rowStarts: Int32Array;
  readonly columns: Int32Array;
  readonly values: Float64Array;
}

/** The kernel works on this many columns at once. With fewer, copying the sparse rows in costs more than it wins. */
export const FEWEST_KERNEL_COLS = 8;

/** c = a b, for a dense b of n columns in the heap. The rows of a are copied in, a run at a time. */
export function multiplySparseCells(
  { rowStarts, columns, values }: SparseRows,
  b: Storage,
  n: number,
  c: Storage,
): void {
  const rows = rowStarts.length - 1;
  for (let first = 0, end = 1; first < rows; first = end++) {
    while (end < rows && rowStarts[end] - rowStarts[first] + (end - first) * n < RUN_CELLS) end++;
    const [start, stop] = [rowStarts[first], rowStarts[end]];
    withWorkspace((space) => {
      const starts = space.table(rowStarts.subarray(first, end + 1));
      const indexes = space.table(columns.subarray(start, stop));
      const scales = space.reserve(stop - start);
      heap().doubles.set(values.subarray(start, stop), scales / 8);
      const a = { rowStarts: starts, columns: indexes, values: scales };
      const units = end - first;
      const cost = (2 * (stop - start) + CELL_COST * units) * n;
      space.write(c, first * n, units * n, (to) =>
        runJob({ kernel: MULTIPLY_SPARSE, fields: { ...a, b: b.address, n, c: to }, units, cost }),
      );
    });
  }
}
