import { ScriptError } from '../../errors.ts';
import { claimEntry } from '../../memory.ts';
import type { Context } from '../context.ts';
import { allocateDense, checkShape, filled, fromCells, toCells, type Matrix } from '../matrix/matrix.ts';
import { reshape } from '../matrix/reorganize.ts';
import { SparseBuilder } from '../matrix/sparse.ts';
import { parseDouble } from '../number-text.ts';
import { Random } from '../random.ts';
import { systemdsRand, systemdsSample } from '../systemds-random/draws.ts';
import { isList, isScalar, using } from '../values.ts';
import { anything, boolean, builtin, double, int, matrix, oneOf, optional, scalar } from './define.ts';

/** How many of from, from + step, ... lie within `to`; 0 if the step points away from it. */
export function sequenceLength(from: number, to: number, step: number): number {
  if (![from, to, step].every(Number.isFinite) || (to - from) * step < 0) return 0;
  if (from === to) return 1;
  // The quotient may fall just short of a whole number of steps, so the next value is tried too.
  const steps = Math.floor(to / step - from / step);
  const next = from + (steps + 1) * step;
  return steps + ((step > 0 ? next <= to : next >= to) ? 2 : 1);
}

function sequence(from: number, to: number, increment = 1): Matrix {
  // SystemDS cannot tell a step of 1 from none, and so turns it round too.
  const step = increment === 1 && from > to ? -1 : increment;
  const length = step === 0 ? 0 : sequenceLength(from, to, step);
  if (length === 0) throw new ScriptError(`seq cannot get from ${from} to ${to} in steps of ${step}`);
  const result = allocateDense(length, 1);
  const { cells } = result;
  for (let i = 0; i < length; i++) cells[i] = from + i * step;
  return result;
}

/** The numbers of a literal, as one column. */
function parseCells(text: string): Matrix {
  const words = text.trim() === '' ? [] : text.trim().split(/\s+/);
  const cells = new Float64Array(words.length);
  words.forEach((word, i) => {
    const number = parseDouble(word);
    if (number === undefined) {
      const hint = /^[+-]?Inf$/.test(word) ? '; write Infinity' : '';
      throw new ScriptError(
        `value ${i + 1} of this matrix, ${JSON.stringify(word.slice(0, 40))}, is not a number${hint}`,
      );
    }
    cells[i] = number;
  });
  return fromCells(cells.length, 1, cells);
}

/** Draws each cell with probability `sparsity`, by skipping ahead to the next one drawn. */
function randomMatrix(rows: number, cols: number, sparsity: number, random: Random, draw: () => number): Matrix {
  if (sparsity === 1) {
    const result = allocateDense(rows, cols);
    const { cells } = result;
    for (let i = 0; i < cells.length; i++) cells[i] = draw();
    return result;
  }
  checkShape(rows, cols);
  const builder = new SparseBuilder(rows, cols);
  const gap = (): number => Math.floor(Math.log(1 - random.uniform()) / Math.log1p(-sparsity));
  for (let row = 0, col = gap(); row < rows; row++, col -= cols) {
    for (; col < cols; col += 1 + gap()) builder.add(col, draw());
    builder.endRow();
  }
  return builder.finish();
}

function sample(range: number, size: number, replace: boolean, seed: number, context: Context): Matrix {
  if (range < 1 || (!replace && size > range)) {
    throw new ScriptError(`cannot sample ${size} of ${range} values${replace ? '' : ' without replacement'}`);
  }
  if (context.random === 'systemds' && seed !== -1) return systemdsSample(range, size, replace, seed);
  const random = new Random(seed);
  const result = allocateDense(size, 1);
  // The first steps of a Fisher-Yates shuffle, remembering only the positions that they have disturbed.
  const moved = new Map<number, number>();
  for (let i = 0; i < size; i++) {
    const first = replace ? 0 : i;
    const position = first + Math.floor(random.uniform() * (range - first));
    result.cells[i] = (moved.get(position) ?? position) + 1;
    if (replace) continue;
    claimEntry(moved);
    moved.set(position, moved.get(i) ?? i);
  }
  return result;
}

export const generation = {
  matrix: builtin(
    { data: anything, rows: int, cols: int, byrow: optional(boolean, true), dimnames: optional(anything) },
    ({ data, rows, cols, byrow }, site) => {
      const role = 'the data of matrix';
      if (typeof data === 'string') {
        const cells = matrix(
          site.context.literals.get(site, data, () => parseCells(data)),
          role,
        );
        return using(cells, () => {
          if (cells.rows === rows * cols) return reshape(cells, rows, cols);
          // As in SystemDS, where the text is a frame's cell.
          if (cells.rows === 1) return filled(rows, cols, toCells(cells)[0]);
          throw new ScriptError(
            `a ${rows} x ${cols} matrix needs ${rows * cols} values, but the text has ${cells.rows}`,
          );
        });
      }
      if (isScalar(data)) return filled(rows, cols, double(data, role));
      if (!isList(data)) return reshape(matrix(data, role), rows, cols, byrow);
      const column = fromCells(
        data.items.length,
        1,
        data.items.map((item) => double(item, `an item in ${role}`)),
      );
      return using(column, () => reshape(column, rows, cols, byrow));
    },
    { named: true },
  ),
  seq: builtin({ from: double, to: double, incr: optional(double) }, ({ from, to, incr }) => sequence(from, to, incr)),
  rand: builtin(
    {
      rows: optional(int, 1),
      cols: optional(int, 1),
      min: optional(double, 0),
      max: optional(double, 1),
      sparsity: optional(double, 1),
      pdf: optional(oneOf('uniform', 'normal', 'poisson', 'cb_uniform', 'cb_normal'), 'uniform'),
      lambda: optional(double, 1),
      seed: optional(int, -1),
    },
    (request, { context }) => {
      const { rows, cols, min, max, sparsity, pdf, lambda, seed } = request;
      if (pdf === 'poisson' && !(lambda > 0 && lambda < Infinity))
        throw new ScriptError(`lambda must be positive, but is ${lambda}`);
      if (!(sparsity >= 0 && sparsity <= 1)) throw new ScriptError(`sparsity must be from 0 to 1, but is ${sparsity}`);
      if (sparsity === 0) return filled(rows, cols, 0);
      if (context.random === 'systemds' && seed !== -1) return systemdsRand(request);
      if (pdf === 'cb_uniform' || pdf === 'cb_normal') {
        return systemdsRand(seed === -1 ? { ...request, seed: Math.floor(Math.random() * 2 ** 47) } : request);
      }
      const random = new Random(seed);
      const draws = {
        uniform: (): number => (min === max ? min : min + (max - min) * random.uniform()),
        normal: (): number => random.normal(),
        poisson: (): number => random.poisson(lambda),
      };
      return randomMatrix(rows, cols, sparsity, random, draws[pdf]);
    },
    { named: true, effects: true },
  ),
  sample: builtin(
    { range: int, size: int, replace: optional(scalar, false), seed: optional(int) },
    ({ range, size, replace, seed }, { context }) => {
      // A number in third and last place is the seed.
      if (seed === undefined && typeof replace !== 'boolean')
        return sample(range, size, false, int(replace, 'the seed'), context);
      return sample(range, size, boolean(replace, 'replace'), seed ?? -1, context);
    },
    { effects: true },
  ),
};
