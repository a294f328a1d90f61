// Aggregates of dense rows and columns. A sum carries its rounding errors beside it, as in matrix/aggregate.ts.
import { ReduceColumnsJob, ReduceRowsJob } from '../jobs';
import { MAXIMUM, MINIMUM, REDUCED_COLS, SUM_OF_SQUARES } from '../protocol';
import { loadCells, loadPair, storeCells } from './vector';

const SHORT_ROW: usize = 32;

export function reduceRows(job: ReduceRowsJob, first: usize, end: usize): void {
  if (job.cols <= SHORT_ROW && !job.partial) return reduceShortRows(job, first, end);
  const op = job.op;
  for (let row = first; row < end; row++) {
    let p = job.from + row * job.cols * 8;
    const stop = p + min(job.cols, job.cells - row * job.cols) * 8;
    let total = neutral(op);
    let error = f64x2.splat(0);
    if (isExtreme(op)) {
      // Four pairs meet before they join the total, since each step along that chain is slow.
      for (; p + 64 <= stop; p += 64) {
        const left = extreme(op, v128.load(p), v128.load(p, 16));
        total = extreme(op, total, extreme(op, left, extreme(op, v128.load(p, 32), v128.load(p, 48))));
      }
      for (; p < stop; p += 8) total = extreme(op, total, v128.load64_splat(p));
      total = extreme(op, total, swapLanes(total));
      if (job.partial) v128.store(job.to + row * 16, total);
      else v128.store64_lane(job.to + row * 8, total, 0);
      continue;
    }
    for (; p < stop; p += 16) {
      const value = term(op, p + 8 < stop ? v128.load(p) : v128.load64_zero(p));
      const next = f64x2.add(total, value);
      error = f64x2.add(error, additionError(total, value, next));
      total = next;
    }
    const sum = f64x2.add(total, swapLanes(total));
    error = finiteOrZero(f64x2.add(f64x2.add(error, swapLanes(error)), additionError(total, swapLanes(total), sum)));
    if (job.partial) v128.store(job.to + row * 16, v128.shuffle<f64>(sum, error, 0, 2));
    else v128.store64_lane(job.to + row * 8, f64x2.add(sum, error), 0);
  }
}

/** Two rows at a time, one in each lane, since joining the lanes would cost as much as such a row. */
export function reduceShortRows(job: ReduceRowsJob, first: usize, end: usize): void {
  const op = job.op;
  const stride = job.cols * 8;
  for (let row = first; row < end; row += 2) {
    const below = row + 1 < end ? stride : 0;
    let p = job.from + row * stride;
    const stop = p + stride;
    let total = term(op, loadPair(p, p + below));
    let error = f64x2.splat(0);
    if (isExtreme(op)) {
      for (p += 8; p < stop; p += 8) total = extreme(op, total, loadPair(p, p + below));
    } else {
      for (p += 8; p < stop; p += 8) {
        const value = term(op, loadPair(p, p + below));
        const next = f64x2.add(total, value);
        error = f64x2.add(error, additionError(total, value, next));
        total = next;
      }
      total = f64x2.add(total, finiteOrZero(error));
    }
    storeCells(job.to + row * 8, total, below != 0);
  }
}

export function reduceColumns(job: ReduceColumnsJob, first: usize, end: usize): void {
  const op = job.op;
  const stride = job.cols * 8;
  const across = (job.cols + REDUCED_COLS - 1) / REDUCED_COLS;
  // Short rows are one stream, and more of them fit the L1 cache.
  const bandRows: usize = job.cols <= SHORT_ROW ? 32 : 8;
  for (let unit = first; unit < end; unit++) {
    const part = unit / across;
    const left = (unit % across) * REDUCED_COLS * 8;
    const right = min<usize>(left + REDUCED_COLS * 8, stride);
    const totals = job.to + part * 2 * stride;
    const errors = totals + stride;
    const top = part * job.partRows;
    const bottom = min(top + job.partRows, job.rows);
    // A band of 8 rows is few enough streams for the prefetcher, and keeps the sums in registers meanwhile.
    for (let band = top; band < bottom; band += bandRows) {
      const bandBytes = min(bandRows, bottom - band) * stride;
      for (let col = left; col < right; col += 16) {
        const paired = col + 8 < right;
        let total = band == top ? neutral(op) : loadCells(totals + col, paired);
        let error = band == top ? f64x2.splat(0) : loadCells(errors + col, paired);
        let p = job.from + band * stride + col;
        for (const stop = p + bandBytes; p < stop; p += stride) {
          const value = term(op, loadCells(p, paired));
          if (isExtreme(op)) {
            total = extreme(op, total, value);
          } else {
            const next = f64x2.add(total, value);
            error = f64x2.add(error, additionError(total, value, next));
            total = next;
          }
        }
        storeCells(totals + col, total, paired);
        storeCells(errors + col, isExtreme(op) ? total : finiteOrZero(error), paired);
      }
    }
  }
}

function isExtreme(op: i32): bool {
  return op == MAXIMUM || op == MINIMUM;
}

function neutral(op: i32): v128 {
  return f64x2.splat(op == MAXIMUM ? -Infinity : op == MINIMUM ? Infinity : 0);
}

function extreme(op: i32, a: v128, b: v128): v128 {
  return op == MAXIMUM ? f64x2.max(a, b) : f64x2.min(a, b);
}

function term(op: i32, value: v128): v128 {
  return op == SUM_OF_SQUARES ? f64x2.mul(value, value) : value;
}

function additionError(a: v128, b: v128, total: v128): v128 {
  const bPart = f64x2.sub(total, a);
  return f64x2.add(f64x2.sub(a, f64x2.sub(total, bPart)), f64x2.sub(b, bPart));
}

function finiteOrZero(v: v128): v128 {
  return v128.and(v, f64x2.eq(f64x2.sub(v, v), f64x2.splat(0)));
}

function swapLanes(v: v128): v128 {
  return v128.shuffle<f64>(v, v, 1, 0);
}
