/** Runs DML as a converted model is run, with weights in memory, and holds single precision against double. */
import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { narrowMatrixData, type MatrixData, type NarrowCells } from '../../src/data.ts';
import { bundledEngine } from '../../src/engines/bundled.ts';
import { packageFile } from '../../src/package-files.ts';
import { findAddon } from '../../src/runtime/kernels/native/addon.ts';
import { uniform } from '../matrix/reference.ts';
import { scriptFile, withoutLeaks } from '../runtime/run-dml.ts';

export const isNative = findAddon() !== undefined;

const library = ['attention', 'axes', 'layers', 'neural', 'numbers', 'products', 'reductions', 'selection', 'windows']
  .map((name) => readFileSync(packageFile(`templates/library/${name}.dml`), 'utf8'))
  .join('\n');

let seed = 0;

/** Seeded cells, by default between -1 and 1. */
export function given(rows: number, cols: number, cell = (u: number) => 2 * u - 1, Cells = Float32Array): MatrixData {
  const next = uniform(1000 + ++seed * 7919);
  return narrowMatrixData(rows, cols, Cells.from({ length: rows * cols }, () => cell(next())) as NarrowCells);
}

export type Weights = Record<string, MatrixData>;

/** `active(rows, cols)` gives the result of a product, which in single precision is float32. */
const ACTIVE = `active = function(int rows, int cols) return (matrix[double] X) {
  X = matrix(sin(seq(1, rows * 2) ^ 2), rows=rows, cols=2) %*% read("mixer")
  X = X[, 1:cols]
}`;
const MIXER = given(2, 4000);

export async function resultOf(body: string, weights: Weights, options: object, calls = 1): Promise<MatrixData> {
  const reads = Object.keys(weights).map((name) => `${name} = read("${name}")`);
  const main = ['main = function() return (matrix[double] Y) {', ...reads, body, '}'].join('\n');
  const files = new Map(Object.entries({ ...weights, mixer: MIXER }).map(([name, data]) => [name, () => data]));
  const script = scriptFile([library, ACTIVE, main].join('\n'));
  const loaded = await bundledEngine(options).load(script, 'main', { weights: files });
  try {
    for (let call = 1; call < calls; call++) await loaded.call([], ['matrix']);
    return (await loaded.call([], ['matrix']))[0] as MatrixData;
  } finally {
    await loaded.release();
  }
}

/** In doubles and without intrinsics. The weights pass through a cell-wise step, so that no product meets them packed. */
function expected(body: string, weights: Weights): Promise<MatrixData> {
  const widened = Object.keys(weights).map((name) => `${name} = ${name} * 1\nwhile (FALSE) {}`);
  return resultOf([...widened, body].join('\n'), weights, { precision: 'double', intrinsics: false });
}

/** Checks the first call, and the third, which finds all that is kept. The error is a share of the largest finite cell. */
export async function expectAsDoubles(
  body: string,
  weights: Weights = {},
  { tolerance = 2e-6, precision = 'single' } = {},
) {
  const exact = await expected(body, weights);
  const largest = exact.cells.reduce(
    (most, cell) => (Number.isFinite(cell) ? Math.max(most, Math.abs(cell)) : most),
    0,
  );
  let calls = 1;
  return withoutLeaks(async () => {
    const actual = await resultOf(body, weights, { precision, threads: 3 }, calls);
    calls = 3;
    expect([actual.rows, actual.cols]).toEqual([exact.rows, exact.cols]);
    const wrong = actual.cells.findIndex(
      (cell, i) => !Object.is(cell, exact.cells[i]) && !(Math.abs(cell - exact.cells[i]) <= tolerance * largest),
    );
    expect(actual.cells[wrong], `cell ${wrong}`).toBe(exact.cells[wrong]);
    return actual;
  });
}

/** The result must also have stayed float32, where the back end can do that. */
export async function expectRounded(body: string, weights: Weights = {}, tolerance?: number) {
  const { cells } = await expectAsDoubles(body, weights, { tolerance });
  if (isNative) expect(cells.every((cell) => Object.is(cell, Math.fround(cell)))).toBe(true);
}
