import { COPY, GATHER, TRANSPOSE, TRANSPOSE_TILE } from './protocol.ts';
import type { Storage } from './storage.ts';
import { CELL_COST, runJob } from './threads.ts';
import { copyCells, withWorkspace } from './workspace.ts';

/** A rectangle of cells: cell (i, j) is at `offset + i * stride + j`. */
export interface Block {
  readonly storage: Storage;
  readonly offset: number;
  readonly stride: number;
}

export function copyBlock(from: Block, to: Block, rows: number, cols: number): void {
  if (rows > 1 && from.stride === cols && to.stride === cols) return copyBlock(from, to, 1, rows * cols);
  if (from.storage.address !== 0 && to.storage.address !== 0) return copyInHeap(from, to, rows, cols, 0);
  for (let i = 0; i < rows; i++) {
    copyCells(from.storage.cells, from.offset + i * from.stride, to.storage.cells, to.offset + i * to.stride, cols);
  }
}

/** Rows this short cost more to copy one by one than a column at a time. */
const FEW_COLUMNS = 3;

/** Fills `to` with the given rows of `from`. */
export function gatherRows(from: Storage, to: Storage, rows: Int32Array, cols: number): void {
  const source = from.cells;
  const target = to.cells;
  if (cols <= FEW_COLUMNS) {
    for (let col = 0; col < cols; col++) {
      for (let i = 0; i < rows.length; i++) target[i * cols + col] = source[rows[i] * cols + col];
    }
  } else if (from.address === 0 || to.address === 0) {
    for (let i = 0; i < rows.length; i++) copyCells(source, rows[i] * cols, target, i * cols, cols);
  } else {
    const whole = (storage: Storage): Block => ({ storage, offset: 0, stride: cols });
    withWorkspace((space) => copyInHeap(whole(from), whole(to), rows.length, cols, space.table(rows)));
  }
}

/** The columns come in runs of this many neighbours. The last may be short. */
export function runOf(cols: Int32Array): number {
  let run = 1;
  while (run < cols.length && cols[run] === cols[0] + run) run++;
  for (let j = run; j < cols.length && run > 1; j++) if (j % run !== 0 && cols[j] !== cols[j - 1] + 1) run = 1;
  return run;
}

/** Fills `to` row by row with the cells at `rows[i] + cols[j]` of `from`. */
export function gatherCells(from: Storage, to: Storage, rows: Int32Array, cols: Int32Array): void {
  if (from.address === 0 || to.address === 0) {
    const source = from.cells;
    const target = to.cells;
    for (let i = 0, cell = 0; i < rows.length; i++) {
      for (let j = 0; j < cols.length; j++) target[cell++] = source[rows[i] + cols[j]];
    }
    return;
  }
  const run = runOf(cols);
  withWorkspace((space) => {
    const fields = {
      from: from.address,
      to: to.address,
      rowOffsets: space.table(rows),
      colOffsets: space.table(cols),
      cols: cols.length,
      run,
    };
    runJob({ kernel: GATHER, fields, units: rows.length, cost: to.cells.length * CELL_COST });
  });
}

function copyInHeap(from: Block, to: Block, rows: number, cols: number, sourceRows: number): void {
  const source = from.storage.address + from.offset * 8;
  const target = to.storage.address + to.offset * 8;
  const fields = { from: source, fromStride: from.stride, to: target, toStride: to.stride, cols, sourceRows };
  runJob({ kernel: COPY, fields, units: rows * cols, cost: rows * cols * CELL_COST });
}

export function transposeCells(from: Storage, to: Storage, rows: number, cols: number): void {
  if (from.address !== 0 && to.address !== 0) {
    const units = Math.ceil(rows / TRANSPOSE_TILE) * Math.ceil(cols / TRANSPOSE_TILE);
    const fields = { from: from.address, to: to.address, rows, cols };
    return runJob({ kernel: TRANSPOSE, fields, units, cost: rows * cols * CELL_COST });
  }
  const source = from.cells;
  const target = to.cells;
  // Bands of rows keep both the lines being read and those being written in the cache.
  for (let band = 0; band < rows; band += TRANSPOSE_TILE) {
    const end = Math.min(rows, band + TRANSPOSE_TILE);
    for (let j = 0; j < cols; j++) for (let i = band; i < end; i++) target[j * rows + i] = source[i * cols + j];
  }
}
