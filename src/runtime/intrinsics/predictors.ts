import { filledDense, release, withDense, type Matrix } from '../matrix/matrix.ts';
import { intrinsic } from './define.ts';

const SPLIT_COLUMNS = 5;
/** A block of rows stays in the second-level cache while every tree passes over it. */
const BLOCK_CELLS = 2 ** 15;
const MOST_BLOCK_ROWS = 512;

/** The state of the walk through one block. */
interface Block {
  readonly cells: Float64Array;
  readonly cols: number;
  /** The link that each row has reached. */
  readonly links: Int32Array;
  /** The rows that have not reached a leaf. */
  readonly walking: Int32Array;
}

/**
 * Takes all rows down one tree, a level at a time. The steps of a level neither depend on each other nor branch on a
 * comparison, so the processor overlaps them. A faulty split gives the link 0.
 */
function descend({ cells, cols, links, walking }: Block, rows: number, splits: Float64Array, root: number): void {
  links.fill(root);
  for (let row = 0; row < rows; row++) walking[row] = row;
  for (let count = root > 0 ? rows : 0; count > 0;) {
    let kept = 0;
    for (let i = 0; i < count; i++) {
      const row = walking[i];
      const split = (links[row] - 1) * SPLIT_COLUMNS;
      const col = (splits[split] | 0) - 1;
      const x = cells[row * cols + col];
      let link = splits[split + (Number.isNaN(x) ? 4 : 2 + Number(x > splits[split + 1]))] | 0;
      if (col >>> 0 >= cols) link = 0;
      links[row] = link;
      walking[kept] = row;
      kept += -link >>> 31;
    }
    count = kept;
  }
}

/** Combines the leaves that the rows have reached into `scores`, unless one is no leaf. */
function collect(links: Int32Array, leaves: Float64Array, width: number, scores: Float64Array, how: string): boolean {
  const [isSingle, isSum] = [how === 'sum32', how === 'sum'];
  for (let row = 0, at = 0; at < scores.length; row++) {
    const leaf = (-links[row] - 1) * width;
    if (leaf >>> 0 >= leaves.length) return false;
    for (let col = 0; col < width; col++, at++) {
      const vote = leaves[leaf + col];
      scores[at] = isSingle ? Math.fround(scores[at] + vote) : isSum ? scores[at] + vote : Math.min(scores[at], vote);
    }
  }
  return true;
}

function loadRows(x: Matrix, first: number, rows: number, cells: Float64Array): void {
  if (x.kind === 'dense') return cells.set(x.cells.subarray(first * x.cols, (first + rows) * x.cols));
  const { cols, rowStarts, columns, values } = x;
  cells.fill(0);
  for (let row = 0; row < rows; row++) {
    for (let p = rowStarts[first + row]; p < rowStarts[first + row + 1]; p++)
      cells[row * cols + columns[p]] = values[p];
  }
}

function walkTrees(
  x: Matrix,
  [splits, roots, leaves]: readonly Float64Array[],
  width: number,
  how: string,
): Matrix | undefined {
  const size = Math.max(1, Math.min(Math.floor(BLOCK_CELLS / x.cols), MOST_BLOCK_ROWS, x.rows));
  const [links, walking] = [new Int32Array(size), new Int32Array(size)];
  const block = { cells: new Float64Array(size * x.cols), cols: x.cols, links, walking };
  const result = filledDense(x.rows, width, how === 'min' ? Infinity : 0);
  for (let first = 0; first < x.rows; first += size) {
    const rows = Math.min(size, x.rows - first);
    const scores = result.cells.subarray(first * width, (first + rows) * width);
    loadRows(x, first, rows, block.cells);
    for (const root of roots) {
      descend(block, rows, splits, root);
      if (!collect(links, leaves, width, scores, how)) return void release(result);
    }
  }
  return result;
}

export const predictors = {
  walk_trees: intrinsic((x: Matrix, splits: Matrix, roots: Matrix, leaves: Matrix, how: string) => {
    if (splits.cols !== SPLIT_COLUMNS || roots.cols !== 1 || !['min', 'sum', 'sum32'].includes(how)) return undefined;
    return withDense(splits, (a) =>
      withDense(roots, (b) => withDense(leaves, (c) => walkTrees(x, [a.cells, b.cells, c.cells], c.cols, how))),
    );
  }),
};
