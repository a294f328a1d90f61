// Products of compressed sparse rows A and a dense B of a few columns.
import { ThinProductJob } from '../jobs';
import { addTo, fillRun, multiplyAdd, storeCells } from './vector';

export function multiplyThin(job: ThinProductJob, first: usize, end: usize): void {
  for (let part = first; part < end; part++) {
    const top = part * job.partRows;
    const bottom = min(top + job.partRows, job.rows);
    const own = job.c + part * job.cols * job.n * 8;
    if (job.transposed) fillRun(own, own + job.cols * job.n * 8, 0);
    if (job.n == 1) passOverRows(job, top, bottom, own);
    else if (job.transposed) scatterRows(job, top, bottom, own);
    else gatherRows(job, top, bottom);
  }
}

/** Either product with one column, the commonest case. Four entries share the loop's upkeep. */
export function passOverRows(job: ThinProductJob, top: usize, bottom: usize, own: usize): void {
  const start = load<usize>(job.rowStarts + top * 4);
  const b = job.b;
  let column = job.columns + start * 4;
  let value = job.values + start * 8;
  for (let row = top; row < bottom; row++) {
    const stop = job.columns + load<usize>(job.rowStarts + row * 4, 4) * 4;
    if (job.transposed) {
      const scale = load<f64>(b + row * 8);
      for (; column + 12 < stop; column += 16, value += 32) {
        for (const k of [0, 1, 2, 3]) {
          addTo(own + load<usize>(column, k * 4) * 8, scale * load<f64>(value, k * 8));
        }
      }
      for (; column < stop; column += 4, value += 8) addTo(own + load<usize>(column) * 8, scale * load<f64>(value));
    } else {
      let sum: f64 = 0;
      for (; column + 12 < stop; column += 16, value += 32) {
        for (const k of [0, 1, 2, 3]) {
          sum += load<f64>(value, k * 8) * load<f64>(b + load<usize>(column, k * 4) * 8);
        }
      }
      for (; column < stop; column += 4, value += 8) sum += load<f64>(value) * load<f64>(b + load<usize>(column) * 8);
      store<f64>(job.c + row * 8, sum);
    }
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
      addTo(target, load<f64>(values + p * 8) * last);
    }
  }
}
