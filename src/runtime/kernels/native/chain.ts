/** Cell-wise chains in float32, for cells that are rounded already. */
import { assembleChain, type ChainProgram, type KernelStep } from '../chain.ts';
import * as Op from '../step-codes.ts';
import { releaseStorage, type Storage } from '../storage.ts';
import { addon, CELL_COST, runKernel } from './addon.ts';
import { rectified, withBias } from './deferred.ts';
import { computeFloats, isRounded, lengthOf, withNarrow } from './narrow-storage.ts';

/** A number, or cells of which each serves `repeats` cells of the result in turn, and which then start over. */
export type FloatLeaf = number | { readonly storage: Storage; readonly repeats: number };

// As in native/chain.h and native/jobs.h.
const CHAIN_RUN = 256;
const STEP_FIELDS = 5;
const MOST_LEAVES = 16;

const COMPARISONS = new Set([Op.LESS, Op.LESS_OR_EQUAL, Op.GREATER, Op.GREATER_OR_EQUAL, Op.EQUAL, Op.UNEQUAL]);
// prettier-ignore
const SMOOTH = new Set([
  Op.ADD, Op.SUBTRACT, Op.MULTIPLY, Op.DIVIDE, Op.MIN, Op.MAX, Op.NEGATE, Op.ABS, Op.SQRT, Op.EXP, Op.TANH, Op.ERF,
  Op.ROUND_FLOAT32, Op.GELU, Op.GELU_TANH, Op.SILU,
]);

function keepsItsRange(number: number): boolean {
  const magnitude = Math.abs(number);
  return !Number.isFinite(number) || number === 0 || (magnitude >= 2 ** -126 && Math.fround(magnitude) < Infinity);
}

/**
 * Whether the kernel has the steps, and their result depends on a rounded leaf other than through a comparison. What does
 * not may be an index or a count, and must stay exact, as must a comparison of such numbers.
 */
function mayRound(steps: readonly KernelStep[], leaves: readonly FloatLeaf[]): boolean {
  if (leaves.length > MOST_LEAVES || leaves.some((leaf) => typeof leaf === 'number' && !keepsItsRange(leaf)))
    return false;
  const rounded = leaves.map((leaf) => typeof leaf !== 'number' && isRounded(leaf.storage));
  for (const { op, inputs } of steps) {
    const readsRounded = inputs.some((input) => rounded[input]);
    const second = leaves[inputs[1]];
    if (COMPARISONS.has(op)) {
      // Rounding keeps a leaf's sign.
      if (!readsRounded && !(inputs[0] < leaves.length && second === 0)) return false;
      rounded.push(false);
    } else if (op === Op.CHOOSE) rounded.push(rounded[inputs[1]] || rounded[inputs[2]]);
    else if (SMOOTH.has(op) || (op === Op.POWER && (second === 2 || second === 3))) rounded.push(readsRounded);
    else return false;
  }
  return rounded[rounded.length - 1];
}

/** A chain that only adds a bias to sums that wait, or rectifies them, or does both in that order. */
function asEpilogue(steps: readonly KernelStep[], leaves: readonly FloatLeaf[], cells: number): Storage | undefined {
  const [{ op, inputs }, second] = steps;
  const [sums, other] = [leaves[inputs[0]], leaves[inputs[1]]];
  if (steps.length > 2 || typeof sums !== 'object' || lengthOf(sums.storage) !== cells) return undefined;
  const isRectifier = (step: KernelStep): boolean => step.op === Op.MAX && Object.is(leaves[step.inputs[1]], 0);
  if (!second && isRectifier(steps[0])) return rectified(sums.storage);
  if (op !== Op.ADD || typeof other !== 'object') return undefined;
  if (second && !(isRectifier(second) && second.inputs[0] === leaves.length)) return undefined;
  const biased = withBias(sums.storage, other.storage, { length: lengthOf(other.storage), repeats: other.repeats });
  if (!biased || !second) return biased;
  const result = rectified(biased);
  releaseStorage(biased);
  return result;
}

const covers = new Float64Array(3 * MOST_LEAVES);
const doubtful = new Int32Array(1);

/** Undefined where doubles are needed: the result may not be rounded, or a leaf or step leaves the range of float32. */
export function runFloatChain(program: ChainProgram, leaves: readonly FloatLeaf[], cells: number): Storage | undefined {
  const { written, steps, costPerCell } = program;
  if (cells === 0 || !mayRound(written, leaves)) return undefined;
  const joined = asEpilogue(written, leaves, cells);
  if (joined) return joined;
  const storages = leaves.filter((leaf) => typeof leaf !== 'number').map(({ storage }) => storage);
  const result = withNarrow(storages, (narrow) => {
    let next = 0;
    const floats = leaves.map((leaf, i) => {
      if (typeof leaf === 'number') return void (covers[3 * i + 2] = leaf);
      covers[3 * i] = leaf.repeats;
      covers[3 * i + 1] = lengthOf(leaf.storage);
      return narrow[next++].floats;
    });
    const [leafCount, stepCount] = [leaves.length, steps.length / STEP_FIELDS];
    const scratch = (leafCount + stepCount) * (4 * CHAIN_RUN + addon().vectorBytes + 8);
    doubtful[0] = 0;
    return computeFloats(cells, 'rounded', (to) => {
      const job = { to, cells, steps, stepCount, leaves: floats, leafCount, covers, doubtful };
      runKernel('chain', job, Math.ceil(cells / CHAIN_RUN), cells * (CELL_COST + costPerCell), scratch);
    });
  });
  if (!result || doubtful[0] === 0) return result;
  releaseStorage(result);
  return undefined;
}

const PER_CHANNEL = {
  add: assembleChain([{ op: Op.ADD, inputs: [0, 1] }], ['cell', 'column']),
  multiply: assembleChain([{ op: Op.MULTIPLY, inputs: [0, 1] }], ['cell', 'column']),
};

/** As `runFloatChain`, for images whose channels have `channelCells` cells and one of `values` each. */
export function applyFloatsPerChannel(
  op: 'add' | 'multiply',
  images: Storage,
  values: Storage,
  channelCells: number,
): Storage | undefined {
  const leaves = [
    { storage: images, repeats: 1 },
    { storage: values, repeats: channelCells },
  ];
  return runFloatChain(PER_CHANNEL[op], leaves, lengthOf(images));
}

/** As `runFloatChain`, for a program of one leaf. */
export function mapFloats(program: ChainProgram, storage: Storage): Storage | undefined {
  return runFloatChain(program, [{ storage, repeats: 1 }], lengthOf(storage));
}
