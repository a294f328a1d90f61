// Products of compressed sparse rows A and a dense B of a few columns.
import { fillRun, multiplyAdd, storeCells } from './vector';

/** C = A B, or with `transposed` one C = t(A) B for each part of A's rows. A unit is one part. */
@unmanaged
export class ThinProductJob {
  rowStarts: usize;
  columns: usize;
  values: usize;
  rows: usize;
  cols: usize;
  partRows: usize;
  b: usize;
  n: usize;
  c: usize;
  transposed: usize;
}

export function multiplyThin(job: ThinProductJob, first: usize, end: usize): void {
  for (let part = first; part < end; part++) {
    const top = part * job.partRows;
    const bottom = min(top + job.partRows, job.rows);
    if (job.transposed) scatterRows(job, top, bottom, job.c + part * job.cols * job.n * 8);
    else gatherRows(job, top, bottom);
  }
}

export function gatherRows(job: ThinProductJob, top: usize, bottom: usize): void {
  const columns = job.columns;
  const values = job.values;
  const stride = job.n * 8;
  for (let row = top; row < bottom; row++) {
    const start = load<usize>(job.rowStarts + row * 4);
    const stop = load<usize>(job.rowStarts + row * 4, 4);
    for (let col: usize = 0; col < stride; col += 16) {
      const b = job.b + col;
      let sum = f64x2.splat(0);
      // After an odd last column, the second lane reads the next row and is dropped.
      for (let p = start; p < stop; p++) {
        sum = multiplyAdd(v128.load64_splat(values + p * 8), v128.load(b + load<usize>(columns + p * 4) * stride), sum);
      }
      storeCells(job.c + row * stride + col, sum, col + 8 < stride);
    }
  }
}

export function scatterRows(job: ThinProductJob, top: usize, bottom: usize, c: usize): void {
  const columns = job.columns;
  const values = job.values;
  const stride = job.n * 8;
  fillRun(c, c + job.cols * stride, 0);
  for (let row = top; row < bottom; row++) {
    const start = load<usize>(job.rowStarts + row * 4);
    const stop = load<usize>(job.rowStarts + row * 4, 4);
    let col: usize = 0;
    for (; col + 8 < stride; col += 16) {
      const pair = v128.load(job.b + row * stride + col);
      for (let p = start; p < stop; p++) {
        const target = c + col + load<usize>(columns + p * 4) * stride;
        v128.store(target, multiplyAdd(v128.load64_splat(values + p * 8), pair, v128.load(target)));
      }
    }
    if (col == stride) continue;
    const last = load<f64>(job.b + row * stride + col);
    for (let p = start; p < stop; p++) {
      const target = c + col + load<usize>(columns + p * 4) * stride;
      store<f64>(target, load<f64>(target) + load<f64>(values + p * 8) * last);
    }
  }
}
