// A vector times a matrix uses each cell once, so packing cannot pay. Strides are in bytes.
import { fillRun, multiplyAdd, storeEight, sumLanes } from './vector';

/** y = x B, where each column of B is contiguous. Four columns share each load of x. */
export function dotColumns(x: usize, b: usize, stride: usize, k: usize, n: usize, y: usize): void {
  const paired = (k & ~1) * 8;
  // One from each quarter, so that memory is read as four long streams, which the prefetcher follows.
  const quarter = (n + 3) / 4;
  for (let j: usize = 0; j < quarter; j++) {
    const j1 = min(j + quarter, n - 1);
    const j2 = min(j + 2 * quarter, n - 1);
    const j3 = min(j + 3 * quarter, n - 1);
    const b0 = b + j * stride;
    const b1 = b + j1 * stride;
    const b2 = b + j2 * stride;
    const b3 = b + j3 * stride;
    let s0 = f64x2.splat(0);
    let s1 = s0;
    let s2 = s0;
    let s3 = s0;
    for (let p: usize = 0; p < paired; p += 16) {
      const pair = v128.load(x + p);
      s0 = multiplyAdd(pair, v128.load(b0 + p), s0);
      s1 = multiplyAdd(pair, v128.load(b1 + p), s1);
      s2 = multiplyAdd(pair, v128.load(b2 + p), s2);
      s3 = multiplyAdd(pair, v128.load(b3 + p), s3);
    }
    if (k & 1) {
      const last = v128.load64_zero(x + paired);
      s0 = multiplyAdd(last, v128.load64_zero(b0 + paired), s0);
      s1 = multiplyAdd(last, v128.load64_zero(b1 + paired), s1);
      s2 = multiplyAdd(last, v128.load64_zero(b2 + paired), s2);
      s3 = multiplyAdd(last, v128.load64_zero(b3 + paired), s3);
    }
    store<f64>(y + j * 8, sumLanes(s0));
    store<f64>(y + j1 * 8, sumLanes(s1));
    store<f64>(y + j2 * 8, sumLanes(s2));
    store<f64>(y + j3 * 8, sumLanes(s3));
  }
}

/** y = x B for 16 columns of B, whose sums stay in registers. It pays while B lies in the cache. */
export function sumScaledStrip(x: usize, b: usize, stride: usize, k: usize, y: usize): void {
  let s0 = f64x2.splat(0);
  let s1 = s0;
  let s2 = s0;
  let s3 = s0;
  let s4 = s0;
  let s5 = s0;
  let s6 = s0;
  let s7 = s0;
  for (const end = x + k * 8; x < end; x += 8, b += stride) {
    const scale = v128.load64_splat(x);
    s0 = multiplyAdd(scale, v128.load(b), s0);
    s1 = multiplyAdd(scale, v128.load(b, 16), s1);
    s2 = multiplyAdd(scale, v128.load(b, 32), s2);
    s3 = multiplyAdd(scale, v128.load(b, 48), s3);
    s4 = multiplyAdd(scale, v128.load(b, 64), s4);
    s5 = multiplyAdd(scale, v128.load(b, 80), s5);
    s6 = multiplyAdd(scale, v128.load(b, 96), s6);
    s7 = multiplyAdd(scale, v128.load(b, 112), s7);
  }
  inline.always(storeEight(y, s0, s1, s2, s3));
  inline.always(storeEight(y + 64, s4, s5, s6, s7));
}

/** y = x B, where each row of B is contiguous. Four rows share each update of y. */
export function sumScaledRows(x: usize, b: usize, stride: usize, k: usize, n: usize, y: usize): void {
  fillRun(y, y + n * 8, 0);
  const paired = (n & ~1) * 8;
  // One from each quarter, as in dotColumns.
  const quarter = k / 4;
  for (let i: usize = 0; i < quarter; i++) {
    const x0 = v128.load64_splat(x + i * 8);
    const x1 = v128.load64_splat(x + (i + quarter) * 8);
    const x2 = v128.load64_splat(x + (i + 2 * quarter) * 8);
    const x3 = v128.load64_splat(x + (i + 3 * quarter) * 8);
    const b0 = b + i * stride;
    const b1 = b0 + quarter * stride;
    const b2 = b1 + quarter * stride;
    const b3 = b2 + quarter * stride;
    for (let p: usize = 0; p < paired; p += 16) {
      const sum = multiplyAdd(x1, v128.load(b1 + p), multiplyAdd(x0, v128.load(b0 + p), v128.load(y + p)));
      v128.store(y + p, multiplyAdd(x3, v128.load(b3 + p), multiplyAdd(x2, v128.load(b2 + p), sum)));
    }
    if (n & 1) {
      let sum = multiplyAdd(x0, v128.load64_zero(b0 + paired), v128.load64_zero(y + paired));
      sum = multiplyAdd(x1, v128.load64_zero(b1 + paired), sum);
      sum = multiplyAdd(x2, v128.load64_zero(b2 + paired), sum);
      v128.store64_lane(y + paired, multiplyAdd(x3, v128.load64_zero(b3 + paired), sum), 0);
    }
  }
  for (let i = quarter * 4; i < k; i++) {
    const scale = v128.load64_splat(x + i * 8);
    const row = b + i * stride;
    for (let p: usize = 0; p < n * 8; p += 8) {
      v128.store64_lane(y + p, multiplyAdd(scale, v128.load64_zero(row + p), v128.load64_zero(y + p)), 0);
    }
  }
}
