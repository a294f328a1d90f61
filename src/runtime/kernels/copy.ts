import type { Storage } from './storage.ts';

/** A rectangle of cells: cell (i, j) is at `offset + i * stride + j`. */
export interface Block {
  readonly storage: Storage;
  readonly offset: number;
  readonly stride: number;
}

/** From this length on, a bulk copy repays the view that it needs. */
const BULK_CELLS = 48;

export function copyCells(from: Float64Array, start: number, to: Float64Array, target: number, count: number): void {
  if (count >= BULK_CELLS) to.set(from.subarray(start, start + count), target);
  else for (let i = 0; i < count; i++) to[target + i] = from[start + i];
}

export function copyBlock(from: Block, to: Block, rows: number, cols: number): void {
  const source = from.storage.cells;
  const target = to.storage.cells;
  if (from.stride === cols && to.stride === cols) return copyCells(source, from.offset, target, to.offset, rows * cols);
  for (let i = 0; i < rows; i++)
    copyCells(source, from.offset + i * from.stride, target, to.offset + i * to.stride, cols);
}

export function transposeCells(from: Storage, to: Storage, rows: number, cols: number): void {
  const source = from.cells;
  const target = to.cells;
  // Bands of rows keep both the lines being read and those being written in the cache.
  for (let band = 0; band < rows; band += 16) {
    const end = Math.min(rows, band + 16);
    for (let j = 0; j < cols; j++) for (let i = band; i < end; i++) target[j * rows + i] = source[i * cols + j];
  }
}
