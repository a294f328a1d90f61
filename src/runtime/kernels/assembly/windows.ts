import { PadJob, PerChannelJob, SlideJob } from '../jobs';
import { AVERAGE, MAXIMUM, POSITION_GROUP, WEIGHTED_SUM } from '../protocol';
import { copyRun, fillRun, loadPair, multiplyAdd, offsetAt, storeEight } from './vector';

export function padChannels(job: PadJob, first: usize, end: usize): void {
  const border = job.op == MAXIMUM ? -Infinity : 0;
  for (let channel = first; channel < end; channel++) {
    const origin = job.to + channel * job.paddedCells * 8;
    let written = origin;
    for (let row: usize = 0; row < job.rows; row++) {
      const target = origin + offsetAt(job.rowOffsets, row);
      fillRun(written, target, border);
      copyRun(job.from + (channel * job.rows + row) * job.width * 8, target, job.width);
      written = target + job.width * 8;
    }
    fillRun(written, origin + job.paddedCells * 8, border);
  }
}

/** A unit is POSITION_GROUP neighbouring cells of one output channel. */
export function slideWindows(job: SlideJob, first: usize, end: usize, spare: usize): void {
  const unitsPerChannel = (job.outputCells + POSITION_GROUP - 1) / POSITION_GROUP;
  for (let channel = first / unitsPerChannel; channel * unitsPerChannel < end; channel++) {
    const image = job.from + (channel / job.filtersPerGroup) * job.groupCells * 8;
    const weights = job.weights + (channel % job.filters) * job.tapCount * 8;
    const origin = channel * unitsPerChannel;
    const stop = min(end - origin, unitsPerChannel) * POSITION_GROUP;
    for (let cell = (max(first, origin) - origin) * POSITION_GROUP; cell < stop; cell += POSITION_GROUP) {
      const target = job.to + (channel * job.outputCells + cell) * 8;
      const positions = job.positions + cell * 4;
      const twoGroups = cell + 2 * POSITION_GROUP <= min(stop, job.outputCells);
      if (job.op == WEIGHTED_SUM && twoGroups && isRun(positions) && isRun(positions + POSITION_GROUP * 4)) {
        weighRuns(job, image + offsetAt(positions, 0), image + offsetAt(positions, POSITION_GROUP), weights, target);
        cell += POSITION_GROUP;
        continue;
      }
      const whole = cell + POSITION_GROUP <= job.outputCells;
      reduceWindows(job, image, positions, weights, whole ? target : spare);
      if (!whole) copyRun(spare, target, job.outputCells - cell);
    }
  }
}

/** Whether a group's windows start at neighbouring cells. Positions ascend. */
function isRun(positions: usize): bool {
  return offsetAt(positions, POSITION_GROUP - 1) - offsetAt(positions, 0) == (POSITION_GROUP - 1) * 8;
}

/** The usual depthwise convolution: two runs of 8 windows give enough independent sums to hide the latency. */
export function weighRuns(job: SlideJob, first: usize, second: usize, weights: usize, to: usize): void {
  let s0 = f64x2.splat(0);
  let s1 = s0;
  let s2 = s0;
  let s3 = s0;
  let s4 = s0;
  let s5 = s0;
  let s6 = s0;
  let s7 = s0;
  const end = job.taps + job.tapCount * 4;
  for (let tap = job.taps; tap < end; tap += 4, weights += 8) {
    const weight = v128.load64_splat(weights);
    const p = first + offsetAt(tap, 0);
    const q = p + (second - first);
    s0 = multiplyAdd(weight, v128.load(p), s0);
    s1 = multiplyAdd(weight, v128.load(p, 16), s1);
    s2 = multiplyAdd(weight, v128.load(p, 32), s2);
    s3 = multiplyAdd(weight, v128.load(p, 48), s3);
    s4 = multiplyAdd(weight, v128.load(q), s4);
    s5 = multiplyAdd(weight, v128.load(q, 16), s5);
    s6 = multiplyAdd(weight, v128.load(q, 32), s6);
    s7 = multiplyAdd(weight, v128.load(q, 48), s7);
  }
  storeEight(to, s0, s1, s2, s3);
  storeEight(to + 64, s4, s5, s6, s7);
}

