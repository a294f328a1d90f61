/** Eigenvalues. The methods are those of SystemDS, so that vectors come out with its signs. */
import { ScriptError } from '../../errors.ts';
import { addOuter, blendRows, dotRows, Rotations, withPanels, type Block, type NewPanel } from './blocks.ts';
import { basisOf, makeReflector, restOfRow } from './householder.ts';
import { addMultiple, checkFinite, dot, isSymmetric, tabulate, type Panel } from './panel.ts';
import { generalSpectrum } from './schur.ts';

/** Row i of `vectors` belongs to value i. */
interface Spectrum {
  readonly values: ArrayLike<number>;
  readonly vectors: Panel;
}

const MAX_SWEEPS = 100;

/** Reflects a symmetric matrix, of which it reads the upper half, into `basis a basis'`, which is tridiagonal. */
function tridiagonalize(
  a: Panel,
  newPanel: NewPanel,
): { diagonal: Float64Array; beside: Float64Array; basis: Rotations } {
  const n = a.rows;
  const panel = newPanel(n, n);
  panel.cells.set(a.cells);
  const beside = new Float64Array(n);
  const negated = (x: Float64Array): Float64Array => x.map((cell) => -cell);
  for (let k = 0; k < n - 1; k++) {
    const v = restOfRow(panel, k, k + 1);
    beside[k] = makeReflector(v, 0, v.length);
    if (beside[k] === 0) continue;
    // With this w, reflecting both the rows and the columns is subtracting v w' + w v'.
    const [head] = v;
    const rest: Block = [panel, k + 1, k + 1, 1];
    const mirrored = blendRows(
      [panel, k + 1, k + 2, 1],
      v.map((cell) => cell / head),
    );
    const w = dotRows(rest, v).map((sum, i) => (i > 0 ? mirrored[i - 1] : 0) + sum / head);
    addMultiple(w, 0, -dot(w, 0, v, 0, v.length) / (2 * head), v, 0, v.length);
    addOuter(rest, negated(v), w);
    addOuter(rest, negated(w), v);
  }
  const diagonal = Float64Array.from({ length: n }, (_, i) => panel.cells[i * n + i]);
  return { diagonal, beside, basis: new Rotations(basisOf(panel, n - 1, 1, newPanel)) };
}

/** One implicit QL step, with Wilkinson's shift, on the rows from `first` to `last` of a tridiagonal matrix. */
function sweep(d: Float64Array, e: Float64Array, basis: Rotations, first: number, last: number): void {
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
    basis.add(i, i + 1, cos, sin);
  }
  d[first] -= moved;
  e[first] = kept;
  e[last] = 0;
}

function symmetricSpectrum(a: Panel, newPanel: NewPanel): Spectrum {
  const { diagonal, beside, basis } = tridiagonalize(a, newPanel);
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
  return { values: diagonal.map((value) => (Math.abs(value) < noise ? 0 : value)), vectors: basis.finish() };
}

function isNearlySymmetric(a: Panel): boolean {
  return isSymmetric(a, 5 * a.cells.length * Number.EPSILON);
}

/** The real parts of the eigenvalues in ascending order, and the vectors as columns. A complex pair's are its two parts. */
export function eigen(a: Panel): [values: Panel, vectors: Panel] {
  checkFinite(a);
  return withPanels((newPanel) => {
    const { values, vectors }: Spectrum = (isNearlySymmetric(a) ? symmetricSpectrum : generalSpectrum)(a, newPanel);
    const n = a.rows;
    const order = Array.from({ length: n }, (_, i) => i).sort((i, j) => values[i] - values[j]);
    return [tabulate(n, 1, (i) => values[order[i]]), tabulate(n, n, (row, col) => vectors.cells[order[col] * n + row])];
  });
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
