import { MINIMUM, SPLIT_COLUMNS, SUM, WALKED_ROWS } from '../protocol';

/** The library's `walk_trees` for dense rows. A unit is WALKED_ROWS of them. */
@unmanaged
export class WalkTreesJob {
  x: usize;
  rows: usize;
  cols: usize;
  splits: usize;
  splitCount: usize;
  roots: usize;
  trees: usize;
  leaves: usize;
  leafCount: usize;
  width: usize;
  /** MINIMUM, SUM or SINGLE_SUM. */
  reduction: i32;
  scores: usize;
  /** An integer that is set if a link or a column is out of range. */
  fault: usize;
}

/** The low bits of this sum are the integer. Unlike a conversion it has no checks to branch on. */
@inline
function integerAt(address: usize): i32 {
  return <i32>reinterpret<i64>(load<f64>(address) + 6755399441055744.0);
}

/**
 * Takes rows down one tree a level at a time, and leaves the link of each at `links`. The steps of a level neither
 * depend on each other nor branch on a comparison, so the processor overlaps them.
 */
export function descendTree(job: WalkTreesJob, x: usize, rows: usize, root: i32, links: usize): bool {
  const cols = job.cols;
  const splits = job.splits;
  const splitCount = job.splitCount;
  // The rows that have not reached a leaf, each as its place in `links`.
  const walking = links + WALKED_ROWS * 4;
  for (let place: usize = 0; place < rows * 4; place += 4) {
    store<i32>(links + place, root);
    store<usize>(walking + place, place);
  }
  for (let end = root > 0 ? walking + rows * 4 : walking; end > walking;) {
    let kept = walking;
    for (let p = walking; p < end; p += 4) {
      const place = load<usize>(p);
      const number = load<usize>(links + place) - 1;
      if (number >= splitCount) return false;
      const split = splits + number * (SPLIT_COLUMNS * 8);
      const col = <usize>(integerAt(split) - 1);
      if (col >= cols) return false;
      const value = load<f64>(x + (place * cols + col * 4) * 2);
      // 0 for a value within the threshold, 1 beyond it and 2 for NaN.
      const side = <usize>!(value <= load<f64>(split, 8)) + <usize>(value != value);
      const link = integerAt(split + 16 + side * 8);
      store<i32>(links + place, link);
      store<usize>(kept, place);
      kept += <usize>(link > 0) * 4;
    }
    end = kept;
  }
  return true;
}

export function collectLeaves(job: WalkTreesJob, links: usize, rows: usize, scores: usize): bool {
  const stride = job.width * 8;
  const reduction = job.reduction;
  for (let row: usize = 0; row < rows; row++, scores += stride) {
    const leaf = <usize>(-1 - load<i32>(links + row * 4));
    if (leaf >= job.leafCount) return false;
    const votes = job.leaves + leaf * stride;
    for (let col: usize = 0; col < stride; col += 8) {
      const score = load<f64>(scores + col);
      const vote = load<f64>(votes + col);
      if (reduction == MINIMUM) store<f64>(scores + col, min(score, vote));
      else store<f64>(scores + col, reduction == SUM ? score + vote : <f64>(<f32>(score + vote)));
    }
  }
  return true;
}

export function walkTrees(job: WalkTreesJob, first: usize, end: usize, scratch: usize): void {
  for (let top = first * WALKED_ROWS; top < end * WALKED_ROWS; top += WALKED_ROWS) {
    const rows = min(job.rows - top, <usize>WALKED_ROWS);
    const x = job.x + top * job.cols * 8;
    const scores = job.scores + top * job.width * 8;
    const start = job.reduction == MINIMUM ? Infinity : 0;
    for (let cell: usize = 0; cell < rows * job.width; cell++) store<f64>(scores + cell * 8, start);
    for (let tree: usize = 0; tree < job.trees; tree++) {
      const root = integerAt(job.roots + tree * 8);
      if (!descendTree(job, x, rows, root, scratch) || !collectLeaves(job, scratch, rows, scores))
        atomic.store<i32>(job.fault, 1);
    }
  }
}
