/** Eigenvalues. The methods are those of SystemDS, so that vectors come out with its signs. */
import type * as MlMatrix from 'ml-matrix';
import { ScriptError } from '../../errors.ts';
import { lazyPackage } from '../lazy-package.ts';
import { makeReflector, reflect } from './householder.ts';
import { addMultiple, checkFinite, dot, identity, isSymmetric, rotateRows, tabulate, type Panel } from './panel.ts';

const mlMatrix = lazyPackage<typeof MlMatrix>('ml-matrix');

/** Row i of `vectors` belongs to value i. */
interface Spectrum {
  readonly values: ArrayLike<number>;
  readonly vectors: Panel;
}

const MAX_SWEEPS = 100;

/** Reflects a symmetric matrix, of which it reads the upper half, into `basis a basis'`, which is tridiagonal. */
function tridiagonalize(a: Panel): { diagonal: Float64Array; beside: Float64Array; basis: Panel } {
  const n = a.rows;
  const cells = a.cells.slice();
  const beside = new Float64Array(n);
  const w = new Float64Array(n);
  for (let k = 0; k < n - 1; k++) {
    const v = k * n;
    beside[k] = makeReflector(cells, v + k + 1, n - k - 1);
    if (beside[k] === 0) continue;
    // With this w, reflecting both the rows and the columns is subtracting v w' + w v'.
    const head = cells[v + k + 1];
    w.fill(0);
    for (let i = k + 1; i < n; i++) {
      w[i] += dot(cells, i * n + i, cells, v + i, n - i) / head;
      addMultiple(w, i + 1, cells[v + i] / head, cells, i * n + i + 1, n - i - 1);
    }
    addMultiple(w, k + 1, -dot(w, k + 1, cells, v + k + 1, n - k - 1) / (2 * head), cells, v + k + 1, n - k - 1);
    for (let i = k + 1; i < n; i++) {
      addMultiple(cells, i * n + i, -cells[v + i], w, i, n - i);
      addMultiple(cells, i * n + i, -w[i], cells, v + i, n - i);
    }
  }
  const basis = identity(n);
  for (let i = 1; i < n; i++) {
    for (let k = i - 1; k >= 0; k--) reflect(basis.cells, i * n + k + 1, cells, k * n + k + 1, n - k - 1);
  }
  return { diagonal: Float64Array.from({ length: n }, (_, i) => cells[i * n + i]), beside, basis };
}

/** One implicit QL step, with Wilkinson's shift, on the rows from `first` to `last` of a tridiagonal matrix. */
function sweep(d: Float64Array, e: Float64Array, basis: Panel, first: number, last: number): void {
  const gap = (d[first + 1] - d[first]) / (2 * e[first]);
  let kept = d[last] - d[first] + e[first] / (gap + (gap < 0 ? -1 : 1) * Math.hypot(gap, 1));
  let [cos, sin, moved] = [1, 1, 0];
  for (let i = last - 1; i >= first; i--) {
    const [bulge, coupling] = [sin * e[i], cos * e[i]];
    // The length takes the sign of the larger part, which decides the signs of the vectors.
    e[i + 1] = Math.sign(Math.abs(bulge) >= Math.abs(kept) ? bulge : kept) * Math.hypot(bulge, kept);
    if (e[i + 1] === 0) {
      d[i + 1] -= moved;
      e[last] = 0;
      return;
    }
    [cos, sin] = [kept / e[i + 1], bulge / e[i + 1]];
    const below = d[i + 1] - moved;
    const mixed = (d[i] - below) * sin + 2 * cos * coupling;
    moved = sin * mixed;
    d[i + 1] = below + moved;
    kept = cos * mixed - coupling;
    rotateRows(basis, i, i + 1, cos, sin);
  }
  d[first] -= moved;
  e[first] = kept;
  e[last] = 0;
}

function symmetricSpectrum(a: Panel): Spectrum {
  const { diagonal, beside, basis } = tridiagonalize(a);
  const n = a.rows;
  const noise = (Number.EPSILON / 2) * [...diagonal, ...beside].reduce((most, x) => Math.max(most, Math.abs(x)), 0);
  for (let first = 0, sweeps = 0; first < n; sweeps++) {
    let last = first;
    while (last < n - 1 && Math.abs(beside[last]) > noise) last++;
    if (last === first) [first, sweeps] = [first + 1, 0];
    else if (sweeps < MAX_SWEEPS) sweep(diagonal, beside, basis, first, last);
    else throw new ScriptError('the eigenvalues do not converge');
  }
  // A value lost in rounding is 0, so that the roots of a semidefinite matrix's values exist.
  return { values: diagonal.map((value) => (Math.abs(value) < noise ? 0 : value)), vectors: basis };
}

function toLibrary({ rows, cols, cells }: Panel): MlMatrix.Matrix {
  return mlMatrix().Matrix.from1DArray(rows, cols, cells);
}

function fromLibrary(matrix: MlMatrix.Matrix): Panel {
  return tabulate(matrix.rows, matrix.columns, (row, col) => matrix.get(row, col));
}

function generalSpectrum(a: Panel): Spectrum {
  const { realEigenvalues, eigenvectorMatrix } = new (mlMatrix().EigenvalueDecomposition)(toLibrary(a));
  return { values: realEigenvalues, vectors: fromLibrary(eigenvectorMatrix.transpose()) };
}

function isNearlySymmetric(a: Panel): boolean {
  return isSymmetric(a, 5 * a.cells.length * Number.EPSILON);
}

/** The real parts of the eigenvalues in ascending order, and the vectors as columns. A complex pair's are its two parts. */
export function eigen(a: Panel): [values: Panel, vectors: Panel] {
  checkFinite(a);
  const { values, vectors } = isNearlySymmetric(a) ? symmetricSpectrum(a) : generalSpectrum(a);
  const n = a.rows;
  const order = Array.from({ length: n }, (_, i) => i).sort((i, j) => values[i] - values[j]);
  return [tabulate(n, 1, (i) => values[order[i]]), tabulate(n, n, (row, col) => vectors.cells[order[col] * n + row])];
}

/** The symmetric matrix whose square is `a`. */
export function squareRoot(a: Panel): Panel {
  const [values, { rows: n, cells }] = eigen(a);
  const noise = n * Number.EPSILON * values.cells[n - 1];
  if (!isNearlySymmetric(a) || values.cells[0] < -noise) {
    throw new ScriptError('only a symmetric matrix with no negative eigenvalue has such a square root');
  }
  const scaled = cells.map((cell, p) => cell * Math.sqrt(Math.max(values.cells[p % n], 0)));
  return tabulate(n, n, (row, col) => dot(scaled, row * n, cells, col * n, n));
}
