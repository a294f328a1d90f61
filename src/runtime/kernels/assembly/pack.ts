// A packed operand is a sequence of panels. A panel holds 4 lanes (rows of A or columns of B) step by step along the
// depth, so the multiply reads it in sequence. Spare lanes of the last panel repeat a real one; their results are dropped.
// T is the type of a packed cell.
import { PackJob } from '../jobs';
import { loadPair, offsetAt } from './vector';

export function packPanels(job: PackJob, first: usize, end: usize): void {
  const from = job.from + first * job.laneStride * 32;
  const lanes = min(end * 4, job.lanes) - first * 4;
  packStrided(true, from, job.laneStride * 8, job.stepStride * 8, lanes, job.depth, job.to + first * job.depth * 16);
}

/** Packs lanes of a strided matrix. Strides are in bytes. */
export function packStrided(
  single: bool,
  from: usize,
  laneStride: usize,
  stepStride: usize,
  lanes: usize,
  depth: usize,
  to: usize,
): void {
  const adjacent: usize = laneStride == 8 ? lanes & ~3 : 0;
  if (single) {
    if (adjacent) packAdjacentLanes<f32>(from, stepStride, adjacent, depth, to);
    packLanes<f32>(from, laneStride, stepStride, adjacent, lanes, depth, to);
  } else {
    if (adjacent) packAdjacentLanes<f64>(from, stepStride, adjacent, depth, to);
    packLanes<f64>(from, laneStride, stepStride, adjacent, lanes, depth, to);
  }
}

function packLanes<T>(
  from: usize,
  laneStride: usize,
  stepStride: usize,
  first: usize,
  lanes: usize,
  depth: usize,
  to: usize,
): void {
  for (let lane = first; lane < lanes; lane += 4) {
    const last = lanes - 1;
    const p0 = from + lane * laneStride;
    const p1 = from + min(lane + 1, last) * laneStride;
    const p2 = from + min(lane + 2, last) * laneStride;
    const p3 = from + min(lane + 3, last) * laneStride;
    let target = to + lane * depth * sizeof<T>();
    let p: usize = 0;
    const end = target + depth * stepBytes<T>();
    // Where a lane's cells are neighbours, two steps are read at once and turned in registers.
    const fours: usize = stepStride == 8 ? (depth & ~3) * 8 : 0;
    for (; p < fours; p += 32, target += 4 * stepBytes<T>()) {
      for (const pair of [0, 1]) {
        const l0 = v128.load(p0 + p, pair * 16);
        const l1 = v128.load(p1 + p, pair * 16);
        const l2 = v128.load(p2 + p, pair * 16);
        const l3 = v128.load(p3 + p, pair * 16);
        const at = target + 2 * pair * stepBytes<T>();
        inline.always(storeStep<T>(at, v128.shuffle<f64>(l0, l1, 0, 2), v128.shuffle<f64>(l2, l3, 0, 2)));
        inline.always(
          storeStep<T>(at + stepBytes<T>(), v128.shuffle<f64>(l0, l1, 1, 3), v128.shuffle<f64>(l2, l3, 1, 3)),
        );
      }
    }
    for (; target < end; target += stepBytes<T>(), p += stepStride) {
      inline.always(storeStep<T>(target, loadPair(p0 + p, p1 + p), loadPair(p2 + p, p3 + p)));
    }
  }
}

/** Reads along the source's rows, enough at a time that each cache line on either side is touched once. */
function packAdjacentLanes<T>(from: usize, stepStride: usize, lanes: usize, depth: usize, to: usize): void {
  const panelBytes = depth * stepBytes<T>();
  for (let step: usize = 0; step < depth; step += 4) {
    const bytes = min<usize>(4, depth - step) * stepBytes<T>();
    let source = from + step * stepStride;
    let panel = to + step * stepBytes<T>();
    for (const end = source + lanes * 8; source < end; source += 32, panel += panelBytes) {
      for (let p = source, target = panel; target < panel + bytes; p += stepStride, target += stepBytes<T>()) {
        inline.always(storeStep<T>(target, v128.load(p), v128.load(p, 16)));
      }
    }
  }
}

/** Packs the cells at `positions[lane] + taps[step]` of an image: a block of its im2col matrix, which is never built. */
export function packWindows(
  single: bool,
  image: usize,
  positions: usize,
  taps: usize,
  lanes: usize,
  depth: usize,
  to: usize,
): void {
  for (let lane: usize = 0; lane < lanes; lane += 4) {
    if (single) packWindowPanel<f32>(image, positions + lane * 4, taps, depth, to + lane * depth * 4);
    else packWindowPanel<f64>(image, positions + lane * 4, taps, depth, to + lane * depth * 8);
  }
}

function packWindowPanel<T>(image: usize, positions: usize, taps: usize, depth: usize, to: usize): void {
  const p0 = image + offsetAt(positions, 0);
  const p1 = image + offsetAt(positions, 1);
  const p2 = image + offsetAt(positions, 2);
  const p3 = image + offsetAt(positions, 3);
  if (p1 == p0 + 8 && p3 == p2 + 8) {
    for (let step: usize = 0; step < depth; step++, to += stepBytes<T>()) {
      const tap = offsetAt(taps, step);
      inline.always(storeStep<T>(to, v128.load(p0 + tap), v128.load(p2 + tap)));
    }
  } else {
    for (let step: usize = 0; step < depth; step++, to += stepBytes<T>()) {
      const tap = offsetAt(taps, step);
      inline.always(storeStep<T>(to, loadPair(p0 + tap, p1 + tap), loadPair(p2 + tap, p3 + tap)));
    }
  }
}

function stepBytes<T>(): usize {
  return 4 * sizeof<T>();
}

function storeStep<T>(to: usize, left: v128, right: v128): void {
  if (sizeof<T>() == 4) {
    v128.store64_lane(to, f32x4.demote_f64x2_zero(left), 0);
    v128.store64_lane(to, f32x4.demote_f64x2_zero(right), 0, 8);
  } else {
    v128.store(to, left);
    v128.store(to, right, 16);
  }
}
