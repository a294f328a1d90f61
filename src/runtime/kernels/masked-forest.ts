/**
 * A forest as assembly/masked-trees.ts scores it, with a bit for each row.
 *
 * A feature's thresholds cut its values into bins, and a test is the mask of the rows in or above a bin. A tree's leaves are
 * numbered from its lower side to its upper one, and bound j is the mask of the rows that end in leaf j or later. A split
 * over the leaves from a to c, whose upper side begins at b, gives bound b: it is bound a where the test holds, and bound c
 * elsewhere. So each tree takes one step a split, for all the rows together.
 */
import { MASK_BYTES, MASKED_ROWS, MOST_MASKED_LEAVES, SCRATCH_BYTES, SPLIT_COLUMNS } from './protocol.ts';

/** With more splits in the average tree, walking each row down is quicker. */
const MOST_AVERAGE_SPLITS = 1500;
const MOST_TARGETS = 64;
const MOST_PLAN_BYTES = 2 ** 27;
const GRID_CELLS_A_THRESHOLD = 8;

export interface ForestTables {
  readonly splits: Float64Array;
  readonly roots: Float64Array;
  readonly leaves: Float64Array;
  /** Of the samples, and of the leaves. */
  readonly cols: number;
  readonly width: number;
  /** The vote that changes no score. */
  readonly neutral: number;
}

/** Trees whose tests fit the scratch together. These are fields of `MaskedTreesJob`. */
interface Stage {
  readonly features: number;
  readonly featureCount: number;
  readonly featureOfColumn: number;
  readonly unions: number;
  readonly unionCount: number;
  readonly testCount: number;
  readonly trees: number;
  readonly treeCount: number;
}

export interface MaskedForest {
  readonly plan: Float64Array;
  readonly stages: readonly Stage[];
  /** The splits of all trees, and the leaves' tables that they add from. */
  readonly steps: { readonly splits: number; readonly votes: number };
}

/** Where NaN goes. `ONLY` tests for nothing else. */
const [DOWN, UP, ONLY] = [0, 1, 2];

interface Tree {
  /** Five numbers each, every one after its parent: a, c, b, its row in the table of splits, and where NaN goes. */
  readonly splits: number[];
  /** Rows of the table of leaves. */
  readonly leaves: number[];
}

/** Subtrees that are shared are written out. Undefined if a link or a column is out of range, or the tree is too large. */
function unfolded({ splits, leaves, cols, width }: ForestTables, root: number): Tree | undefined {
  const levels: number[][] = [];
  const order: number[] = [];
  function add(link: number, depth: number, isWithoutNaN = false): boolean {
    if (!Number.isInteger(link) || depth > 256 || order.length === MOST_MASKED_LEAVES) return false;
    if (link < 0) return order.push(-link - 1) > 0 && -link * width <= leaves.length;
    const at = (link - 1) * SPLIT_COLUMNS;
    const column = splits[at];
    if (!(Number.isInteger(column) && column >= 1 && column <= cols) || Number.isNaN(splits[at + 1])) return false;
    const missing = splits[at + 4];
    const way = isWithoutNaN || missing === splits[at + 2] ? DOWN : missing === splits[at + 3] ? UP : ONLY;
    const first = order.length;
    if (!add(way === ONLY ? link : splits[at + 2], depth + 1, way === ONLY)) return false;
    const middle = order.length;
    if (!add(way === ONLY ? missing : splits[at + 3], depth + 1)) return false;
    (levels[depth] ??= []).push(first, order.length, middle, at, way);
    return true;
  }
  // By levels, a split seldom has to wait for the one before it.
  return add(root, 0) ? { splits: ([] as number[]).concat(...levels), leaves: order } : undefined;
}

/** Offset 0 stands for nothing. */
class PlanWriter {
  bytes = 8;
  readonly #pieces: (readonly [number, Uint8Array])[] = [];

  add(numbers: Float64Array | Int32Array | Uint16Array): number {
    const at = this.bytes;
    this.#pieces.push([at, new Uint8Array(numbers.buffer, numbers.byteOffset, numbers.byteLength)]);
    this.bytes += 8 * Math.ceil(numbers.byteLength / 8);
    return at;
  }

