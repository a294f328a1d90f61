import { nodeOf, nodesOf } from '../kernels/forest.ts';
import { heap } from '../kernels/heap.ts';
import { MINIMUM, NODE_BYTES, SINGLE_SUM, SPLIT_COLUMNS, SUM, WALK_TREES, WALKED_ROWS } from '../kernels/protocol.ts';
import { runJob } from '../kernels/threads.ts';
import { inRuns, RUN_CELLS, withWorkspace, type Workspace } from '../kernels/workspace.ts';
import { computeDense, release, withDense, type DenseMatrix, type Matrix } from '../matrix/matrix.ts';
import { intrinsic } from './define.ts';
import { scoreMasked } from './masked-trees.ts';

const REDUCTIONS = new Map([
  ['min', MINIMUM],
  ['sum', SUM],
  ['sum32', SINGLE_SUM],
]);
/** A walk of some ten levels, in multiply-adds. */
const WALK_COST = 256;

/** The address of some rows of `x` in dense form. */
function denseRows(space: Workspace, x: Matrix, first: number, rows: number): number {
  if (x.kind === 'dense') return space.read(x.storage, first * x.cols, rows * x.cols);
  const { cols, rowStarts, columns, values } = x;
  const address = space.reserve(rows * cols);
  const cells = heap().doubles.subarray(address / 8, address / 8 + rows * cols);
  cells.fill(0);
  for (let row = 0; row < rows; row++) {
    for (let p = rowStarts[first + row]; p < rowStarts[first + row + 1]; p++)
      cells[row * cols + columns[p]] = values[p];
  }
  return address;
}

function walkTrees(x: Matrix, tables: readonly DenseMatrix[], reduction: number): Matrix | undefined {
  const [splits, roots, leaves] = tables;
  const width = leaves.cols;
  const sizes = { splits: splits.rows, leaves: leaves.rows, cols: x.cols };
  return withWorkspace((outer) => {
    const nodes = outer.read(nodesOf(splits.storage, sizes));
    const starts = outer.table(Int32Array.from(roots.cells, (link) => nodeOf(link, sizes)));
    const forest = {
      nodes,
      firstLeaf: splits.rows * NODE_BYTES,
      roots: starts,
      trees: roots.rows,
      leaves: outer.read(leaves.storage),
      leafCount: leaves.rows,
    };
    const fault = outer.table(Int32Array.of(0));
    const result = computeDense(x.rows, width, (storage) =>
      inRuns(x.rows, RUN_CELLS / (x.cols + width), (space, first, rows) => {
        const samples = { x: denseRows(space, x, first, rows), rows, cols: x.cols };
        const [units, cost] = [Math.ceil(rows / WALKED_ROWS), rows * roots.rows * WALK_COST];
        space.write(storage, first * width, rows * width, (scores) =>
          runJob({
            kernel: WALK_TREES,
            fields: { ...samples, ...forest, width, reduction, scores, fault },
            units,
            cost,
          }),
        );
      }),
    );
    if (heap().ints[fault / 4] === 0) return result;
    release(result);
    return undefined;
  });
}

const walk = intrinsic((x: Matrix, splits: Matrix, roots: Matrix, leaves: Matrix, how: string) => {
  const reduction = REDUCTIONS.get(how);
  if (splits.cols !== SPLIT_COLUMNS || roots.cols !== 1 || reduction === undefined) return undefined;
  return withDense(splits, (a) =>
    withDense(roots, (b) =>
      withDense(leaves, (c) => scoreMasked(x, [a, b, c], reduction) ?? walkTrees(x, [a, b, c], reduction)),
    ),
  );
});

export const predictors = { walk_trees: walk, walk_small_trees: walk };
