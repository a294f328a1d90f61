import { FindNonFiniteJob } from '../jobs';
import { sumLanes } from './vector';

export function findNonFinite(job: FindNonFiniteJob, first: usize, end: usize): void {
  // x - x is 0 for a finite x and NaN otherwise, and NaN's bits survive an "or".
  let bits = f64x2.splat(0);
  let p = job.from + first * 8;
  const stop = job.from + end * 8;
  for (; p + 8 < stop; p += 16) bits = v128.or(bits, f64x2.sub(v128.load(p), v128.load(p)));
  const last = p < stop ? load<f64>(p) : 0;
  if (!isFinite(sumLanes(bits) + last)) atomic.store<i32>(job.found, 1);
}
