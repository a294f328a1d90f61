import { generate } from '../generate.ts';
import { runChain, type Access, type ChainProgram } from '../kernels/chain.ts';
import { currentDevice } from '../kernels/device.ts';
import { runFloatChain } from '../kernels/native/chain.ts';
import { isRounded } from '../kernels/native/narrow-storage.ts';
import { fitsHeap } from '../kernels/workspace.ts';
import { computeDense, denseOver, type DenseMatrix } from '../matrix/matrix.ts';
import { CELL_SUPPORT, codeOf, type Step } from './operations.ts';
import { vectorise } from './vector.ts';

type Loop = (out: Float64Array, rows: number, cols: number, operands: (number | Float64Array)[]) => void;

/** A chain's steps, and how each leaf covers the result. Each of its two ways to run is prepared on first use. */
export interface DenseChain {
  readonly steps: readonly Step[];
  readonly accesses: readonly Access[];
  loop?: Loop;
  /** Null if the kernels lack one of the steps. */
  program?: ChainProgram | null;
}

/** Small matrices must be copied to the kernels, which only a slow step such as `exp` repays, and from this size on. */
const FEWEST_KERNEL_CELLS = 48;

/** Chains of one form are one object, so a deep network warms up each form once. */
const chains = new Map<string, DenseChain>();

function compile({ steps, accesses }: DenseChain): Loop {
  const loads = (access: Access, index: string): string =>
    accesses.map((own, k) => (own === access ? `const r${k} = x${k}[${index}];` : '')).join('');
  const operands = accesses.map((access, k) =>
    access === 'scalar' ? `const r${k} = +operands[${k}];` : `const x${k} = operands[${k}];`,
  );
  const body = steps.map(({ operation, inputs }, position) => {
    return `const r${accesses.length + position} = ${codeOf(
      operation,
      inputs.map((input) => `r${input}`),
    )};`;
  });
  const cell = `${loads('cell', 'i')} ${body.join(' ')} out[i] = r${accesses.length + steps.length - 1};`;
  const loop =
    accesses.includes('row') || accesses.includes('column')
      ? `for (let row = 0, i = 0; row < rows; row++) { ${loads('column', 'row')}
           for (let col = 0; col < cols; col++, i++) { ${loads('row', 'col')} ${cell} } }`
      : `for (let i = 0; i < out.length; i++) { ${cell} }`;
  return generate(`(out, rows, cols, operands) => { ${operands.join(' ')} ${loop} }`, CELL_SUPPORT);
}

function accessOf(leaf: number | DenseMatrix, rows: number, cols: number): Access {
  if (typeof leaf === 'number') return 'scalar';
  return leaf.rows === rows && leaf.cols === cols ? 'cell' : leaf.cols === cols && leaf.rows === 1 ? 'row' : 'column';
}

/** Each leaf is a number, a row, a column or of the result's shape. */
export function denseChain(
  steps: readonly Step[],
  leaves: readonly (number | DenseMatrix)[],
  rows: number,
  cols: number,
): DenseChain {
  const accesses = leaves.map((leaf) => accessOf(leaf, rows, cols));
  let form = accesses.join();
  for (const { operation, inputs } of steps) form += `;${operation.name} ${inputs[0]} ${inputs[1]} ${inputs[2]}`;
  let chain = chains.get(form);
  if (!chain) chains.set(form, (chain = { steps, accesses }));
  return chain;
}

/** Runs a chain in one pass over the cells: on the kernels if they can reach it and gain from it, else as a loop. */
export function runDense(
  chain: DenseChain,
  leaves: readonly (number | DenseMatrix)[],
  rows: number,
  cols: number,
): DenseMatrix {
  const rounded = currentDevice().roundsSteps && runRounded(chain, leaves, rows, cols);
  if (rounded) return rounded;
  return computeDense(rows, cols, (result) => {
    if (rows * cols >= FEWEST_KERNEL_CELLS && fitsHeap(result) && leaves.every(isReachable)) {
      const program = programOf(chain);
      if (program && (result.address !== 0 || program.slow)) return runChain(program, leaves, cols, result);
    }
    const operands = leaves.map((leaf) => (typeof leaf === 'number' ? leaf : leaf.cells));
    (chain.loop ??= compile(chain))(result.cells, rows, cols, operands);
  });
}

function programOf(chain: DenseChain): ChainProgram | null {
  if (chain.program === undefined) chain.program = vectorise(chain.steps, chain.accesses) ?? null;
  return chain.program;
}

/** In float32, where the chain continues from cells that are. */
function runRounded(
  chain: DenseChain,
  leaves: readonly (number | DenseMatrix)[],
  rows: number,
  cols: number,
): DenseMatrix | undefined {
  const program = leaves.some((leaf) => typeof leaf !== 'number' && isRounded(leaf.storage)) && programOf(chain);
  if (!program) return undefined;
  const covering = leaves.map((leaf, i) =>
    typeof leaf === 'number' ? leaf : { storage: leaf.storage, repeats: chain.accesses[i] === 'column' ? cols : 1 },
  );
  const storage = runFloatChain(program, covering, rows * cols);
  return storage && denseOver(rows, cols, storage);
}

function isReachable(leaf: number | DenseMatrix): boolean {
  return typeof leaf === 'number' || fitsHeap(leaf.storage);
}