  finish(): Float64Array {
    const plan = new Uint8Array(this.bytes);
    for (const [at, piece] of this.#pieces) plan.set(piece, at);
    return new Float64Array(plan.buffer);
  }
}

/** How many of the sorted numbers are below `value`. */
function rankOf(sorted: Float64Array, value: number): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** As `Feature` has them. An even grid over the thresholds leaves only a few of them to search. */
function featureFields(writer: PlanWriter, column: number, thresholds: Float64Array, first: number): number[] {
  const lastCell = GRID_CELLS_A_THRESHOLD * thresholds.length;
  const spread = lastCell / (thresholds.at(-1)! - thresholds[0]);
  const [low, scale] = spread > 0 && spread < Infinity ? [thresholds[0], spread] : [0, 0];
  const grid = new Int32Array(lastCell + 2);
  for (const threshold of thresholds) grid[Math.min(lastCell, Math.trunc((threshold - low) * scale) || 0) + 1] += 8;
  const reach = 2 ** Math.floor(Math.log2(grid.reduce((most, bytes) => Math.max(most, bytes))));
  for (let cell = 1; cell < grid.length; cell++) grid[cell] += grid[cell - 1];
  const padded = new Float64Array(thresholds.length + reach / 4).fill(Infinity);
  padded.set(thresholds);
  const masks = [0, rankOf(thresholds, 0), thresholds.length + 1].map((bin) => (first + bin) * MASK_BYTES);
  const doubles = new Int32Array(Float64Array.of(low, scale).buffer);
  return [...doubles, lastCell, writer.add(grid), writer.add(padded), reach, 8 * (column - 1), ...masks];
}

/** As `Tree` has them. `testOf` gives the mask of a split. */
function treeFields(
  writer: PlanWriter,
  tables: ForestTables,
  tree: Tree,
  testOf: (at: number, way: number) => number,
): number[] {
  const { leaves, width, neutral } = tables;
  const splits = new Uint16Array((tree.splits.length / 5) * 4);
  for (let from = 0, to = 0; to < splits.length; from += 5, to += 4) {
    for (let i = 0; i < 3; i++) splits[to + i] = tree.splits[from + i];
    splits[to + 3] = testOf(tree.splits[from + 3], tree.splits[from + 4]);
  }
  const targets: number[] = [];
  for (let target = 0; target < width; target++) {
    if (tree.leaves.every((leaf) => leaves[leaf * width + target] === neutral)) continue;
    const votes = new Float64Array(2 ** Math.ceil(Math.log2(tree.leaves.length)));
    tree.leaves.forEach((leaf, i) => (votes[i ^ (i >> 1)] = leaves[leaf * width + target]));
    targets.push(target * MASKED_ROWS * 8, writer.add(votes));
  }
  return [writer.add(splits), tree.leaves.length, writer.add(Int32Array.from(targets)), targets.length / 2];
}

/** The thresholds of some trees by their columns, each with whether some split sends NaN up there. */
class Tests {
  readonly byColumn = new Map<number, Map<number, boolean>>();
  count = 0;

  add({ splits }: ForestTables, tree: Tree): void {
    for (let i = 0; i < tree.splits.length; i += 5) {
      const at = tree.splits[i + 3];
      let own = this.byColumn.get(splits[at]);
      if (!own) [own, this.count] = [this.byColumn.set(splits[at], new Map()).get(splits[at])!, this.count + 2];
      const [known, isUp] = [own.get(splits[at + 1]), tree.splits[i + 4] === UP];
      if (known || (known === false && !isUp)) continue;
      own.set(splits[at + 1], isUp);
      this.count += Number(known === undefined) + Number(isUp);
    }
  }
}

function stageOf(writer: PlanWriter, tables: ForestTables, trees: readonly Tree[], tests: Tests): Stage {
  const features: number[] = [];
  const unions: number[] = [];
  const masks = new Map<number, { thresholds: Float64Array; first: number; withNaN: Int32Array }>();
  let count = 0;
  for (const [column, own] of tests.byColumn) {
    const thresholds = Float64Array.from(own.keys()).sort();
    const [first, missing, withNaN] = [count, count + thresholds.length + 1, new Int32Array(thresholds.length)];
    count = missing + 1;
    thresholds.forEach((threshold, i) => {
      if (own.get(threshold)) unions.push((withNaN[i] = count++), first + i + 1, missing);
    });
    masks.set(column, { thresholds, first, withNaN });
    features.push(...featureFields(writer, column, thresholds, first));
  }
  function testOf(at: number, way: number): number {
    const { thresholds, first, withNaN } = masks.get(tables.splits[at])!;
    const rank = way === ONLY ? thresholds.length : rankOf(thresholds, tables.splits[at + 1]);
    return way === UP ? withNaN[rank] : first + rank + 1;
  }
  const start = writer.add(Int32Array.from(features));
  const featureOfColumn = new Int32Array(tables.cols);
  [...masks.keys()].forEach(
    (column, i) => (featureOfColumn[column - 1] = start + (4 * i * features.length) / masks.size),
  );
  return {
    features: start,
    featureCount: masks.size,
    featureOfColumn: writer.add(featureOfColumn),
    unions: writer.add(Int32Array.from(unions, (mask) => mask * MASK_BYTES)),
    unionCount: unions.length / 3,
    testCount: count,
    trees: writer.add(Int32Array.from(trees.flatMap((tree) => treeFields(writer, tables, tree, testOf)))),
    treeCount: trees.length,
  };
}

/** Undefined for a forest that is faulty, or that is better walked. */
export function maskedForest(tables: ForestTables): MaskedForest | undefined {
  const { roots, width } = tables;
  if (width > MOST_TARGETS || tables.splits.length / SPLIT_COLUMNS > MOST_AVERAGE_SPLITS * roots.length)
    return undefined;
  const room = (SCRATCH_BYTES - (4 + 8 * width) * MASKED_ROWS) / MASK_BYTES - (MOST_MASKED_LEAVES + 1);
  const writer = new PlanWriter();
  const stages: Stage[] = [];
  let [trees, tests, splits] = [[] as Tree[], new Tests(), 0];
  for (const root of roots) {
    const tree = unfolded(tables, root);
    // A split adds at most a feature's two masks and two of its own.
    const most = Math.min(4 * (tree?.leaves.length ?? 0), 2 * ((tree?.leaves.length ?? 0) + tables.cols));
    if (!tree || most > room || writer.bytes > MOST_PLAN_BYTES) return undefined;
    if (tests.count + most > room) {
      stages.push(stageOf(writer, tables, trees, tests));
      [trees, tests] = [[], new Tests()];
    }
    trees.push(tree);
    tests.add(tables, tree);
    splits += tree.leaves.length - 1;
  }
  stages.push(stageOf(writer, tables, trees, tests));
  return { plan: writer.finish(), stages, steps: { splits, votes: roots.length * width } };
}
