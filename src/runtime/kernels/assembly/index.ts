// The module's entry points. It has no allocator: the caller lays out all memory but the first page.
import {
  BlasJob,
  BlockJob,
  ChainJob,
  ConvertJob,
  CopyJob,
  FindNonFiniteJob,
  FrequenciesJob,
  GatherJob,
  GroupsJob,
  MaskedTreesJob,
  MultiplyJob,
  NumberingJob,
  PackJob,
  PadJob,
  PerChannelJob,
  ReduceColumnsJob,
  ReduceRowsJob,
  RotateJob,
  SlideJob,
  SparseMultiplyJob,
  StripsJob,
  ThinProductJob,
  TransposeJob,
  WalkTreesJob,
} from '../jobs';
import {
  CALL_BLAS,
  CENSUS,
  CHAIN,
  COLUMN_GROUPS,
  CONVERT,
  COPY,
  COUNT_FREQUENCIES,
  FIND_NON_FINITE,
  GATHER,
  JOB,
  KERNEL,
  MASKED_TREES,
  MEMORY_PAGES,
  MULTIPLY,
  MULTIPLY_SPARSE,
  MULTIPLY_THIN,
  NUMBER_KEYS,
  ON_BLOCK,
  PACK,
  PAD,
  PER_CHANNEL,
  REDUCE_COLUMNS,
  REDUCE_ROWS,
  ROTATE,
  SCATTER_STRIPS,
  SLIDE,
  TASKS,
  TRANSPOSE,
  UNCLAIMED_TASKS,
  UNFINISHED_TASKS,
  UNITS,
  WALK_TREES,
} from '../protocol';
import { runCalls } from './blas';
import { runChain } from './chain';
import { convertCells, copyRows, gatherCells, transposeTiles } from './copy';
import { rotateStrips, runOnBlock } from './factor';
import { runGroups } from './groups';
import { scoreMasked } from './masked-trees';
import { multiplyTiles } from './multiply';
import { countFrequencies, numberKeys } from './numbering';
import { packPanels } from './pack';
import { reduceColumns, reduceRows } from './reduce';
import { findNonFinite } from './scan';
import { multiplySparseRows } from './sparse';
import { multiplyThin } from './sparse-thin';
import { scatterEntries, takeCensus } from './strips';
import { walkTrees } from './trees';
import { multiplyAdd } from './vector';
import { applyPerChannel, padChannels, slideWindows } from './windows';

// V8 optimises a function between its calls, never during one, and allots registers a function at a time. Exporting
// the hot loops keeps them from being inlined into one large caller.
export { runChain } from './chain';
export { convertCells, copyRows, gatherCells, transposeTiles } from './copy';
export { exponentiate } from './exponential';
export { addMultiple, dotRows, rotateStrip } from './factor';
export { decodeCodes, decodeFactors } from './group';
export { countPairs, spread, sumTuples } from './group-pairs';
export { fillTable, foldTable, passOver } from './groups';
export {
  addVotes,
  applySplits,
  binColumn,
  binEntries,
  completeTests,
  numberLeaves,
  transposeBits,
} from './masked-trees';
export { multiplyBlock, multiplyTiles } from './multiply';
export { multiplyNarrow } from './narrow';
export { countFrequencies, numberKeys } from './numbering';
export { packStrided, packWindows } from './pack';
export { multiplyPanels, multiplySinglePanels } from './panels';
export { reduceColumns, reduceRows, reduceShortRows } from './reduce';
export { findNonFinite } from './scan';
export { multiplySparseRows } from './sparse';
export { gatherRows, passOverRows, scatterRows } from './sparse-thin';
export { runStep, sweepRarely, sweepSingly } from './steps';
export { scatterEntries, takeCensus } from './strips';
export { collectLeaves, descendTree, stepDown } from './trees';
export { dotColumns, sumScaledRows, sumScaledStrip } from './vector-product';
export { applyPerChannel, padChannels, reduceWindows, slideWindows, weighRuns } from './windows';

/** Some tens of microseconds: kernels come in quick succession, and a sleeping thread takes as long to wake. */
const SPINS = 100000;

/** How many of this thread's waits in a row have outlasted a spin. */
let misses = 0;

/** Where other processes hold the cores, a spin only keeps the awaited thread from one. It is then tried now and then. */
function spinUntil(counter: usize, isZero: bool): void {
  const spins = misses < 4 || misses % 16 == 0 ? SPINS : 0;
  for (let spin = 0; (atomic.load<i32>(counter) == 0) != isZero; spin++) {
    if (spin == spins) {
      misses++;
      return;
    }
  }
  misses = 0;
}

