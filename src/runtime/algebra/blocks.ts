/**
 * The long loops of factorisations. They run on the kernels for a panel that lies in the heap, and as plain loops for one
 * that is too small or too large for it. Both give the same bits.
 */
import { heap } from '../kernels/heap.ts';
import {
  ADD_OUTER,
  BLEND_ROWS,
  BLENDED_COLS,
  DOT_ROWS,
  DOTTED_ROWS,
  ON_BLOCK,
  ROTATE,
  ROTATED_COLS,
  ROTATION_BYTES,
  SCRATCH_BYTES,
} from '../kernels/protocol.ts';
import { allocateStorage, releaseStorage, type Storage } from '../kernels/storage.ts';
import { runJob } from '../kernels/threads.ts';
import { withWorkspace } from '../kernels/workspace.ts';
import { addMultiple, dot, rotateRows, type Panel } from './panel.ts';

/** Makes a panel of zeros. */
export type NewPanel = (rows: number, cols: number) => Panel;

/** The panels that `use` makes are valid until it returns. */
export function withPanels<T>(use: (newPanel: NewPanel) => T): T {
  const taken: Storage[] = [];
  try {
    return use((rows, cols) => {
      taken.push(allocateStorage(rows * cols));
      return { rows, cols, cells: taken.at(-1)!.cells.fill(0) };
    });
  } finally {
    taken.forEach(releaseStorage);
  }
}

/** A panel from a cell to its last row and column. With a slant of 1, only the triangle above that cell's diagonal. */
export type Block = readonly [panel: Panel, row: number, col: number, slant?: 0 | 1];

/** A kernel takes about as long to start as a loop takes for these. */
const FEWEST_KERNEL_CELLS = 512;
const COST_OF_CELL = 4;
const ROTATION_CELLS = ROTATION_BYTES / 8;
/** Enough that copying the strips costs little beside them, and few enough to stay in the cache with one. */
const ROTATIONS_A_ROW = 16;

function isInHeap({ cells }: Panel): boolean {
  return cells.buffer instanceof SharedArrayBuffer;
}

/** False if the plain loop is to do it. */
function onKernels(operation: number, block: Block, byRow: Float64Array, byCol: Float64Array): boolean {
  const [panel, top, left, slant = 0] = block;
  const [rows, cols] = [byRow.length, byCol.length];
  if (rows * cols < FEWEST_KERNEL_CELLS || !isInHeap(panel)) return false;
  withWorkspace((space) => {
    const rowsAt = operation === DOT_ROWS ? space.reserve(rows + DOTTED_ROWS) : space.copy(byRow, 0, rows);
    const colsAt = operation === BLEND_ROWS ? space.reserve(cols) : space.copy(byCol, 0, cols);
    const origin = panel.cells.byteOffset + 8 * (top * panel.cols + left);
    const units = operation === DOT_ROWS ? rows / DOTTED_ROWS : operation === ADD_OUTER ? rows : cols / BLENDED_COLS;
    runJob({
      kernel: ON_BLOCK,
      fields: { operation, cells: origin, stride: 8 * panel.cols, rows, cols, slant, byRow: rowsAt, byCol: colsAt },
      units: Math.ceil(units),
      cost: (COST_OF_CELL * rows * cols) / (1 + slant),
    });
    if (operation === DOT_ROWS) byRow.set(heap().doubles.subarray(rowsAt / 8, rowsAt / 8 + rows));
    if (operation === BLEND_ROWS) byCol.set(heap().doubles.subarray(colsAt / 8, colsAt / 8 + cols));
  });
  return true;
}

/** Visits each row with the place of its first cell, that cell's column in the block, and its length. */
function forEachRow(
  [{ rows, cols }, top, left, slant = 0]: Block,
  visit: (i: number, start: number, skipped: number, count: number) => void,
): void {
  for (let i = 0; i < rows - top; i++)
    visit(i, (top + i) * cols + left + i * slant, i * slant, cols - left - i * slant);
}

/** The block times the column x. */
export function dotRows(block: Block, x: Float64Array): Float64Array {
  const [{ rows, cells }, top] = block;
  const sums = new Float64Array(rows - top);
  if (!onKernels(DOT_ROWS, block, sums, x))
    forEachRow(block, (i, start, skipped, count) => (sums[i] = dot(cells, start, x, skipped, count)));
  return sums;
}

/** The row `factors` times the block. */
export function blendRows(block: Block, factors: Float64Array): Float64Array {
  const [{ cols, cells }, , left] = block;
  const sums = new Float64Array(cols - left);
  if (!onKernels(BLEND_ROWS, block, factors, sums))
    forEachRow(block, (i, start, skipped, count) => addMultiple(sums, skipped, factors[i], cells, start, count));
  return sums;
}

/** Adds to the block the column `factors` times the row x. */
export function addOuter(block: Block, factors: Float64Array, x: Float64Array): void {
  const [{ cells }] = block;
  if (!onKernels(ADD_OUTER, block, factors, x))
    forEachRow(block, (i, start, skipped, count) => addMultiple(cells, start, factors[i], x, skipped, count));
}

/** Rotations of a panel's rows, which wait so that many pass over a strip of columns while it is in the cache. */
export class Rotations {
  readonly #panel: Panel;
  readonly #waiting: Float64Array | undefined;
  #filled = 0;

  constructor(panel: Panel) {
    this.#panel = panel;
    const suitsKernels = isInHeap(panel) && 8 * ROTATED_COLS * panel.rows <= SCRATCH_BYTES;
    this.#waiting = suitsKernels ? new Float64Array(ROTATION_CELLS * ROTATIONS_A_ROW * panel.rows) : undefined;
  }

  add(row: number, other: number, cos: number, sin: number): void {
    const waiting = this.#waiting;
    if (!waiting) return rotateRows(this.#panel, row, other, cos, sin);
    waiting[this.#filled++] = row;
    waiting[this.#filled++] = other;
    waiting[this.#filled++] = cos;
    waiting[this.#filled++] = sin;
    if (this.#filled === waiting.length) this.finish();
  }

  /** The panel, with all rotations so far. */
  finish(): Panel {
    const { rows, cols, cells } = this.#panel;
    const count = this.#filled / ROTATION_CELLS;
    if (count > 0) {
      withWorkspace((space) => {
        const fields = {
          cells: cells.byteOffset,
          rows,
          cols,
          rotations: space.copy(this.#waiting!, 0, this.#filled),
          count,
        };
        runJob({ kernel: ROTATE, fields, units: Math.ceil(cols / ROTATED_COLS), cost: COST_OF_CELL * count * cols });
      });
    }
    this.#filled = 0;
    return this.#panel;
  }
}
