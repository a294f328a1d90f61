import { heap } from './heap.ts';
import { CELL_LEAF, CHAIN, CHAIN_RUN, COLUMN_LEAF, ROW_LEAF } from './protocol.ts';
import * as Op from './step-codes.ts';
import type { Storage } from './storage.ts';
import { CELL_COST, runJob } from './threads.ts';
import { withWorkspace, type Workspace } from './workspace.ts';

/** How a leaf covers the result: one number, a cell for each cell, one row for all rows, or one column for all. */
export type Access = keyof typeof ACCESSES;
type Leaf = number | { readonly storage: Storage };

/** An input counts through the chain's leaves and then through its earlier steps. */
export interface KernelStep {
  readonly op: number;
  readonly inputs: readonly number[];
}

export interface ChainProgram {
  /** The steps that it was assembled from. */
  readonly written: readonly KernelStep[];
  /** `Step` in assembly/chain.ts has the layout. */
  readonly steps: Int32Array;
  readonly accesses: readonly number[];
  readonly costPerCell: number;
  /** Whether a step takes much longer than the reading of a cell. */
  readonly slow: boolean;
}

const STEP_FIELDS = 5;
const LEAF_FIELDS = 3;
const ACCESSES = { scalar: COLUMN_LEAF, cell: CELL_LEAF, row: ROW_LEAF, column: COLUMN_LEAF };
const SLOW_STEPS: ReadonlySet<number> = new Set([Op.EXP, Op.TANH, Op.ERF, Op.LOG, Op.GELU, Op.GELU_TANH, Op.SILU]);

/** Joins a product to the sum or difference that alone reads it. */
function withMultiplyAdds(steps: readonly KernelStep[], leaves: number): (KernelStep | undefined)[] {
  const reads = steps.flatMap(({ inputs }) => inputs);
  const joined: (KernelStep | undefined)[] = [...steps];
  steps.forEach(({ op, inputs }, position) => {
    const sides = op === Op.ADD ? [0, 1] : op === Op.SUBTRACT ? [0] : [];
    const side = sides.find((each) => {
      const input = inputs[each];
      return steps[input - leaves]?.op === Op.MULTIPLY && reads.indexOf(input) === reads.lastIndexOf(input);
    });
    if (side === undefined) return;
    const product = inputs[side] - leaves;
    joined[product] = undefined;
    joined[position] = {
      op: op === Op.ADD ? Op.MULTIPLY_ADD : Op.MULTIPLY_SUBTRACT,
      inputs: [...steps[product].inputs, inputs[1 - side]],
    };
  });
  return joined;
}

/** A step takes over the slot of one that nothing reads any more, so that few slots are in use and stay in the cache. */
export function assembleChain(written: readonly KernelStep[], accesses: readonly Access[]): ChainProgram {
  const leaves = accesses.length;
  const joined = withMultiplyAdds(written, leaves);
  const kept = joined.filter((step) => step !== undefined);
  const registerOf = (input: number): number =>
    input < leaves ? input : leaves + kept.indexOf(joined[input - leaves]!);
  const operands = kept.map(({ inputs }) => inputs.map(registerOf));
  const busyUntil: number[] = [];
  const fields = kept.flatMap(({ op }, position) => {
    const free = busyUntil.findIndex((last) => last <= position);
    const slot = free < 0 ? busyUntil.length : free;
    busyUntil[slot] = operands.findLastIndex((inputs) => inputs.includes(leaves + position));
    const [a, b = a, c = a] = operands[position];
    return [op, a, b, c, slot];
  });
  const costPerCell = kept.reduce((cost, { op }) => cost + (SLOW_STEPS.has(op) ? 32 : 2), CELL_COST);
  const slow = kept.some(({ op }) => SLOW_STEPS.has(op));
  return {
    written,
    steps: Int32Array.from(fields),
    accesses: accesses.map((access) => ACCESSES[access]),
    costPerCell,
    slow,
  };
}

/** Fills `to`, which has rows of `cols` cells. */
export function runChain(
  { steps, accesses, costPerCell }: ChainProgram,
  leaves: readonly Leaf[],
  cols: number,
  to: Storage,
): void {
  const cells = to.cells.length;
  withWorkspace((space) => {
    const table = leafTable(space, leaves, accesses);
    const target = space.target(to);
    const fields = {
      leaves: table,
      leafCount: leaves.length,
      steps: space.table(steps),
      stepCount: steps.length / STEP_FIELDS,
      cells,
      cols,
      to: target,
    };
    runJob({ kernel: CHAIN, fields, units: Math.ceil(cells / CHAIN_RUN), cost: cells * costPerCell });
    space.deliver(target, to);
  });
}

/** `Leaf` in assembly/chain.ts has the layout. The numbers lie before it. */
function leafTable(space: Workspace, leaves: readonly Leaf[], accesses: readonly number[]): number {
  const numbers = space.reserve(leaves.length * LEAF_FIELDS);
  const table = numbers + leaves.length * 8;
  for (let i = 0; i < leaves.length; i++) {
    const leaf = leaves[i];
    const address = typeof leaf === 'number' ? numbers + i * 8 : space.read(leaf.storage);
    const { doubles, ints } = heap();
    const at = table / 4 + i * LEAF_FIELDS;
    if (typeof leaf === 'number') doubles[address / 8] = leaf;
    ints[at] = accesses[i];
    ints[at + 1] = address;
    ints[at + 2] = typeof leaf === 'number' ? 1 : leaf.storage.cells.length;
  }
  return table;
}
