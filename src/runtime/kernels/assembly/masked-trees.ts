/**
 * The library's `walk_trees` for MASKED_ROWS rows at once, with a bit for each: row r is bit r / 32 of byte r % 32 of a
 * mask. No row walks. Every split of a tree is applied to all the rows, which costs one selection of bits.
 * ../masked-forest.ts lays out the plan, and says what the masks mean.
 */
import { MaskedTreesJob } from '../jobs';
import { MASK_BYTES, MASKED_ROWS, MINIMUM, MOST_MASKED_LEAVES, SUM } from '../protocol';

/** Addresses are offsets into the plan, or from the first mask of the tests. */
@unmanaged
class Feature {
  /** A value's cell in the grid is (value - low) * scale. */
  low: f64;
  scale: f64;
  lastCell: i32;
  /** For each cell, the offset of its first threshold. */
  grid: usize;
  thresholds: usize;
  /** Half the bytes of the thresholds that the fullest cell has to search. */
  reach: usize;
  /** The offset of its column in a row. */
  cell: usize;
  /** Masks: that of the lowest bin, of the bin of 0, and of NaN, which follows the highest. */
  first: usize;
  zero: usize;
  missing: usize;
}

@unmanaged
class Tree {
  /** Four 16-bit numbers each: the first leaf below it, the end of its leaves, the first on its upper side, its test. */
  splits: usize;
  leafCount: usize;
  /** For each target that it has votes for: the target's offset in the scores, and that of its votes. */
  targets: usize;
  targetCount: usize;
}

/** The steps of the hot loops. They are methods because only those can be marked for inlining in valid TypeScript. */
class Step {
  /** The offset of the mask of a value's bin. NaN is in the lowest. */
  @inline static binOf(plan: usize, feature: Feature, value: f64): usize {
    const cell = max(0, min(feature.lastCell, <i32>((value - feature.low) * feature.scale)));
    const thresholds = plan + feature.thresholds;
    let at = load<usize>(plan + feature.grid + <usize>cell * 4);
    for (let step = feature.reach; step >= 8; step >>= 1)
      at += step & <usize>-(<i32>(load<f64>(thresholds + at + step - 8) < value));
    return select<usize>(feature.first + at * (MASK_BYTES / 8), feature.missing, value == value);
  }

  @inline static flip(mask: usize, row: usize): void {
    store<u8>(mask + (row & 31), <i32>load<u8>(mask + (row & 31)) ^ (1 << (<i32>(row >> 5))));
  }

  @inline static swapBits(lower: usize, apart: i32, kept: v128): void {
    const upper = lower + <usize>apart * MASK_BYTES;
    const a = v128.load(lower);
    const b = v128.load(upper);
    const moved = v128.and(v128.xor(i32x4.shr_u(a, apart), b), kept);
    v128.store(lower, v128.xor(a, i32x4.shl(moved, apart)));
    v128.store(upper, v128.xor(b, moved));
  }

  @inline static votesOfPair(votes: usize, codes: usize): v128 {
    return v128.load_lane<u64>(votes + load<u16>(codes, 2), v128.load_zero<u64>(votes + load<u16>(codes)), 1);
  }
}

/** As `binOf`, for two rows at a time and without a branch on their values. */
export function binColumn(plan: usize, feature: Feature, x: usize, stride: usize, rows: usize, tests: usize): void {
  const low = f64x2.splat(feature.low);
  const scale = f64x2.splat(feature.scale);
  const lastCell = f64x2.splat(feature.lastCell);
  const grid = plan + feature.grid;
  const thresholds = plan + feature.thresholds;
  const reach = feature.reach;
  const first = tests + feature.first;
  let row: usize = 0;
  for (; row + 2 <= rows; row += 2, x += 2 * stride) {
    const values = v128.load_lane<u64>(x + stride, v128.load_zero<u64>(x), 1);
    if (v128.any_true(f64x2.ne(values, values))) {
      Step.flip(tests + Step.binOf(plan, feature, load<f64>(x)), row);
      Step.flip(tests + Step.binOf(plan, feature, load<f64>(x + stride)), row + 1);
      continue;
    }
    const place = f64x2.pmin(lastCell, f64x2.pmax(f64x2.splat(0), f64x2.mul(f64x2.sub(values, low), scale)));
    // Beside 2^52, a whole number is the low word of the double.
    const cells = f64x2.add(f64x2.trunc(place), f64x2.splat(4503599627370496));
    let a = load<usize>(grid + <usize>i32x4.extract_lane(cells, 0) * 4);
    let b = load<usize>(grid + <usize>i32x4.extract_lane(cells, 2) * 4);
    for (let step = reach; step >= 8; step >>= 1) {
      const next = thresholds + step - 8;
      const isAbove = f64x2.lt(v128.load_lane<u64>(next + b, v128.load_zero<u64>(next + a), 1), values);
      a += step & i32x4.extract_lane(isAbove, 0);
      b += step & i32x4.extract_lane(isAbove, 2);
    }
    Step.flip(first + a * (MASK_BYTES / 8), row);
    Step.flip(first + b * (MASK_BYTES / 8), row + 1);
  }
  if (row < rows) Step.flip(tests + Step.binOf(plan, feature, load<f64>(x)), row);
}

