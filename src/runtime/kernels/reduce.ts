/** Aggregates of cells in the heap. They are cut into parts by shape alone, so the thread count never changes a sum. */
import { MAXIMUM, MINIMUM, REDUCE_COLUMNS, REDUCE_ROWS, REDUCED_COLS, SUM, SUM_OF_SQUARES } from './protocol.ts';
import type { Storage } from './storage.ts';
import { CELL_COST, runJob } from './threads.ts';

export const AGGREGATES = { sum: SUM, sumSq: SUM_OF_SQUARES, min: MINIMUM, max: MAXIMUM };

export type KernelAggregate = keyof typeof AGGREGATES;

/** Writes one value for each run of `cols` cells, or with `partial` two whose aggregate is the run's. */
export function reduceRuns(op: KernelAggregate, from: Storage, cols: number, to: number, partial: boolean): void {
  const cells = from.cells.length;
  const fields = { op: AGGREGATES[op], from: from.address, cells, cols, to, partial: Number(partial) };
  runJob({ kernel: REDUCE_ROWS, fields, units: Math.ceil(cells / cols), cost: cells * CELL_COST });
}

/** Writes two rows for each `partRows` rows, with the same column aggregates. */
export function shrinkColumns(op: KernelAggregate, from: Storage, cols: number, partRows: number, to: number): void {
  const rows = from.cells.length / cols;
  const fields = { op: AGGREGATES[op], from: from.address, rows, cols, partRows, to };
  const units = Math.ceil(rows / partRows) * Math.ceil(cols / REDUCED_COLS);
  runJob({ kernel: REDUCE_COLUMNS, fields, units, cost: rows * cols * CELL_COST });
}
