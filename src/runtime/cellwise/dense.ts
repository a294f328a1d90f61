import { generate } from '../generate.ts';
import { allocateDense, type DenseMatrix } from '../matrix/matrix.ts';
import { CELL_SUPPORT, codeOf, type Step } from './operations.ts';

/** How an operand covers the result: one number, a cell for each cell, one row for all rows, or one column for all. */
type Access = 'scalar' | 'cell' | 'row' | 'column';
type Kernel = (out: Float64Array, rows: number, cols: number, operands: (number | Float64Array)[]) => void;

/** Chains of one form share a kernel, so a deep network warms up each form once. */
const kernels = new Map<string, Kernel>();

function compile(steps: readonly Step[], accesses: readonly Access[]): Kernel {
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

/** Runs a chain in one pass over the cells. Each leaf is a number, a row, a column or of the result's shape. */
export function runDense(
  steps: readonly Step[],
  leaves: readonly (number | DenseMatrix)[],
  rows: number,
  cols: number,
): DenseMatrix {
  const accesses = leaves.map((leaf) => accessOf(leaf, rows, cols));
  let form = '';
  for (const access of accesses) form += access;
  for (const { operation, inputs } of steps) form += `;${operation.name} ${inputs[0]} ${inputs[1]} ${inputs[2]}`;
  let kernel = kernels.get(form);
  if (!kernel) kernels.set(form, (kernel = compile(steps, accesses)));
  const result = allocateDense(rows, cols);
  kernel(
    result.cells,
    rows,
    cols,
    leaves.map((leaf) => (typeof leaf === 'number' ? leaf : leaf.cells)),
  );
  return result;
}