export function reduceWindows(job: SlideJob, image: usize, positions: usize, weights: usize, to: usize): void {
  const op = job.op;
  const taps = job.taps;
  const tapCount = job.tapCount;
  const p0 = image + offsetAt(positions, 0);
  const p1 = image + offsetAt(positions, 1);
  const p2 = image + offsetAt(positions, 2);
  const p3 = image + offsetAt(positions, 3);
  const p4 = image + offsetAt(positions, 4);
  const p5 = image + offsetAt(positions, 5);
  const p6 = image + offsetAt(positions, 6);
  const p7 = image + offsetAt(positions, 7);
  const adjacent = p1 == p0 + 8 && p3 == p2 + 8 && p5 == p4 + 8 && p7 == p6 + 8;
  let s0 = f64x2.splat(op == MAXIMUM ? -Infinity : 0);
  let s1 = s0;
  let s2 = s0;
  let s3 = s0;
  for (let t: usize = 0; t < tapCount; t++) {
    const tap = offsetAt(taps, t);
    let v0: v128, v1: v128, v2: v128, v3: v128;
    if (adjacent) {
      v0 = v128.load(p0 + tap);
      v1 = v128.load(p2 + tap);
      v2 = v128.load(p4 + tap);
      v3 = v128.load(p6 + tap);
    } else {
      v0 = loadPair(p0 + tap, p1 + tap);
      v1 = loadPair(p2 + tap, p3 + tap);
      v2 = loadPair(p4 + tap, p5 + tap);
      v3 = loadPair(p6 + tap, p7 + tap);
    }
    if (op == WEIGHTED_SUM) {
      const weight = v128.load64_splat(weights + t * 8);
      s0 = multiplyAdd(weight, v0, s0);
      s1 = multiplyAdd(weight, v1, s1);
      s2 = multiplyAdd(weight, v2, s2);
      s3 = multiplyAdd(weight, v3, s3);
    } else if (op == MAXIMUM) {
      s0 = f64x2.max(s0, v0);
      s1 = f64x2.max(s1, v1);
      s2 = f64x2.max(s2, v2);
      s3 = f64x2.max(s3, v3);
    } else {
      s0 = f64x2.add(s0, v0);
      s1 = f64x2.add(s1, v1);
      s2 = f64x2.add(s2, v2);
      s3 = f64x2.add(s3, v3);
    }
  }
  if (op == AVERAGE) {
    const count = f64x2.splat(<f64>tapCount);
    s0 = f64x2.div(s0, count);
    s1 = f64x2.div(s1, count);
    s2 = f64x2.div(s2, count);
    s3 = f64x2.div(s3, count);
  }
  storeEight(to, s0, s1, s2, s3);
}

export function applyPerChannel(job: PerChannelJob, first: usize, end: usize): void {
  const bytes = job.channelCells * 8;
  for (let unit = first; unit < end; unit++) {
    // One formula serves both, exactly: x * 1 is x, and x + -0 is x.
    const value = load<f64>(job.values + (unit % job.channels) * 8);
    const scale = f64x2.splat(job.multiplies ? value : 1);
    const shift = f64x2.splat(job.multiplies ? -0.0 : value);
    const from = job.from + unit * bytes;
    const to = job.to + unit * bytes;
    let p: usize = 0;
    for (; p + 8 < bytes; p += 16) v128.store(to + p, multiplyAdd(v128.load(from + p), scale, shift));
    if (p < bytes) v128.store64_lane(to + p, multiplyAdd(v128.load64_zero(from + p), scale, shift), 0);
  }
}
