/** t(A) B for two compressed matrices, by pre-aggregation: B's rows are added up by A's codes before they meet A's tuples. */
import { CROSS } from '../kernels/assembly/group-steps.ts';
import { heap } from '../kernels/heap.ts';
import { withWorkspace } from '../kernels/workspace.ts';
import { consume, filledDense, withDense, type DenseMatrix, type Matrix } from '../matrix/matrix.ts';
import { multiply } from '../matrix/multiply.ts';
import type { CompressedMatrix } from './compressed.ts';
import { denseRows, inBlocks, plainRows } from './decompress.ts';
import { loadedOf, runStep, type LoadedGroup } from './loaded.ts';
import { entriesPerRow } from './measure.ts';

/** A multiply-add in the dense kernels, in the units of measure.ts. */
export const KERNEL_WORK = 0.1;
/** The cells of working space for the pairs of one job. */
const JOB_CELLS = 2 ** 22;

/** A `Pair` of kernels/assembly/group-pairs.ts. It is `flipped` if `by` is a group of the right operand. */
interface Pair {
  readonly by: LoadedGroup;
  readonly from: LoadedGroup;
  readonly flipped: boolean;
  readonly counts: boolean;
  readonly cells: number;
  readonly work: number;
}

/** Counting pairs of codes takes one step a row however wide the tuples are, but a cell for each pair. */
function pairOf(left: LoadedGroup, right: LoadedGroup, height: number): Pair {
  const perTuple = ({ entries, size }: LoadedGroup): number => entries / size;
  const [by, from, flipped] = [left, right, false];
  if (left === right)
    return { by, from, flipped, counts: true, cells: by.size, work: height + by.entries * perTuple(by) };
  const combinations = left.size * right.size;
  const summing = (key: LoadedGroup, other: LoadedGroup): Pair => {
    const width = other.columns.length;
    const work = height * (2 + perTuple(other)) + ((key.size + key.entries) * width) / 2;
    return { by: key, from: other, flipped: key !== left, counts: false, cells: key.size * width, work };
  };
  const work = 2 * height + perTuple(left) * (combinations + Math.min(combinations, height) * perTuple(right));
  const ways = [
    { by, from, flipped, counts: true, cells: combinations, work },
    summing(left, right),
    summing(right, left),
  ];
  return ways.reduce((best, way) => (way.work < best.work ? way : best));
}

/** For t(X) X, each pair of groups once. The heaviest come first, so that the threads end together. */
function pairsOf(a: CompressedMatrix, b: CompressedMatrix): Pair[] {
  const [left, right] = [loadedOf(a).groups, loadedOf(b).groups];
  return left
    .flatMap((one, i) => right.slice(a === b ? i : 0).map((other) => pairOf(one, other, a.rows)))
    .sort((x, y) => y.work - x.work);
}

function addPairs(pairs: readonly Pair[], height: number, { cells, cols }: DenseMatrix, symmetric: boolean): void {
  withWorkspace((space) => {
    const blocks = pairs.map(({ by, from }) => space.reserve(by.columns.length * from.columns.length));
    const fields = pairs.flatMap((pair, k) => {
      return [pair.by.address, pair.from.address, space.reserve(pair.cells), Number(pair.counts), blocks[k]];
    });
    const work = pairs.reduce((sum, pair) => sum + pair.work, 0);
    const items = space.table(Int32Array.from(fields));
    runStep({ step: CROSS, items, count: pairs.length, first: 0, end: height, vector: 0 }, pairs.length, work);
    const { doubles } = heap();
    pairs.forEach(({ by, from, flipped }, k) => {
      const both = symmetric && by !== from;
      let at = blocks[k] / 8;
      for (const i of by.columns) {
        for (const j of from.columns) {
          if (both || !flipped) cells[i * cols + j] += doubles[at];
          if (both || flipped) cells[j * cols + i] += doubles[at];
          at++;
        }
      }
    });
  });
}

function byPairs(pairs: readonly Pair[], a: CompressedMatrix, b: CompressedMatrix): DenseMatrix {
  const result = filledDense(a.cols, b.cols, 0);
  for (let first = 0, end = 0; first < pairs.length; first = end) {
    for (let cells = 0; end < pairs.length && cells < JOB_CELLS; end++) cells += pairs[end].cells;
    addPairs(pairs.slice(first, end), a.rows, result, a === b);
  }
  // The two halves round differently, and `cholesky` and `eigen` want them equal.
  const { cells, cols } = result;
  if (a === b) for (let i = 0; i < cols; i++) for (let j = 0; j < i; j++) cells[i * cols + j] = cells[j * cols + i];
  return result;
}

function byBlocks(a: CompressedMatrix, b: CompressedMatrix, dense: boolean): DenseMatrix {
  const result = filledDense(a.cols, b.cols, 0);
  const rowsOf = dense ? denseRows : plainRows;
  const add = (left: Matrix, right: Matrix): void =>
    consume(multiply(left, right, { transposeA: true }), (product) =>
      withDense(product, ({ cells }) => {
        for (let i = 0, total = result.cells; i < cells.length; i++) total[i] += cells[i];
      }),
    );
  const addBlock = (start: number, end: number): void =>
    consume(rowsOf(a, start, end), (left) =>
      a === b ? add(left, left) : consume(rowsOf(b, start, end), (right) => add(left, right)),
    );
  inBlocks(a.cols >= b.cols ? a : b, addBlock, dense);
  return result;
}

/**
 * Both must be finite. The work of pairs grows with the square of the number of groups, so with many the kernels are
 * faster on decompressed blocks, and then `onBlocks` is called.
 */
export function crossProduct(a: CompressedMatrix, b: CompressedMatrix, onBlocks: () => void): DenseMatrix {
  const { rows } = a;
  const [left, right] = [a, b].map(({ groups }) => groups.reduce((sum, group) => sum + entriesPerRow(group, rows), 0));
  const share = a === b ? 0.5 : 1;
  const dense = share * rows * (2 * (a.cols + b.cols) + KERNEL_WORK * a.cols * b.cols);
  const sparse = a.sparse && b.sparse ? rows * (8 * (left + right) + 2 * left * right) : Infinity;
  const budget = 2 * Math.min(dense, sparse);
  if (share * rows * a.groups.length * b.groups.length <= budget) {
    const pairs = pairsOf(a, b);
    const fit = pairs.every(({ cells }) => cells <= 16 * JOB_CELLS);
    if (fit && pairs.reduce((sum, { work }) => sum + work / 2, 0) <= budget) return byPairs(pairs, a, b);
  }
  onBlocks();
  return byBlocks(a, b, dense < sparse);
}
