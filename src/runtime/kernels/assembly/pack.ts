// A packed operand is a sequence of panels. A panel holds 4 lanes (rows of A or columns of B) step by step along the
// depth, so the multiply reads it in sequence. Spare lanes of the last panel repeat a real one; their results are dropped.
import { loadPair, offsetAt } from './vector';

/** Packs lanes of a strided matrix. Strides are in bytes. */
export function packStrided(
  from: usize,
  laneStride: usize,
  stepStride: usize,
  lanes: usize,
  depth: usize,
  to: usize,
): void {
  let lane: usize = 0;
  if (laneStride == 8) {
    lane = lanes & ~3;
    packAdjacentLanes(from, stepStride, lane, depth, to);
  }
  for (; lane < lanes; lane += 4) {
    const last = lanes - 1;
    let p0 = from + lane * laneStride;
    let p1 = from + min(lane + 1, last) * laneStride;
    let p2 = from + min(lane + 2, last) * laneStride;
    let p3 = from + min(lane + 3, last) * laneStride;
    let target = to + lane * depth * 8;
    for (const end = target + depth * 32; target < end; target += 32) {
      v128.store(target, loadPair(p0, p1));
      v128.store(target, loadPair(p2, p3), 16);
      p0 += stepStride;
      p1 += stepStride;
      p2 += stepStride;
      p3 += stepStride;
    }
  }
}

/** Reads along the source's rows, two at a time, so that each cache line on either side is touched once. */
function packAdjacentLanes(from: usize, stepStride: usize, lanes: usize, depth: usize, to: usize): void {
  const panelBytes = depth * 32;
  for (let step: usize = 0; step < depth; step += 2) {
    const paired = step + 1 < depth;
    let source = from + step * stepStride;
    let target = to + step * 32;
    for (const end = source + lanes * 8; source < end; source += 32, target += panelBytes) {
      v128.store(target, v128.load(source));
      v128.store(target, v128.load(source, 16), 16);
      if (paired) {
        v128.store(target, v128.load(source + stepStride), 32);
        v128.store(target, v128.load(source + stepStride, 16), 48);
      }
    }
  }
}

/** Packs the cells at `positions[lane] + taps[step]` of an image: a block of its im2col matrix, which is never built. */
export function packWindows(image: usize, positions: usize, taps: usize, lanes: usize, depth: usize, to: usize): void {
  for (let lane: usize = 0; lane < lanes; lane += 4) {
    const p0 = image + offsetAt(positions, lane);
    const p1 = image + offsetAt(positions, lane + 1);
    const p2 = image + offsetAt(positions, lane + 2);
    const p3 = image + offsetAt(positions, lane + 3);
    if (p1 == p0 + 8 && p3 == p2 + 8) {
      for (let step: usize = 0; step < depth; step++, to += 32) {
        const tap = offsetAt(taps, step);
        v128.store(to, v128.load(p0 + tap));
        v128.store(to, v128.load(p2 + tap), 16);
      }
    } else {
      for (let step: usize = 0; step < depth; step++, to += 32) {
        const tap = offsetAt(taps, step);
        v128.store(to, loadPair(p0 + tap, p1 + tap));
        v128.store(to, loadPair(p2 + tap, p3 + tap), 16);
      }
    }
  }
}
