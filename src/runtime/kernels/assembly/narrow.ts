// Products with a few columns. Each cell of A is read only a few times, so it is read where it lies.
import { multiplyAdd, storeCells } from './vector';

/** Strides are in bytes. B lies in groups of 4 neighbouring columns, packed or not; spare columns are read and dropped. */
@unmanaged
export class NarrowBlock {
  aRowStride: usize;
  aStepStride: usize;
  bLaneBytes: usize;
  bStepStride: usize;
  cStride: usize;
  depth: usize;
  cols: usize;
  accumulate: bool;
}

/** Up to 4 rows of C. Spare rows repeat the last. */
export function multiplyNarrow(block: NarrowBlock, a: usize, b: usize, c: usize, rows: usize): void {
  const second = min<usize>(1, rows - 1) * block.aRowStride;
  const third = min<usize>(2, rows - 1) * block.aRowStride;
  const fourth = min<usize>(3, rows - 1) * block.aRowStride;
  const aStep = block.aStepStride;
  const bStep = block.bStepStride;
  for (let col: usize = 0; col < block.cols; col += 4) {
    let c00 = f64x2.splat(0);
    let c01 = c00;
    let c10 = c00;
    let c11 = c00;
    let c20 = c00;
    let c21 = c00;
    let c30 = c00;
    let c31 = c00;
    let p = a;
    let q = b + col * block.bLaneBytes;
    const end = q + block.depth * bStep;
    do {
      const b0 = v128.load(q);
      const b1 = v128.load(q, 16);
      const a0 = v128.load64_splat(p);
      c00 = multiplyAdd(a0, b0, c00);
      c01 = multiplyAdd(a0, b1, c01);
      const a1 = v128.load64_splat(p + second);
      c10 = multiplyAdd(a1, b0, c10);
      c11 = multiplyAdd(a1, b1, c11);
      const a2 = v128.load64_splat(p + third);
      c20 = multiplyAdd(a2, b0, c20);
      c21 = multiplyAdd(a2, b1, c21);
      const a3 = v128.load64_splat(p + fourth);
      c30 = multiplyAdd(a3, b0, c30);
      c31 = multiplyAdd(a3, b1, c31);
      p += aStep;
      q += bStep;
    } while (q != end);
    const to = c + col * 8;
    const left = block.cols - col;
    const stride = block.cStride;
    const accumulate = block.accumulate;
    inline.always(storeUpTo(to, c00, c01, left, accumulate));
    if (rows > 1) inline.always(storeUpTo(to + stride, c10, c11, left, accumulate));
    if (rows > 2) inline.always(storeUpTo(to + 2 * stride, c20, c21, left, accumulate));
    if (rows > 3) inline.always(storeUpTo(to + 3 * stride, c30, c31, left, accumulate));
  }
}

function storeUpTo(to: usize, first: v128, second: v128, cells: usize, accumulate: bool): void {
  if (accumulate) {
    first = f64x2.add(first, v128.load(to));
    second = f64x2.add(second, v128.load(to, 16));
  }
  inline.always(storeCells(to, first, cells > 1));
  if (cells > 2) inline.always(storeCells(to + 16, second, cells > 3));
}
