import { EXP, TANH } from '../protocol';
import { multiplyAdd, sumLanes } from './vector';

/** Sets the integer at `found` if a cell is NaN or infinite. A unit is one cell. */
@unmanaged
export class FindNonFiniteJob {
  from: usize;
  found: usize;
}

export function findNonFinite(job: FindNonFiniteJob, first: usize, end: usize): void {
  // x - x is 0 for a finite x and NaN otherwise, and NaN's bits survive an "or".
  let bits = f64x2.splat(0);
  let p = job.from + first * 8;
  const stop = job.from + end * 8;
  for (; p + 8 < stop; p += 16) bits = v128.or(bits, f64x2.sub(v128.load(p), v128.load(p)));
  const last = p < stop ? load<f64>(p) : 0;
  if (!isFinite(sumLanes(bits) + last)) atomic.store<i32>(job.found, 1);
}

/** Applies a function to each cell. A unit is one cell. */
@unmanaged
export class MapJob {
  op: i32;
  from: usize;
  to: usize;
}

export function mapCells(job: MapJob, first: usize, end: usize): void {
  const op = job.op;
  const from = job.from;
  const to = job.to;
  let p = first * 8;
  for (; p + 8 < end * 8; p += 16) v128.store(to + p, mapPair(op, v128.load(from + p)));
  if (p < end * 8) v128.store64_lane(to + p, mapPair(op, v128.load64_zero(from + p)), 0);
}

function mapPair(op: i32, x: v128): v128 {
  const one = f64x2.splat(1);
  // All three rest on exp(y) = 2^n (1 + p), where p = expm1(r) and |r| <= ln(2) / 2. pmin and pmax let NaN through.
  let y = x;
  if (op == TANH) y = f64x2.pmin(f64x2.abs(f64x2.add(x, x)), f64x2.splat(40));
  else if (op != EXP) y = f64x2.neg(x);
  y = f64x2.pmax(f64x2.pmin(y, f64x2.splat(710)), f64x2.splat(-746));
  const n = f64x2.nearest(f64x2.mul(y, f64x2.splat(Math.LOG2E)));
  // ln(2) in two parts, the first short enough for its product with n to be exact.
  const r = multiplyAdd(n, f64x2.splat(-1.9082149292705877e-10), multiplyAdd(n, f64x2.splat(-0.6931471803691238), y));
  const p = smallExpm1(r);
  if (op == TANH) {
    const scale = powerOfTwo(n);
    const expm1 = multiplyAdd(p, scale, f64x2.sub(scale, one));
    return v128.or(f64x2.div(expm1, f64x2.add(expm1, f64x2.splat(2))), v128.and(x, f64x2.splat(-0.0)));
  }
  // 2^n in two factors, since it overflows or underflows a little before the result does.
  const half = f64x2.floor(f64x2.mul(n, f64x2.splat(0.5)));
  const exp = f64x2.mul(f64x2.mul(f64x2.add(one, p), powerOfTwo(half)), powerOfTwo(f64x2.sub(n, half)));
  return op == EXP ? exp : f64x2.div(one, f64x2.add(one, exp));
}

/** Adding 2^52 moves a whole number into the low bits, from where a shift makes it the exponent. */
function powerOfTwo(n: v128): v128 {
  return i64x2.shl(f64x2.add(n, f64x2.splat(4503599627370496.0 + 1023.0)), 52);
}

/** The Taylor series to r^13, as its even and odd terms, which the processor sums side by side. */
function smallExpm1(r: v128): v128 {
  const square = f64x2.mul(r, r);
  let even = multiplyAdd(square, f64x2.splat(1.0 / 479001600), f64x2.splat(1.0 / 3628800));
  let odd = multiplyAdd(square, f64x2.splat(1.0 / 6227020800.0), f64x2.splat(1.0 / 39916800));
  even = multiplyAdd(square, even, f64x2.splat(1.0 / 40320));
  odd = multiplyAdd(square, odd, f64x2.splat(1.0 / 362880));
  even = multiplyAdd(square, even, f64x2.splat(1.0 / 720));
  odd = multiplyAdd(square, odd, f64x2.splat(1.0 / 5040));
  even = multiplyAdd(square, even, f64x2.splat(1.0 / 24));
  odd = multiplyAdd(square, odd, f64x2.splat(1.0 / 120));
  even = multiplyAdd(square, even, f64x2.splat(1.0 / 2));
  odd = multiplyAdd(square, odd, f64x2.splat(1.0 / 6));
  return multiplyAdd(square, multiplyAdd(r, odd, even), r);
}
