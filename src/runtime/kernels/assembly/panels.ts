// The innermost loops of a product. pack.ts describes a panel.
import { multiplyAdd, multiplyAddSingles } from './vector';

/** 4 x 4 cells of C in 8 registers: enough independent sums to hide the latency, and few enough that none spills. */
export function multiplyPanels(a: usize, b: usize, depth: usize, c: usize, stride: usize, accumulate: bool): void {
  let c00 = f64x2.splat(0);
  let c01 = c00;
  let c10 = c00;
  let c11 = c00;
  let c20 = c00;
  let c21 = c00;
  let c30 = c00;
  let c31 = c00;
  const end = a + depth * 32;
  do {
    const b0 = v128.load(b);
    const b1 = v128.load(b, 16);
    const a0 = v128.load64_splat(a);
    c00 = multiplyAdd(a0, b0, c00);
    c01 = multiplyAdd(a0, b1, c01);
    const a1 = v128.load64_splat(a, 8);
    c10 = multiplyAdd(a1, b0, c10);
    c11 = multiplyAdd(a1, b1, c11);
    const a2 = v128.load64_splat(a, 16);
    c20 = multiplyAdd(a2, b0, c20);
    c21 = multiplyAdd(a2, b1, c21);
    const a3 = v128.load64_splat(a, 24);
    c30 = multiplyAdd(a3, b0, c30);
    c31 = multiplyAdd(a3, b1, c31);
    a += 32;
    b += 32;
  } while (a != end);
  storeRow(c, c00, c01, accumulate);
  storeRow(c + stride, c10, c11, accumulate);
  storeRow(c + 2 * stride, c20, c21, accumulate);
  storeRow(c + 3 * stride, c30, c31, accumulate);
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
  const end = a + depth * 16;
  do {
    const b0 = v128.load(left);
    const b1 = v128.load(right);
    const a0 = v128.load32_splat(a);
    c00 = multiplyAddSingles(a0, b0, c00);
    c01 = multiplyAddSingles(a0, b1, c01);
    const a1 = v128.load32_splat(a, 4);
    c10 = multiplyAddSingles(a1, b0, c10);
    c11 = multiplyAddSingles(a1, b1, c11);
    const a2 = v128.load32_splat(a, 8);
    c20 = multiplyAddSingles(a2, b0, c20);
    c21 = multiplyAddSingles(a2, b1, c21);
    const a3 = v128.load32_splat(a, 12);
    c30 = multiplyAddSingles(a3, b0, c30);
    c31 = multiplyAddSingles(a3, b1, c31);
    a += 16;
    left += 16;
    right += 16;
  } while (a != end);
  inline.always(storeSingles(c, c00, c01, accumulate));
  inline.always(storeSingles(c + stride, c10, c11, accumulate));
  inline.always(storeSingles(c + 2 * stride, c20, c21, accumulate));
  inline.always(storeSingles(c + 3 * stride, c30, c31, accumulate));
}

function storeSingles(c: usize, left: v128, right: v128, accumulate: bool): void {
  inline.always(storeRow(c, f64x2.promote_low_f32x4(left), promoteHigh(left), accumulate));
  inline.always(storeRow(c + 32, f64x2.promote_low_f32x4(right), promoteHigh(right), accumulate));
}

function promoteHigh(singles: v128): v128 {
  return f64x2.promote_low_f32x4(v128.shuffle<f32>(singles, singles, 2, 3, 2, 3));
}
