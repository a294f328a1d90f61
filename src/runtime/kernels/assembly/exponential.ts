import * as Op from '../step-codes';
import { multiplyAdd, storeEight } from './vector';

// Constants come from memory, since V8 builds a literal vector anew, in several instructions, each time round a loop.
/** The lowest exponent, log2(e), -ln(2) in two parts (n times the first is exact), and 2^52 plus the exponent's bias. */
const CONSTANTS = memory.data<f64>([
  -746, 1.4426950408889634, -0.6931471803691238, -1.9082149292705877e-10, 4503599627371519,
]);
const INVERSE_FACTORIALS = memory.data<f64>([
  1,
  1,
  1.0 / 2,
  1.0 / 6,
  1.0 / 24,
  1.0 / 120,
  1.0 / 720,
  1.0 / 5040,
  1.0 / 40320,
  1.0 / 362880,
  1.0 / 3628800,
  1.0 / 39916800,
  1.0 / 479001600,
  1.0 / 6227020800,
]);

/** exp or tanh of whole pairs. Short loops over a run in the L1 cache overlap their rounds; one long formula would not. */
export function exponentiate(op: i32, from: usize, to: usize, bytes: usize, spare: usize): void {
  splitExponents(op, from, bytes, spare);
  expandRemainders(bytes, spare);
  for (let p: usize = 0; p < bytes; p += 16) {
    const n = v128.load(spare + 2 * p);
    const expm1 = v128.load(spare + 2 * p, 16);
    v128.store(to + p, op == Op.TANH ? hyperbolicTangent(n, expm1, v128.load(from + p)) : exponential(n, expm1));
  }
}

/** The bounds of the library's erf, then its polynomial in x^2 from the constant term up. */
const ERF = memory.data<f64>([
  -6, 6, 1.12837916657, 0.102772633247, -2.09458731126e-4, -5.89257930089e-4, 6.31182366942e-5, 4.77691504546e-6,
  -2.40518729394e-6, 3.73181938871e-7, -3.39549482283e-8, 1.94330213297e-9, -6.7333409437e-11, 1.18413489873e-12,
  -1.46347669801e-15, -2.77405151501e-16, 3.03386027904e-18,
]);

/** `erf` of templates/library/numbers.dml, for a multiple of 8 cells. Four pairs at a time hide the latency. */
export function errorFunction(from: usize, to: usize, bytes: usize, spare: usize): void {
  for (let p: usize = 0; p < bytes; p += 64) {
    const z0 = bounded(v128.load(from + p));
    const z1 = bounded(v128.load(from + p, 16));
    const z2 = bounded(v128.load(from + p, 32));
    const z3 = bounded(v128.load(from + p, 48));
    const s0 = f64x2.mul(z0, z0);
    const s1 = f64x2.mul(z1, z1);
    const s2 = f64x2.mul(z2, z2);
    const s3 = f64x2.mul(z3, z3);
    let p0 = v128.load64_splat(ERF, 128);
    let p1 = p0;
    let p2 = p0;
    let p3 = p0;
    for (let at = ERF + 120; at > ERF + 8; at -= 8) {
      const coefficient = v128.load64_splat(at);
      p0 = multiplyAdd(p0, s0, coefficient);
      p1 = multiplyAdd(p1, s1, coefficient);
      p2 = multiplyAdd(p2, s2, coefficient);
      p3 = multiplyAdd(p3, s3, coefficient);
    }
    inline.always(storeEight(to + p, f64x2.mul(z0, p0), f64x2.mul(z1, p1), f64x2.mul(z2, p2), f64x2.mul(z3, p3)));
  }
  exponentiate(Op.TANH, to, to, bytes, spare);
}

function bounded(x: v128): v128 {
  return f64x2.pmin(f64x2.pmax(x, v128.load64_splat(ERF)), v128.load64_splat(ERF, 8));
}

/** Both functions rest on exp(y) = 2^n exp(r), where |r| <= ln(2) / 2. Writes n and r for each pair of cells. */
function splitExponents(op: i32, from: usize, bytes: usize, to: usize): void {
  const scale = f64x2.splat(op == Op.TANH ? 2 : 1);
  const keptBits = i64x2.splat(op == Op.TANH ? i64.MAX_VALUE : -1);
  const highest = f64x2.splat(op == Op.TANH ? 40 : 710);
  const lowest = constant(0);
  const log2e = constant(1);
  const ln2High = constant(2);
  const ln2Low = constant(3);
  for (let p: usize = 0; p < bytes; p += 16) {
    const x = v128.and(v128.load(from + p), keptBits);
    // pmin and pmax let NaN through.
    const y = f64x2.pmax(f64x2.pmin(f64x2.mul(x, scale), highest), lowest);
    const n = f64x2.nearest(f64x2.mul(y, log2e));
    v128.store(to + 2 * p, n);
    v128.store(to + 2 * p, multiplyAdd(n, ln2Low, multiplyAdd(n, ln2High, y)), 16);
  }
}

/** Turns each r into exp(r) - 1: the Taylor series to r^13, as even and odd terms that are summed side by side. */
function expandRemainders(bytes: usize, pairs: usize): void {
  for (let p = pairs + 16; p < pairs + 2 * bytes + 16; p += 32) {
    const r = v128.load(p);
    const square = f64x2.mul(r, r);
    let even = multiplyAdd(square, term(12), term(10));
    let odd = multiplyAdd(square, term(13), term(11));
    even = multiplyAdd(square, multiplyAdd(square, even, term(8)), term(6));
    odd = multiplyAdd(square, multiplyAdd(square, odd, term(9)), term(7));
    even = multiplyAdd(square, multiplyAdd(square, even, term(4)), term(2));
    odd = multiplyAdd(square, multiplyAdd(square, odd, term(5)), term(3));
    v128.store(p, multiplyAdd(square, multiplyAdd(r, odd, even), r));
  }
}

function exponential(n: v128, expm1: v128): v128 {
  const one = term(1);
  // 2^n in two factors, since it overflows or underflows a little before the result does.
  const half = f64x2.floor(f64x2.mul(n, term(2)));
  return f64x2.mul(f64x2.mul(f64x2.add(one, expm1), powerOfTwo(half)), powerOfTwo(f64x2.sub(n, half)));
}

/** tanh |x| = e / (e + 2), where e = exp(2 |x|) - 1. */
function hyperbolicTangent(n: v128, expm1: v128, x: v128): v128 {
  const one = term(1);
  const scale = powerOfTwo(n);
  const e = multiplyAdd(expm1, scale, f64x2.sub(scale, one));
  return v128.or(f64x2.div(e, f64x2.add(e, f64x2.add(one, one))), i64x2.shl(i64x2.shr_u(x, 63), 63));
}

/** Adding 2^52 moves a whole number into the low bits, from where a shift makes it the exponent. */
function powerOfTwo(n: v128): v128 {
  return i64x2.shl(f64x2.add(n, constant(4)), 52);
}

function constant(index: usize): v128 {
  return v128.load64_splat(CONSTANTS + index * 8);
}

function term(power: usize): v128 {
  return v128.load64_splat(INVERSE_FACTORIALS + power * 8);
}
