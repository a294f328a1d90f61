/** Sorting a column on its own. No row numbers travel with the values, and nothing is gathered at the end. */
import { allocateDense, release, type DenseMatrix } from './matrix.ts';
import { accumulateStarts } from './sparse.ts';

const DIGIT_BITS = 11;
const DIGITS = 1 << DIGIT_BITS;
const LONGEST_INSERTED_RUN = 24;

/** Entry 2 i + 1 is the upper half of cell i. */
function halvesOf(cells: Float64Array): Int32Array {
  return new Int32Array(cells.buffer, cells.byteOffset, 2 * cells.length);
}

/** A digit of a key that ascends with the value. */
function digitOf(upper: number, shift: number): number {
  return ((upper ^ ((upper >> 31) | 0x80000000)) >>> shift) & (DIGITS - 1);
}

function distribute(from: Float64Array, to: Float64Array, shift: number): void {
  const halves = halvesOf(from);
  const starts = new Int32Array(DIGITS + 1);
  for (let i = 1; i < halves.length; i += 2) starts[digitOf(halves[i], shift) + 1]++;
  accumulateStarts(starts);
  for (let i = 0; i < from.length; i++) to[starts[digitOf(halves[2 * i + 1], shift)]++] = from[i];
}

/** Sorts each run of cells with one upper half. */
function sortRuns(cells: Float64Array): void {
  const halves = halvesOf(cells);
  for (let start = 0, end = 1; start < cells.length; start = end++) {
    let sorted = true;
    for (; end < cells.length && halves[2 * end + 1] === halves[2 * start + 1]; end++)
      sorted &&= cells[end - 1] <= cells[end];
    if (sorted) continue;
    if (end - start > LONGEST_INSERTED_RUN) cells.subarray(start, end).sort();
    for (let i = start + 1; i < end; i++) {
      const value = cells[i];
      let place = i;
      for (; place > start && cells[place - 1] > value; place--) cells[place] = cells[place - 1];
      cells[place] = value;
    }
  }
}

/** Undefined if there is a NaN or a -0, whose places their bits do not give. */
export function sortValues({ rows, cells }: DenseMatrix, decreasing: boolean): DenseMatrix | undefined {
  for (let i = 0; i < rows; i++) if (Number.isNaN(cells[i]) || Object.is(cells[i], -0)) return undefined;
  const [result, spare] = [allocateDense(rows, 1), allocateDense(rows, 1)];
  distribute(cells, result.cells, 0);
  distribute(result.cells, spare.cells, DIGIT_BITS);
  distribute(spare.cells, result.cells, 2 * DIGIT_BITS);
  release(spare);
  sortRuns(result.cells);
  if (decreasing) result.cells.reverse();
  return result;
}
