import { readdirSync, readFileSync } from 'node:fs';
import { expect, vi } from 'vitest';
import type { Data } from '../../src/data.ts';
import { bundledEngine } from '../../src/engines/bundled.ts';
import { packageFile } from '../../src/package-files.ts';
import { INTRINSICS } from '../../src/runtime/intrinsics/table.ts';
import { scriptFile, withoutLeaks } from '../runtime/run-dml.ts';

const folder = packageFile('templates/library');
export const library = readdirSync(folder)
  .filter((file) => file.endsWith('.dml'))
  .map((file) => readFileSync(`${folder}/${file}`, 'utf8'));

/** `waves` gives distinct cells in [-1, 1], and `spoiled` puts NaN and both infinities among them. */
const OPERANDS = `
waves = function(int rows, int cols) return (matrix[double] M) {
  M = matrix(0, rows=rows, cols=cols)
  if (rows * cols > 0) M = matrix(sin(seq(1, rows * cols) ^ 2), rows=rows, cols=cols)
}
spoiled = function(int rows, int cols) return (matrix[double] M) {
  M = waves(rows, cols)
  M = ifelse(abs(M - 0.3) < 0.01, NaN, ifelse(abs(M + 0.2) < 0.02, ifelse(M < -0.2, -Inf, Inf), M))
}
column = function(list[unknown] cells) return (matrix[double] M) { M = as.matrix(cells) }
`;

async function outcome(script: string, intrinsics: boolean): Promise<Data | string> {
  const main = await bundledEngine({ intrinsics }).load(script, 'main');
  try {
    return (await main.call([], ['matrix']))[0];
  } catch (error) {
    return (error as Error).message;
  } finally {
    await main.release();
  }
}

/** Evaluates a DML call with and without intrinsics, and says whether its outermost function did run natively. */
async function both(call: string) {
  const script = scriptFile(
    [...library, OPERANDS, `main = function() return (matrix[double] Y) { Y = ${call} }`].join('\n'),
  );
  const name = call.slice(0, call.indexOf('('));
  const native = vi.fn(INTRINSICS.get(name));
  const spy = vi
    .spyOn(INTRINSICS, 'get')
    .mockImplementation((key) => (key === name ? native : Map.prototype.get.call(INTRINSICS, key)));
  try {
    const actual = await withoutLeaks(() => outcome(script, true));
    const ranNatively = native.mock.results.some(({ value }) => value !== undefined);
    return { actual, expected: await outcome(script, false), ranNatively };
  } finally {
    spy.mockRestore();
  }
}

/** Checks that a call runs natively and gives what the DML body gives, to within `tolerance` in each cell. */
export async function expectNative(call: string, tolerance = 0) {
  const { actual, expected, ranNatively } = await both(call);
  if (typeof actual === 'string' || actual.kind !== 'matrix') throw new Error(JSON.stringify(actual));
  if (typeof expected === 'string' || expected.kind !== 'matrix') throw new Error(JSON.stringify(expected));
  expect(ranNatively).toBe(true);
  expect([actual.rows, actual.cols]).toEqual([expected.rows, expected.cols]);
  const wrong = actual.cells.findIndex(
    (cell, i) => !Object.is(cell, expected.cells[i]) && !(Math.abs(cell - expected.cells[i]) <= tolerance),
  );
  expect(actual.cells[wrong], `cell ${wrong}`).toBe(expected.cells[wrong]);
}

/** Checks that a call is left to the DML body, which fails with `error` if that is given. */
export async function expectDeclined(call: string, error?: RegExp) {
  const { actual, expected, ranNatively } = await both(call);
  expect(ranNatively).toBe(false);
  expect(actual).toEqual(expected);
  if (error) expect(actual).toMatch(error);
  else expect(actual).toHaveProperty('kind', 'matrix');
}