/** Runs the control block's job on the units from `first` to `end`. */
export function runUnits(control: usize, first: usize, end: usize, scratch: usize): void {
  const kernel = load<i32>(control, KERNEL);
  const job = control + JOB;
  if (kernel == MULTIPLY) multiplyTiles(changetype<MultiplyJob>(job), first, end, scratch);
  else if (kernel == PACK) packPanels(changetype<PackJob>(job), first, end);
  else if (kernel == PAD) padChannels(changetype<PadJob>(job), first, end);
  else if (kernel == SLIDE) slideWindows(changetype<SlideJob>(job), first, end, scratch);
  else if (kernel == TRANSPOSE) transposeTiles(changetype<TransposeJob>(job), first, end);
  else if (kernel == COPY) copyRows(changetype<CopyJob>(job), first, end);
  else if (kernel == GATHER) gatherCells(changetype<GatherJob>(job), first, end);
  else if (kernel == FIND_NON_FINITE) findNonFinite(changetype<FindNonFiniteJob>(job), first, end);
  else if (kernel == CHAIN) runChain(changetype<ChainJob>(job), first, end, scratch);
  else if (kernel == PER_CHANNEL) applyPerChannel(changetype<PerChannelJob>(job), first, end);
  else if (kernel == REDUCE_ROWS) reduceRows(changetype<ReduceRowsJob>(job), first, end);
  else if (kernel == REDUCE_COLUMNS) reduceColumns(changetype<ReduceColumnsJob>(job), first, end);
  else if (kernel == MULTIPLY_SPARSE) multiplySparseRows(changetype<SparseMultiplyJob>(job), first, end);
  else if (kernel == MULTIPLY_THIN) multiplyThin(changetype<ThinProductJob>(job), first, end);
  else if (kernel == COLUMN_GROUPS) runGroups(changetype<GroupsJob>(job), first, end, scratch);
  else if (kernel == CONVERT) convertCells(changetype<ConvertJob>(job), first, end);
  else if (kernel == MASKED_TREES) scoreMasked(changetype<MaskedTreesJob>(job), first, end, scratch);
  else if (kernel == WALK_TREES) walkTrees(changetype<WalkTreesJob>(job), first, end, scratch);
  else if (kernel == NUMBER_KEYS) numberKeys(changetype<NumberingJob>(job));
  else if (kernel == COUNT_FREQUENCIES) countFrequencies(changetype<FrequenciesJob>(job), scratch);
  else if (kernel == CENSUS) takeCensus(changetype<StripsJob>(job));
  else if (kernel == SCATTER_STRIPS) scatterEntries(changetype<StripsJob>(job));
  else if (kernel == CALL_BLAS) runCalls(changetype<BlasJob>(job), first, end);
  else if (kernel == ON_BLOCK) runOnBlock(changetype<BlockJob>(job), first, end);
  else if (kernel == ROTATE) rotateStrips(changetype<RotateJob>(job), first, end, scratch);
  else unreachable();
}

/** The calling thread's share of a job. It then waits a moment for the tasks that workers still hold. */
export function join(control: usize, scratch: usize): void {
  takeTasks(control, scratch);
  spinUntil(control + UNFINISHED_TASKS, true);
}

/** A worker's whole life. */
export function serve(control: usize, scratch: usize): void {
  while (true) {
    takeTasks(control, scratch);
    spinUntil(control + UNCLAIMED_TASKS, false);
    atomic.wait<i32>(control + UNCLAIMED_TASKS, 0, -1);
  }
}

/** A job cannot end while a task of it is held, so the job is read only after a claim: a late thread is harmless. */
function takeTasks(control: usize, scratch: usize): void {
  while (true) {
    const unclaimed = atomic.load<i32>(control, UNCLAIMED_TASKS);
    if (unclaimed == 0) return;
    if (atomic.cmpxchg<i32>(control + UNCLAIMED_TASKS, unclaimed, unclaimed - 1) != unclaimed) continue;
    // A thread may not yet have been told that another grew the memory. Growing by nothing brings it up to date.
    if (memory.size() < load<i32>(control, MEMORY_PAGES)) memory.grow(0);
    const tasks = <u64>load<u32>(control, TASKS);
    const units = <u64>load<u32>(control, UNITS);
    const task = tasks - unclaimed;
    runUnits(control, <usize>((task * units) / tasks), <usize>(((task + 1) * units) / tasks), scratch);
    if (atomic.sub<i32>(control + UNFINISHED_TASKS, 1) == 1) atomic.notify(control + UNFINISHED_TASKS, 1);
  }
}

/** Lets the loader check the fused instruction, whose operands came in another order in early engines. */
export function probeMultiplyAdd(a: f64, b: f64, c: f64): f64 {
  return f64x2.extract_lane(multiplyAdd(f64x2.splat(a), f64x2.splat(b), f64x2.splat(c)), 0);
}
