import { WalkTreesJob } from '../jobs';
import { MINIMUM, NODE_BYTES, SUM, WALKED_ROWS } from '../protocol';

/** Links are offsets among the nodes. Those of a leaf lead to itself. */
@unmanaged
class TreeNode {
  threshold: f64;
  /** The offset of its column in a row. */
  cell: usize;
  atMost: usize;
  above: usize;
  missing: usize;
}

/** A row on its way down: where its cells start, which row it is, and the node that it has reached. */
@unmanaged
class Walker {
  cells: usize;
  row: usize;
  link: usize;
}

/**
 * Takes each walker one level down, and counts those that are still not at a leaf. No step branches on a comparison or
 * stores to an address that depends on one, so the processor overlaps the steps.
 */
export function stepDown(nodes: usize, firstLeaf: usize, walkers: usize, end: usize): usize {
  let walking: usize = 0;
  for (let p = walkers; p < end; p += offsetof<Walker>()) {
    const walker = changetype<Walker>(p);
    const node = changetype<TreeNode>(nodes + walker.link);
    const value = load<f64>(walker.cells + node.cell);
    let link = load<usize>(changetype<usize>(node) + <usize>(value > node.threshold) * 4, offsetof<TreeNode>('atMost'));
    if (value != value) link = node.missing;
    walker.link = link;
    walking += <usize>(link < firstLeaf);
  }
  return walking;
}

/** Takes rows down one tree, and leaves the link of each at `links`. The walkers follow after those. */
export function descendTree(job: WalkTreesJob, x: usize, rows: usize, root: usize, links: usize): void {
  const size = offsetof<Walker>();
  const stride = job.cols * 8;
  const firstLeaf = job.firstLeaf;
  const walkers = links + WALKED_ROWS * 4;
  for (let row: usize = 0; row < rows; row++) {
    const walker = changetype<Walker>(walkers + row * size);
    walker.cells = x + row * stride;
    walker.row = row;
    walker.link = root;
  }
  for (let end = walkers + rows * size; end > walkers;) {
    // Those at a leaf are dropped only once they are half of all.
    if (stepDown(job.nodes, firstLeaf, walkers, end) * size * 2 > end - walkers) continue;
    let kept = walkers;
    for (let p = walkers; p < end; p += size) {
      const link = changetype<Walker>(p).link;
      store<usize>(links + changetype<Walker>(p).row * 4, link);
      store<u64>(kept, load<u64>(p));
      changetype<Walker>(kept).link = link;
      kept += <usize>(link < firstLeaf) * size;
    }
    end = kept;
  }
}

export function collectLeaves(job: WalkTreesJob, links: usize, rows: usize, scores: usize): bool {
  const stride = job.width * 8;
  const reduction = job.reduction;
  const firstLeaf = job.firstLeaf;
  const leafCount = job.leafCount;
  const leaves = job.leaves;
  for (let row: usize = 0; row < rows; row++, scores += stride) {
    const leaf = (load<usize>(links + row * 4) - firstLeaf) / NODE_BYTES;
    if (leaf >= leafCount) return false;
    const votes = leaves + leaf * stride;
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
      descendTree(job, x, rows, load<usize>(job.roots + tree * 4), scratch);
      if (!collectLeaves(job, scratch, rows, scores)) atomic.store<i32>(job.fault, 1);
    }
  }
}
