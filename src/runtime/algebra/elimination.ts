import { ScriptError } from '../../errors.ts';
import { addMultiple, BLOCK, dot, isSymmetric, subtractProduct, tabulate, type Panel } from './panel.ts';

export interface Lu {
  /** U, and below its diagonal L, whose own diagonal is ones. */
  readonly factors: Panel;
  /** The row of the original that each row came from. */
  readonly origins: Int32Array;
  readonly swaps: number;
}

function swapRows({ cols, cells }: Panel, a: number, b: number): void {
  const kept = cells.slice(a * cols, (a + 1) * cols);
  cells.copyWithin(a * cols, b * cols, (b + 1) * cols);
  cells.set(kept, b * cols);
}

/** Gaussian elimination with partial pivoting. A singular matrix leaves a zero on the diagonal. */
export function factorLu(a: Panel): Lu {
  const factors = { ...a, cells: a.cells.slice() };
  const { rows: n, cells } = factors;
  const origins = Int32Array.from({ length: n }, (_, row) => row);
  let swaps = 0;
  for (let start = 0; start < n; start += BLOCK) {
    const end = Math.min(start + BLOCK, n);
    for (let k = start; k < end; k++) {
      let pivot = k;
      for (let i = k + 1; i < n; i++) if (Math.abs(cells[i * n + k]) > Math.abs(cells[pivot * n + k])) pivot = i;
      if (pivot !== k) {
        swapRows(factors, k, pivot);
        [origins[k], origins[pivot]] = [origins[pivot], origins[k]];
        swaps++;
      }
      if (cells[k * n + k] === 0) continue;
      for (let i = k + 1; i < n; i++) {
        cells[i * n + k] /= cells[k * n + k];
        addMultiple(cells, i * n + k + 1, -cells[i * n + k], cells, k * n + k + 1, end - k - 1);
      }
    }
    for (let i = start; i < end; i++) {
      for (let k = start; k < i; k++) addMultiple(cells, i * n + end, -cells[i * n + k], cells, k * n + end, n - end);
    }
    subtractProduct([factors, end, end], [factors, end, start], [factors, start, end], n - end, end - start, n - end);
  }
  return { factors, origins, swaps };
}

export function pivotsOf({ factors: { rows: n, cells } }: Lu): number[] {
  return Array.from({ length: n }, (_, k) => cells[k * n + k]);
}

export function determinant(a: Panel): number {
  const lu = factorLu(a);
  return pivotsOf(lu).reduce((product, pivot) => product * pivot, lu.swaps % 2 === 0 ? 1 : -1) + 0;
}

function solveLu({ factors, origins }: Lu, b: Panel): Panel {
  const { rows: n, cols: width } = b;
  const solution = tabulate(n, width, (row, col) => b.cells[origins[row] * width + col]);
  const x = solution.cells;
  const eliminate = (i: number, k: number): void =>
    addMultiple(x, i * width, -factors.cells[i * n + k], x, k * width, width);
  for (let start = 0; start < n; start += BLOCK) {
    const end = Math.min(start + BLOCK, n);
    subtractProduct([solution, start, 0], [factors, start, 0], [solution, 0, 0], end - start, start, width);
    for (let i = start; i < end; i++) for (let k = start; k < i; k++) eliminate(i, k);
  }
  for (let end = n; end > 0; end -= BLOCK) {
    const start = Math.max(end - BLOCK, 0);
    subtractProduct([solution, start, 0], [factors, start, end], [solution, end, 0], end - start, n - end, width);
    for (let i = end - 1; i >= start; i--) {
      for (let k = i + 1; k < end; k++) eliminate(i, k);
      for (let col = 0; col < width; col++) x[i * width + col] /= factors.cells[i * n + i];
    }
  }
  return solution;
}

function largest(cells: Float64Array): number {
  return cells.reduce((most, cell) => Math.max(most, Math.abs(cell)), 0);
}

/** How much of b may be left over for a singular system to count as solved. */
const RESIDUAL = 1e-7;

/**
 * The x of `a x = b`, for a square `a`. A singular system that has solutions gives one of them, as it mostly does in
 * SystemDS, where scripts rely on that for collinear columns.
 */
export function solve(a: Panel, b: Panel): Panel {
  const lu = factorLu(a);
  const n = a.rows;
  const zeros = pivotsOf(lu).flatMap((pivot, k) => (pivot === 0 ? [k] : []));
  if (zeros.length === 0) return solveLu(lu, b);
  const roundingError = Number.EPSILON * largest(a.cells);
  for (const k of zeros) lu.factors.cells[k * n + k] = roundingError;
  const x = solveLu(lu, b);
  const residual = { ...b, cells: b.cells.slice() };
  subtractProduct([residual, 0, 0], [a, 0, 0], [x, 0, 0], n, n, b.cols);
  if (largest(residual.cells) <= RESIDUAL * largest(b.cells)) return x;
  throw new ScriptError('the matrix is singular');
}

/** SystemDS's bound on the relative difference between a cell and its mirror image. */
const ASYMMETRY = 1e-6;

/** The lower triangular L with `L L' = a`. */
export function cholesky(a: Panel): Panel {
  if (!isSymmetric(a, ASYMMETRY)) throw new ScriptError('cholesky needs a symmetric matrix');
  const n = a.rows;
  const cells = new Float64Array(n * n);
  for (let i = 0; i < n; i++) {
    for (let j = 0; j <= i; j++) {
      const rest = a.cells[j * n + i] - dot(cells, i * n, cells, j * n, j);
      if (i === j && rest <= 0) {
        throw new ScriptError(
          `cholesky needs a positive definite matrix, but its first ${i + 1} x ${i + 1} cells are not`,
        );
      }
      cells[i * n + j] = i === j ? Math.sqrt(rest) : rest / cells[j * n + j];
    }
  }
  return { rows: n, cols: n, cells };
}
