/** What a cell-wise operation makes of the cells that all its sparse operands leave out. */
import type { DenseMatrix, SparseMatrix } from '../matrix/matrix.ts';
import { ALL_NEGATIVE, classesOf, codeAt, simplest, tabulateSigns, type SignTable } from '../matrix/sign-table.ts';

export type Operand = number | DenseMatrix | SparseMatrix;
type Apply = (a: number, b: number, c: number) => number;

/** Codes that are their own offsets. */
const EACH_CODE = Uint8Array.from({ length: 16 }, (_, code) => code);

/**
 * For each cell of `cells`, put in the place `position`, a bit for each probe: whether the result is -0. Undefined if
 * a result is no zero, since 0 * NaN is not.
 */
function outcomes(apply: Apply, probes: number[][], position: number, cells: Float64Array): Uint8Array | undefined {
  let codes: Uint8Array | undefined;
  for (const [bit, [a, b, c]] of probes.entries()) {
    for (let i = 0; i < cells.length; i++) {
      const cell = cells[i];
      const result = position === 0 ? apply(cell, b, c) : position === 1 ? apply(a, cell, c) : apply(a, b, cell);
      if (result !== 0) return undefined;
      (codes ??= new Uint8Array(cells.length))[i] |= Number(1 / result < 0) << bit;
    }
  }
  return codes ?? new Uint8Array(0);
}

/** The same where there is no dense operand. */
function outcomeOf(apply: Apply, probes: number[][]): Uint8Array | undefined {
  const results = probes.map(([a, b, c]) => apply(a, b, c));
  if (results.some((result) => result !== 0)) return undefined;
  return Uint8Array.of(results.reduce((code, result, bit) => code | (Number(1 / result < 0) << bit), 0));
}

function tableOf(codes: Uint8Array, { rows, cols }: DenseMatrix): SignTable {
  if (codes.every((code) => code === codes[0])) return { codes: Uint8Array.of(codes[0]) };
  if (rows === 1 || cols === 1) return { [rows === 1 ? 'cols' : 'rows']: Int32Array.from(codes), codes: EACH_CODE };
  const steps = (count: number, step: number): Int32Array => new Int32Array(count).map((_, i) => i * step);
  return { rows: steps(rows, cols), cols: steps(cols, 1), codes };
}

/** The signs of the result's zeros there, or undefined if they would not all be zeros. */
export function zerosOfResult(apply: Apply, operands: readonly Operand[]): { signs?: SignTable } | undefined {
  const dense = operands.filter((operand) => typeof operand !== 'number' && operand.kind === 'dense');
  if (dense.length > 1) return undefined;
  const tables = operands.map((each) =>
    typeof each !== 'number' && each.kind === 'sparse' ? each.zeros?.signs : undefined,
  );
  const varying = tables.filter((table): table is SignTable => table !== undefined && table !== ALL_NEGATIVE);
  // One probe for each way in which the signs of the operands' zeros may meet.
  const probes = Array.from({ length: 2 ** varying.length }, (_, bits) =>
    operands.map((operand, k) => {
      if (typeof operand === 'number') return operand;
      const negative = tables[k] === ALL_NEGATIVE || (tables[k] && (bits >> varying.indexOf(tables[k])) & 1);
      return negative ? -0 : 0;
    }),
  );
  const codes =
    dense.length === 0 ? outcomeOf(apply, probes) : outcomes(apply, probes, operands.indexOf(dense[0]), dense[0].cells);
  if (!codes) return undefined;
  const outcome = dense.length === 0 ? { codes } : tableOf(codes, dense[0]);
  if (varying.length === 0) return { signs: simplest(outcome) };
  if (outcome.codes.length === 1) {
    if (codes[0] === 0 || codes[0] === 2 ** probes.length - 1) return { signs: codes[0] ? ALL_NEGATIVE : undefined };
    if (varying.length === 1 && codes[0] === 0b10) return { signs: varying[0] };
  }
  const [rows, cols] = (['rows', 'cols'] as const).map((axis) => classesOf([outcome, ...varying].map((t) => t[axis])));
  const signs = tabulateSigns(rows, cols, (row, col) => {
    let bits = 0;
    for (let k = 0; k < varying.length; k++) bits |= codeAt(varying[k], row, col) << k;
    return (codeAt(outcome, row, col) >> bits) & 1;
  });
  return { signs };
}
