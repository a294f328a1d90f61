/** `walk_trees` for many rows, with a bit for each. */
import { maskedForest, type MaskedForest } from '../kernels/masked-forest.ts';
import { MASKED_ROWS, MASKED_TREES, MINIMUM } from '../kernels/protocol.ts';
import { allocateStorage, forgetContents } from '../kernels/storage.ts';
import { runJob } from '../kernels/threads.ts';
import { inRuns, RUN_CELLS, withWorkspace, type Workspace } from '../kernels/workspace.ts';
import { nodesLayout, packingOf } from '../kernels/forest.ts';
import { computeDense, type DenseMatrix, type Matrix } from '../matrix/matrix.ts';

/** Fewer rows are walked, since a unit takes as long however few it has. */
const LEAST_ROWS = 96;
/** To lay out a split takes as long as to walk so many rows down a tree, so rows are walked until that is spent. */
const WALKS_A_SPLIT = 16;

/** What a forest's tables were when it was first seen. A storage's `packing` goes when its cells change. */
interface Known {
  readonly ofSplits: object;
  readonly roots: Float64Array;
  rows: number;
  forest?: Omit<MaskedForest, 'plan'> | 'unsuitable';
}

/** By the packing of the leaves, whose panels are the plan. */
const known = new WeakMap<object, Known>();

function forestFor(x: Matrix, [splits, roots, leaves]: readonly DenseMatrix[], neutral: number): Known['forest'] {
  const layout = `masked ${x.cols} ${leaves.cols} ${neutral}`;
  const ofSplits = packingOf(splits.storage, nodesLayout({ splits: splits.rows, leaves: leaves.rows, cols: x.cols }));
  let own = known.get(packingOf(leaves.storage, layout));
  if (
    own?.ofSplits !== ofSplits ||
    own.roots.length !== roots.rows ||
    own.roots.some((root, i) => root !== roots.cells[i])
  ) {
    forgetContents(leaves.storage);
    known.set(packingOf(leaves.storage, layout), (own = { ofSplits, roots: roots.cells.slice(), rows: 0 }));
  }
  own.rows += x.rows;
  if (own.forest || own.rows * roots.rows < WALKS_A_SPLIT * splits.rows) return own.forest;
  const tables = { splits: splits.cells, roots: roots.cells, leaves: leaves.cells };
  const forest = maskedForest({ ...tables, cols: x.cols, width: leaves.cols, neutral });
  if (!forest) return (own.forest = 'unsuitable');
  (leaves.storage.packing!.panels = allocateStorage(forest.plan.length)).cells.set(forest.plan);
  return (own.forest = { stages: forest.stages, steps: forest.steps });
}

function samplesOf(
  space: Workspace,
  x: Matrix,
  first: number,
  rows: number,
): Record<'x' | 'rowStarts' | 'columns', number> {
  if (x.kind === 'dense') return { x: space.read(x.storage, first * x.cols, rows * x.cols), rowStarts: 0, columns: 0 };
  const [start, end] = [x.rowStarts[first], x.rowStarts[first + rows]];
  return {
    x: space.copy(x.values, start, end - start),
    rowStarts: space.table(x.rowStarts.subarray(first, first + rows + 1)),
    columns: space.table(x.columns.subarray(start, end)),
  };
}

/** Undefined where the rows are better walked. */
export function scoreMasked(x: Matrix, tables: readonly DenseMatrix[], reduction: number): Matrix | undefined {
  const neutral = reduction === MINIMUM ? Infinity : 0;
  const forest = x.rows < LEAST_ROWS ? undefined : forestFor(x, tables, neutral);
  if (typeof forest !== 'object') return undefined;
  const { stages, steps } = forest;
  const { cols: width, storage: leaves } = tables[2];
  const cellsPerRow = width + (x.kind === 'dense' ? x.cols : x.values.length / x.rows);
  const runRows = MASKED_ROWS * Math.ceil(RUN_CELLS / cellsPerRow / MASKED_ROWS);
  const costPerRow = (steps.splits / 8 + 8 * steps.votes) / stages.length;
  return withWorkspace((outer) => {
    const plan = outer.read(leaves.packing!.panels!);
    return computeDense(x.rows, width, (storage) => {
      storage.cells.fill(neutral);
      inRuns(x.rows, runRows, (space, first, rows) => {
        const scores = space.read(storage, first * width, rows * width);
        const common = { ...samplesOf(space, x, first, rows), rows, cols: x.cols, plan, width, reduction, scores };
        const [units, cost] = [Math.ceil(rows / MASKED_ROWS), rows * costPerRow];
        for (const stage of stages) runJob({ kernel: MASKED_TREES, fields: { ...common, ...stage }, units, cost });
        space.deliver(scores, storage, first * width, rows * width);
      });
    });
  });
}
