import { ScriptError } from '../../errors.ts';
import { slice } from './indexing.ts';
import { allocateDense, consume, describeShape, withDense, type Matrix } from './matrix.ts';
import { selectRows } from './select.ts';
import { sortValues } from './sort-values.ts';
import { accumulateStarts } from './sparse.ts';

export interface OrderOptions {
  readonly decreasing?: boolean;
  /** Return the row numbers, counted from 1, in place of the rows. */
  readonly indexReturn?: boolean;
}

interface Sorted {
  readonly rows: Int32Array;
  readonly keys: Int32Array;
}

const NAN_UPPER_HALF = 0x7ff80000;
const DIGIT_BITS = 11;
const DIGITS = 1 << DIGIT_BITS;
/** Below this, clearing the radix sort's counters costs more than comparing. */
const RADIX_ROWS = 200;

/** Sorts rows by the given columns. The sort is stable, and NaN counts as the greatest value. */
export function order(matrix: Matrix, by: readonly number[], options: OrderOptions = {}): Matrix {
  const outside = by.find((col) => !(col >= 0 && col < matrix.cols));
  if (outside !== undefined) {
    throw new ScriptError(`cannot order by column ${outside + 1} of a ${describeShape(matrix)} matrix`);
  }
  if (
    matrix.kind === 'dense' &&
    matrix.cols === 1 &&
    by.length > 0 &&
    matrix.rows >= RADIX_ROWS &&
    !options.indexReturn
  ) {
    const sorted = sortValues(matrix, options.decreasing === true);
    if (sorted) return sorted;
  }
  let rows: Int32Array = new Int32Array(matrix.rows);
  for (let i = 0; i < rows.length; i++) rows[i] = i;
  for (const col of by.toReversed()) {
    const { high, low } = consume(slice(matrix, 0, matrix.rows, col, col + 1), (column) =>
      withDense(column, ({ cells }) => sortKeys(cells, options.decreasing === true)),
    );
    if (rows.length < RADIX_ROWS) rows.set(Array.from(rows).sort((a, b) => high[a] - high[b] || low[a] - low[b]));
    else rows = breakTies(radixSort(rows, high), low);
  }
  if (options.indexReturn !== true) return selectRows(matrix, rows);
  const result = allocateDense(rows.length, 1);
  for (let i = 0; i < rows.length; i++) result.cells[i] = rows[i] + 1;
  return result;
}

/** The two halves of 64-bit unsigned keys that ascend in the wanted order. */
function sortKeys(values: Float64Array, decreasing: boolean): { high: Uint32Array; low: Uint32Array } {
  const high = new Uint32Array(values.length);
  const low = new Uint32Array(values.length);
  const value = new Float64Array(1);
  const halves = new Int32Array(value.buffer);
  const direction = decreasing ? -1 : 0;
  for (let i = 0; i < values.length; i++) {
    // All NaNs get one key, and so do both zeros.
    value[0] = values[i] + 0;
    const missing = Number.isNaN(values[i]);
    const upper = missing ? NAN_UPPER_HALF : halves[1];
    const negative = upper >> 31;
    high[i] = upper ^ (negative | 0x80000000) ^ direction;
    low[i] = (missing ? 0 : halves[0]) ^ negative ^ direction;
  }
  return { high, low };
}

/** Sorts each run of rows with one high half by its low halves. Most runs are short, so this is less than a whole sort. */
function breakTies({ rows, keys: high }: Sorted, low: Uint32Array): Int32Array {
  if (low.every((half) => half === low[0])) return rows;
  const keys = new Uint32Array(RADIX_ROWS);
  for (let start = 0, end = 1; start < rows.length; start = end++) {
    while (end < rows.length && high[end] === high[start]) end++;
    if (end - start >= RADIX_ROWS) {
      rows.set(radixSort(rows.slice(start, end), low).rows, start);
    } else if (end - start > 1) {
      for (let i = 0; i < end - start; i++) {
        const row = rows[start + i];
        let place = i;
        for (; place > 0 && keys[place - 1] > low[row]; place--) {
          keys[place] = keys[place - 1];
          rows[start + place] = rows[start + place - 1];
        }
        keys[place] = low[row];
        rows[start + place] = row;
      }
    }
  }
  return rows;
}

/** Stable, least significant digit first. Keys travel with their rows, so that each pass reads in sequence. */
function radixSort(initial: Int32Array, keyOfRow: Uint32Array): Sorted {
  const count = initial.length;
  let rows = initial;
  let keys = new Int32Array(count);
  for (let i = 0; i < count; i++) keys[i] = keyOfRow[rows[i]];
  let varying = 0;
  for (let i = 0; i < count; i++) varying |= keys[i] ^ keys[0];
  if (varying === 0) return { rows, keys };
  let nextRows: Int32Array = new Int32Array(count);
  let nextKeys = new Int32Array(count);
  for (let shift = 0; shift < 32; shift += DIGIT_BITS) {
    if (((varying >>> shift) & (DIGITS - 1)) === 0) continue;
    const starts = new Int32Array(DIGITS + 1);
    for (let i = 0; i < count; i++) starts[((keys[i] >>> shift) & (DIGITS - 1)) + 1]++;
    accumulateStarts(starts);
    for (let i = 0; i < count; i++) {
      const p = starts[(keys[i] >>> shift) & (DIGITS - 1)]++;
      nextRows[p] = rows[i];
      nextKeys[p] = keys[i];
    }
    [rows, nextRows, keys, nextKeys] = [nextRows, rows, nextKeys, keys];
  }
  return { rows, keys };
}
