import { SparseMultiplyJob } from '../jobs';
import { multiplyAdd, storeEight } from './vector';

export function multiplySparseRows(job: SparseMultiplyJob, first: usize, end: usize): void {
  const stride = job.n * 8;
  const origin = load<usize>(job.rowStarts);
  const columns = job.columns;
  const values = job.values;
  for (let row = first; row < end; row++) {
    const start = load<usize>(job.rowStarts + row * 4) - origin;
    const stop = load<usize>(job.rowStarts + row * 4, 4) - origin;
    // Eight columns at a time stay in registers. The last eight overlap the ones before, and write the same values.
    for (let next: usize = 0; next < stride; next += 64) {
      const col = min(next, stride - 64);
      const b = job.b + col;
      let s0 = f64x2.splat(0);
      let s1 = s0;
      let s2 = s0;
      let s3 = s0;
      for (let p = start; p < stop; p++) {
        const scale = v128.load64_splat(values + p * 8);
        const source = b + load<usize>(columns + p * 4) * stride;
        s0 = multiplyAdd(scale, v128.load(source), s0);
        s1 = multiplyAdd(scale, v128.load(source, 16), s1);
        s2 = multiplyAdd(scale, v128.load(source, 32), s2);
        s3 = multiplyAdd(scale, v128.load(source, 48), s3);
      }
      storeEight(job.c + row * stride + col, s0, s1, s2, s3);
    }
  }
}
