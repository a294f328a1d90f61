// A chain of cell-wise steps, interpreted a run of cells at a time. Each step is a tight loop over registers in the L1
// cache, so the cells cross memory once however long the chain is.
import { ChainJob } from '../jobs';
import { CELL_LEAF, CHAIN_RUN, ROW_LEAF } from '../protocol';
import { Register, runStep } from './steps';
import { copyRun, fillRun } from './vector';

@unmanaged
class Leaf {
  access: i32;
  address: usize;
  /** A number is a column of length 1, which serves every row. */
  length: usize;
}

/** Its operands are registers, which count through the leaves and then the steps. It writes to the run `slot`. */
@unmanaged
class Step {
  op: i32;
  a: usize;
  b: usize;
  c: usize;
  slot: usize;
}

const RUN_BYTES: usize = CHAIN_RUN * 8;

export function runChain(job: ChainJob, first: usize, end: usize, scratch: usize): void {
  const leafRuns = scratch + 2 * RUN_BYTES;
  const slots = leafRuns + job.leafCount * 2 * RUN_BYTES;
  const registers = slots + job.stepCount * RUN_BYTES;
  for (let unit = first; unit < end; unit++) {
    const start = unit * CHAIN_RUN;
    const cells = min<usize>(CHAIN_RUN, job.cells - start);
    for (let i: usize = 0; i < job.leafCount; i++) {
      const leaf = changetype<Leaf>(job.leaves + i * offsetof<Leaf>());
      const spare = leafRuns + i * 2 * RUN_BYTES;
      if (leaf.access == ROW_LEAF && job.cols <= <usize>CHAIN_RUN) {
        // A short row is written out once, often enough that any run finds its cells there.
        if (unit == first) spread(leaf, 0, 0, 2 * CHAIN_RUN, job.cols, spare);
        registerAt(registers, i).point(spare + (start % job.cols) * 8, 64);
      } else if (unit == first || leaf.length > 1) {
        locateLeaf(leaf, start, cells, job.cols, spare, registerAt(registers, i));
      }
    }
    for (let i: usize = 0; i < job.stepCount; i++) {
      const step = changetype<Step>(job.steps + i * offsetof<Step>());
      const to = i + 1 == job.stepCount ? job.to + start * 8 : slots + step.slot * RUN_BYTES;
      const a = registerAt(registers, step.a);
      // Blocks of the heap are whole cache lines, so the last run may be rounded up to one.
      runStep(
        step.op,
        a,
        registerAt(registers, step.b),
        registerAt(registers, step.c),
        to,
        ((cells + 7) & ~7) * 8,
        scratch,
      );
      registerAt(registers, job.leafCount + i).point(to, 64);
    }
  }
}

function registerAt(registers: usize, index: usize): Register {
  return changetype<Register>(registers + index * offsetof<Register>());
}

/** Points a register at the leaf's cells for a run: where they lie, or else repeated as needed in `spare`. */
function locateLeaf(leaf: Leaf, start: usize, cells: usize, cols: usize, spare: usize, register: Register): void {
  if (leaf.access == CELL_LEAF) return register.point(leaf.address + start * 8, 64);
  const isRow = leaf.access == ROW_LEAF;
  if (!isRow && leaf.length == 1) return repeat(leaf.address, spare, register);
  const col = start % cols;
  const row = start / cols;
  if (col + cells <= cols) {
    return isRow ? register.point(leaf.address + col * 8, 64) : repeat(leaf.address + row * 8, spare, register);
  }
  spread(leaf, row, col, cells, cols, spare);
  register.point(spare, 64);
}

/** Writes what a row or a column gives the cells from (row, col) on. For a column it may write one cell more. */
function spread(leaf: Leaf, row: usize, col: usize, cells: usize, cols: usize, to: usize): void {
  const isRow = leaf.access == ROW_LEAF;
  for (const end = to + cells * 8; to < end; col = 0, row++) {
    const stop = min(end, to + (cols - col) * 8);
    if (isRow) copyRun(leaf.address + col * 8, to, (stop - to) / 8);
    else for (const pair = v128.load64_splat(leaf.address + row * 8); to < stop; to += 16) v128.store(to, pair);
    to = stop;
  }
}

function repeat(cell: usize, spare: usize, register: Register): void {
  fillRun(spare, spare + 64, load<f64>(cell));
  register.point(spare, 0);
}
