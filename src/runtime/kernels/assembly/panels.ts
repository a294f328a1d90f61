// The innermost loops of a product. pack.ts describes a panel.
//
// Each keeps 8 sums in registers: enough to hide the latency, and few enough that none spills. Cores that share their
// decoder are bound by the number of instructions, so four steps share the loop's upkeep, and A's cells are permuted
// in registers and not loaded one by one. The test after each step also keeps V8 from hoisting every load to the top.
import { multiplyAdd, multiplyAddSingles } from './vector';

/** 4 x 4 cells of C. Lane l of the sums `cI?` belongs to row I ^ l. */
export function multiplyPanels(a: usize, b: usize, depth: usize, c: usize, stride: usize, accumulate: bool): void {
  let c00 = f64x2.splat(0);
  let c01 = c00;
  let c10 = c00;
  let c11 = c00;
  let c20 = c00;
  let c21 = c00;
  let c30 = c00;
  let c31 = c00;
  for (; ; a += 128, b += 128, depth -= 4) {
    for (const step of [0, 1, 2, 3]) {
      const b0 = v128.load(b, step * 32);
      const b1 = v128.load(b, step * 32 + 16);
      const a0 = v128.load(a, step * 32);
      const a1 = v128.shuffle<f64>(a0, a0, 1, 0);
      const a2 = v128.load(a, step * 32 + 16);
      const a3 = v128.shuffle<f64>(a2, a2, 1, 0);
      c00 = multiplyAdd(a0, b0, c00);
      c01 = multiplyAdd(a0, b1, c01);
      c10 = multiplyAdd(a1, b0, c10);
      c11 = multiplyAdd(a1, b1, c11);
      c20 = multiplyAdd(a2, b0, c20);
      c21 = multiplyAdd(a2, b1, c21);
      c30 = multiplyAdd(a3, b0, c30);
      c31 = multiplyAdd(a3, b1, c31);
      if (depth == step + 1) break;
    }
  }
  inline.always(storeRow(c, lowAndHigh(c00, c10), lowAndHigh(c01, c11), accumulate));
  inline.always(storeRow(c + stride, lowAndHigh(c10, c00), lowAndHigh(c11, c01), accumulate));
  inline.always(storeRow(c + 2 * stride, lowAndHigh(c20, c30), lowAndHigh(c21, c31), accumulate));
  inline.always(storeRow(c + 3 * stride, lowAndHigh(c30, c20), lowAndHigh(c31, c21), accumulate));
}

/** The low half of one vector and the high half of another. */
function lowAndHigh(low: v128, high: v128): v128 {
  return v128.shuffle<f64>(low, high, 0, 3);
}

function storeRow(c: usize, left: v128, right: v128, accumulate: bool): void {
  v128.store(c, accumulate ? f64x2.add(left, v128.load(c)) : left);
  v128.store(c, accumulate ? f64x2.add(right, v128.load(c, 16)) : right, 16);
}

/** As multiplyPanels, for 4 x 8 cells of C from float32 panels: one of A, and two of B. */
export function multiplySinglePanels(
  a: usize,
  left: usize,
  right: usize,
  depth: usize,
  c: usize,
  stride: usize,
  accumulate: bool,
): void {
  let c00 = f32x4.splat(0);
  let c01 = c00;
  let c10 = c00;
  let c11 = c00;
  let c20 = c00;
  let c21 = c00;
  let c30 = c00;
  let c31 = c00;
  for (; ; a += 64, left += 64, right += 64, depth -= 4) {
    for (const step of [0, 1, 2, 3]) {
      const b0 = v128.load(left, step * 16);
      const b1 = v128.load(right, step * 16);
      const a0 = v128.load(a, step * 16);
      const a1 = v128.shuffle<f32>(a0, a0, 1, 0, 3, 2);
      const a2 = v128.shuffle<f32>(a0, a0, 2, 3, 0, 1);
      const a3 = v128.shuffle<f32>(a0, a0, 3, 2, 1, 0);
      c00 = multiplyAddSingles(a0, b0, c00);
      c01 = multiplyAddSingles(a0, b1, c01);
      c10 = multiplyAddSingles(a1, b0, c10);
      c11 = multiplyAddSingles(a1, b1, c11);
      c20 = multiplyAddSingles(a2, b0, c20);
      c21 = multiplyAddSingles(a2, b1, c21);
      c30 = multiplyAddSingles(a3, b0, c30);
      c31 = multiplyAddSingles(a3, b1, c31);
      if (depth == step + 1) break;
    }
  }
  inline.always(storeSingles(c, stride, c00, c10, c20, c30, accumulate));
  inline.always(storeSingles(c + 32, stride, c01, c11, c21, c31, accumulate));
}

/** Stores 4 x 4 cells. Lane l of `sI` belongs to row I ^ l. */
function storeSingles(c: usize, stride: usize, s0: v128, s1: v128, s2: v128, s3: v128, accumulate: bool): void {
  const t0 = evenAndOdd(s0, s1);
  const t1 = evenAndOdd(s1, s0);
  const t2 = evenAndOdd(s2, s3);
  const t3 = evenAndOdd(s3, s2);
  inline.always(storeRow(c, f64x2.promote_low_f32x4(t0), promoteHigh(t2), accumulate));
  inline.always(storeRow(c + stride, f64x2.promote_low_f32x4(t1), promoteHigh(t3), accumulate));
  inline.always(storeRow(c + 2 * stride, f64x2.promote_low_f32x4(t2), promoteHigh(t0), accumulate));
  inline.always(storeRow(c + 3 * stride, f64x2.promote_low_f32x4(t3), promoteHigh(t1), accumulate));
}

function evenAndOdd(even: v128, odd: v128): v128 {
  return v128.shuffle<f32>(even, odd, 0, 5, 2, 7);
}

function promoteHigh(singles: v128): v128 {
  return f64x2.promote_low_f32x4(v128.shuffle<f32>(singles, singles, 2, 3, 2, 3));
}
