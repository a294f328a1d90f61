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
function integerAt(address: usize): i32 {
  return <i32>reinterpret<i64>(load<f64>(address) + 6755399441055744.0);
}

/** A row on its way down: where its cells start, which row it is, and the link that it has reached. */
@unmanaged
class Walker {
  cells: usize;
  row: usize;
  link: i32;
}

/**
 * Takes each walker that is not at a leaf one level down, and counts those that are still not; -1 is a fault. No step
 * branches on a comparison or stores to an address that depends on one, so the processor overlaps the steps.
 */
export function stepDown(job: WalkTreesJob, walkers: usize, end: usize): i32 {
  const cols = job.cols;
  const splits = job.splits;
  const splitCount = job.splitCount;
  let walking = 0;
  for (let p = walkers; p < end; p += offsetof<Walker>()) {
    const walker = changetype<Walker>(p);
    const old = walker.link;
    // All ones at a leaf. Such a walker reads the first split, and keeps its link.
    const arrived = (old - 1) >> 31;
    const number = <usize>((old - 1) & ~arrived);
    if (number >= splitCount) return -1;
    const split = splits + number * (SPLIT_COLUMNS * 8);
    const col = <usize>(integerAt(split) - 1);
    if (col >= cols) return -1;
    const value = load<f64>(walker.cells + col * 8);
    let link = integerAt(split + 16 + <usize>(value > load<f64>(split, 8)) * 8);
    if (value != value) link = integerAt(split + 32);
    link ^= (link ^ old) & arrived;
    walker.link = link;
    walking += <i32>(link > 0);
  }
  return walking;
}

/** Takes rows down one tree, and leaves the link of each at `links`. The walkers follow after those. */
export function descendTree(job: WalkTreesJob, x: usize, rows: usize, root: i32, links: usize): bool {
  const size = offsetof<Walker>();
  const stride = job.cols * 8;
  const walkers = links + WALKED_ROWS * 4;
  for (let row: usize = 0; row < rows; row++) {
    const walker = changetype<Walker>(walkers + row * size);
    walker.cells = x + row * stride;
    walker.row = row;
    walker.link = root;
  }
  for (let end = walkers + rows * size; end > walkers;) {
    const walking = root > 0 ? stepDown(job, walkers, end) : 0;
    if (walking < 0) return false;
    // Those at a leaf are dropped only once they are half of all.
    if (<usize>walking * size * 2 > end - walkers) continue;
    let kept = walkers;
    for (let p = walkers; p < end; p += size) {
      const link = changetype<Walker>(p).link;
      store<i32>(links + changetype<Walker>(p).row * 4, link);
      store<u64>(kept, load<u64>(p));
      changetype<Walker>(kept).link = link;
      kept += <usize>(link > 0) * size;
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