/** Every row starts in the bin of 0, and an entry moves it. */
export function binEntries(job: MaskedTreesJob, top: usize, rows: usize, tests: usize): void {
  const plan = job.plan;
  for (let i: usize = 0; i < job.featureCount; i++)
    memory.fill(tests + changetype<Feature>(plan + job.features + i * offsetof<Feature>()).zero, 255, MASK_BYTES);
  const first = load<usize>(job.rowStarts);
  for (let row: usize = 0; row < rows; row++) {
    const end = load<usize>(job.rowStarts + (top + row) * 4, 4) - first;
    for (let p = load<usize>(job.rowStarts + (top + row) * 4) - first; p < end; p++) {
      const offset = load<usize>(plan + job.featureOfColumn + load<usize>(job.columns + p * 4) * 4);
      if (offset == 0) continue;
      const feature = changetype<Feature>(plan + offset);
      Step.flip(tests + feature.zero, row);
      Step.flip(tests + Step.binOf(plan, feature, load<f64>(job.x + p * 8)), row);
    }
  }
}

/** Turns the mask of each bin into that of the rows in it or above it, and adds NaN where a test sends it up. */
export function completeTests(job: MaskedTreesJob, tests: usize): void {
  for (let i: usize = 0; i < job.featureCount; i++) {
    const feature = changetype<Feature>(job.plan + job.features + i * offsetof<Feature>());
    let low = i32x4.splat(0);
    let high = low;
    const lowest = tests + feature.first;
    for (let mask = tests + feature.missing - MASK_BYTES; mask > lowest; mask -= MASK_BYTES) {
      v128.store(mask, (low = v128.or(low, v128.load(mask))));
      v128.store(mask, (high = v128.or(high, v128.load(mask, 16))), 16);
    }
  }
  const end = job.plan + job.unions + job.unionCount * 12;
  for (let union = job.plan + job.unions; union < end; union += 12) {
    const to = tests + load<usize>(union);
    const a = tests + load<usize>(union, 4);
    const b = tests + load<usize>(union, 8);
    v128.store(to, v128.or(v128.load(a), v128.load(b)));
    v128.store(to, v128.or(v128.load(a, 16), v128.load(b, 16)), 16);
  }
}

/** Mask j of `bounds` gets the rows that end in leaf j or a later one. */
export function applySplits(splits: usize, leafCount: usize, tests: usize, bounds: usize): void {
  v128.store(bounds + leafCount * MASK_BYTES, i32x4.splat(0));
  v128.store(bounds + leafCount * MASK_BYTES, i32x4.splat(0), 16);
  for (let p = splits, end = splits + (leafCount - 1) * 8; p < end; p += 8) {
    const from = bounds + <usize>load<u16>(p) * MASK_BYTES;
    const beyond = bounds + <usize>load<u16>(p, 2) * MASK_BYTES;
    const to = bounds + <usize>load<u16>(p, 4) * MASK_BYTES;
    const test = tests + <usize>load<u16>(p, 6) * MASK_BYTES;
    v128.store(to, v128.bitselect(v128.load(from), v128.load(beyond), v128.load(test)));
    v128.store(to, v128.bitselect(v128.load(from, 16), v128.load(beyond, 16), v128.load(test, 16)), 16);
  }
}

/** Eight masks, one for each bit of a number, become that number's byte for each row. */
export function transposeBits(masks: usize): void {
  for (let half = masks; half < masks + MASK_BYTES; half += 16) {
    for (const i of [0, 2, 4, 6]) {
      Step.swapBits(half + i * MASK_BYTES, 1, i8x16.splat(0x55));
    }
    for (const i of [0, 1, 4, 5]) {
      Step.swapBits(half + i * MASK_BYTES, 2, i8x16.splat(0x33));
    }
    for (const i of [0, 1, 2, 3]) {
      Step.swapBits(half + i * MASK_BYTES, 4, i8x16.splat(0x0f));
    }
  }
}

/**
 * Writes the Gray code of each row's leaf, as 16 bits after the sixteen masks at `bits`. From one leaf to the next, only
 * the bit of j's lowest one changes, so each bound is used once.
 */
