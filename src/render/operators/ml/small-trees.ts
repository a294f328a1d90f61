// The tables of `walk_trees`, laid out again as `walk_small_trees` needs them.
import { limits } from '../../../onnx/limits.ts';

export const SPLIT_COLUMNS = 5;

/** Testing all the splits of a larger tree costs one machine more than a walk does. */
const MOST_LEAVES = 256;
/** How many times the given leaves the new table may have, with its copies of shared subtrees and its spare rows. */
const MOST_GROWTH = 4;
/** Below this no sum overflows float32, and a product spreads no NaN or Inf. */
const LARGEST_TOTAL = 1e38;

/** Row-major. A link is n for row n of `splits`, and -n for row n of `leaves`. */
export interface TreeTables {
  readonly splits: readonly number[];
  readonly roots: readonly number[];
  readonly leaves: Float64Array;
}

/** A split with two ways, of which NaN takes one. */
interface Fork {
  readonly feature: number;
  readonly threshold: number;
  readonly left: number;
  readonly right: number;
  readonly missingGoesLeft: boolean;
}

function forkAt(splits: readonly number[], link: number): Fork | undefined {
  const [feature, threshold, left, right, missing] = splits.slice((link - 1) * SPLIT_COLUMNS, link * SPLIT_COLUMNS);
  if (missing === left || missing === right)
    return { feature, threshold, left, right, missingGoesLeft: missing === left };
  return left === right ? { feature, threshold: Infinity, left, right: missing, missingGoesLeft: false } : undefined;
}

/** The number of leaves below a link, or Infinity if they are too many or a split has three ways. */
function leafCount(splits: readonly number[], root: number): number {
  const open = [root];
  let count = 0;
  while (open.length > 0) {
    const link = open.pop()!;
    if (link < 0) {
      count++;
      continue;
    }
    const fork = forkAt(splits, link);
    if (!fork || count + open.push(fork.left, fork.right) > MOST_LEAVES) return Infinity;
  }
  return count;
}

/** Undefined unless `walk_small_trees` can take these trees, whose leaves have `width` votes each. */
export function asSmallTrees(given: TreeTables, width: number): TreeTables | undefined {
  const size = given.roots.reduce(
    (most, root) => (most > MOST_LEAVES ? most : Math.max(most, leafCount(given.splits, root))),
    1,
  );
  const rows = size * given.roots.length;
  if (size === 1 || rows * width > Math.min(MOST_GROWTH * given.leaves.length, limits.impliedElements))
    return undefined;

  const splits = Array.from({ length: rows * SPLIT_COLUMNS }, (_, i): number => (i % SPLIT_COLUMNS === 0 ? 1 : 0));
  const leaves = new Float64Array(rows * width);
  let placed = 0;
  const place = (link: number): number => {
    if (link < 0) {
      leaves.set(given.leaves.subarray((-link - 1) * width, -link * width), placed * width);
      return -++placed;
    }
    const { feature, threshold, missingGoesLeft, ...fork } = forkAt(given.splits, link)!;
    const left = place(fork.left);
    const row = placed;
    const right = place(fork.right);
    const cells = [feature, threshold, left, right, missingGoesLeft ? left : right];
    cells.forEach((cell, i) => (splits[(row - 1) * SPLIT_COLUMNS + i] = cell));
    return row;
  };
  const roots = given.roots.map((root, tree) => {
    placed = tree * size;
    return place(root);
  });
  return leaves.reduce((total, vote) => total + Math.abs(vote), 0) < LARGEST_TOTAL
    ? { splits, roots, leaves }
    : undefined;
}