export function numberLeaves(leafCount: usize, bounds: usize, bits: usize): void {
  const bitCount: usize = leafCount > 256 ? 16 : 8;
  const end = bounds + leafCount * MASK_BYTES;
  for (let bit: usize = 0; bit < bitCount; bit++) {
    let low = i32x4.splat(0);
    let high = low;
    const step = (<usize>MASK_BYTES) << bit;
    for (let mask = bounds + step; mask < end; mask += 2 * step) {
      low = v128.xor(low, v128.load(mask));
      high = v128.xor(high, v128.load(mask, 16));
    }
    v128.store(bits + bit * MASK_BYTES, low);
    v128.store(bits + bit * MASK_BYTES, high, 16);
  }
  transposeBits(bits);
  if (bitCount == 16) transposeBits(bits + MASKED_ROWS);
  for (let row: usize = 0; row < <usize>MASKED_ROWS; row += 16) {
    const low = v128.load(bits + row);
    const high = bitCount == 16 ? v128.load(bits + row, MASKED_ROWS) : i32x4.splat(0);
    // The codes are stored as offsets of doubles.
    const first = i8x16.shuffle(low, high, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
    const second = i8x16.shuffle(low, high, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31);
    v128.store(bits + 2 * row, i16x8.shl(first, 3), 2 * MASKED_ROWS);
    v128.store(bits + 2 * row, i16x8.shl(second, 3), 2 * MASKED_ROWS + 16);
  }
}

export function addVotes(reduction: i32, votes: usize, codes: usize, scores: usize): void {
  const end = scores + MASKED_ROWS * 8;
  if (reduction == MINIMUM) {
    for (; scores < end; scores += 16, codes += 4)
      v128.store(scores, f64x2.min(v128.load(scores), Step.votesOfPair(votes, codes)));
    return;
  }
  for (; scores < end; scores += 64, codes += 16) {
    for (const i of [0, 1, 2, 3]) {
      const sum = f64x2.add(v128.load(scores + i * 16), Step.votesOfPair(votes, codes + i * 4));
      if (reduction == SUM) v128.store(scores + i * 16, sum);
      else v128.store(scores + i * 16, f64x2.promote_low_f32x4(f32x4.demote_f64x2_zero(sum)));
    }
  }
}

export function scoreMasked(job: MaskedTreesJob, first: usize, end: usize, scratch: usize): void {
  const plan = job.plan;
  const width = job.width;
  const bits = scratch;
  const bounds = bits + 4 * MASKED_ROWS;
  const scores = bounds + (MOST_MASKED_LEAVES + 1) * MASK_BYTES;
  const tests = scores + width * MASKED_ROWS * 8;
  memory.fill(bounds, 255, MASK_BYTES);
  for (let top = first * MASKED_ROWS; top < end * MASKED_ROWS; top += MASKED_ROWS) {
    const rows = min(job.rows - top, <usize>MASKED_ROWS);
    memory.fill(tests, 0, job.testCount * MASK_BYTES);
    if (job.rowStarts != 0) binEntries(job, top, rows, tests);
    for (let i: usize = 0; job.rowStarts == 0 && i < job.featureCount; i++) {
      const feature = changetype<Feature>(plan + job.features + i * offsetof<Feature>());
      binColumn(plan, feature, job.x + top * job.cols * 8 + feature.cell, job.cols * 8, rows, tests);
    }
    completeTests(job, tests);

    // The scores of a target lie together while the trees add to them.
    const results = job.scores + top * width * 8;
    memory.fill(scores, 0, width * MASKED_ROWS * 8);
    for (let row: usize = 0; row < rows; row++)
      for (let col: usize = 0; col < width; col++)
        store<f64>(scores + (col * MASKED_ROWS + row) * 8, load<f64>(results + (row * width + col) * 8));
    for (let i: usize = 0; i < job.treeCount; i++) {
      const tree = changetype<Tree>(plan + job.trees + i * offsetof<Tree>());
      applySplits(plan + tree.splits, tree.leafCount, tests, bounds);
      numberLeaves(tree.leafCount, bounds, bits);
      for (let k: usize = 0; k < tree.targetCount; k++) {
        const target = plan + tree.targets + k * 8;
        addVotes(job.reduction, plan + load<usize>(target, 4), bits + 2 * MASKED_ROWS, scores + load<usize>(target));
      }
    }
    for (let row: usize = 0; row < rows; row++)
      for (let col: usize = 0; col < width; col++)
        store<f64>(results + (row * width + col) * 8, load<f64>(scores + (col * MASKED_ROWS + row) * 8));
  }
}
