/**
 * Golub and Reinsch's singular value decomposition, with LINPACK's signs, which are those of SystemDS. Vectors are held
 * as rows, so that every long loop runs along memory.
 */
import { ScriptError } from '../../errors.ts';
import { Rotations, withPanels, type NewPanel } from './blocks.ts';
import { basisOf, makeReflector, reflectColumns, reflectRows, restOfRow } from './householder.ts';
import { checkFinite, tabulate, unitOf, type Panel } from './panel.ts';

/** The matrix `left' b right`, where b has `diagonal`, and `above` just over it. */
interface Bidiagonal {
  readonly diagonal: Float64Array;
  readonly above: Float64Array;
  readonly left: Rotations;
  readonly right: Rotations;
}

const MAX_SWEEPS = 100;

/** Below this, the products of a rotation lose digits. */
const TINY = 2 ** -966;

/** Overwrites the columns of a matrix that is no wider than it is tall. */
function bidiagonalize(columns: Panel, newPanel: NewPanel): Bidiagonal {
  const { rows: n, cols: m, cells } = columns;
  const [diagonal, above] = [new Float64Array(n), new Float64Array(n)];
  const across = newPanel(n, n);
  for (let k = 0; k < n; k++) {
    const [down, v] = [restOfRow(columns, k, k), restOfRow(across, k, k + 1)];
    diagonal[k] = k < m - 1 ? makeReflector(down, 0, m - k, down[0] >= 0) : down[0];
    reflectRows([columns, k + 1, k], down);
    for (let j = 0; j < v.length; j++) v[j] = cells[(k + 1 + j) * m + k];
    if (k === n - 2) above[k] = v[0];
    if (k >= n - 2) continue;
    above[k] = makeReflector(v, 0, v.length, v[0] >= 0);
    reflectColumns([columns, k + 1, k + 1], v);
  }
  const left = new Rotations(basisOf(columns, Math.min(n, m - 1), 0, newPanel));
  return { diagonal, above, left, right: new Rotations(basisOf(across, n - 2, 1, newPanel)) };
}

/** The rotation that takes (x, y) to (length, 0). */
function rotation(x: number, y: number): [cos: number, sin: number, length: number] {
  const length = Math.hypot(x, y);
  return length === 0 ? [1, 0, 0] : [x / length, y / length, length];
}

/** Where `diagonal[zero]` is 0, rotates away the other cell of its column if it is the last, and else of its row. */
function isolate({ diagonal: d, above: e, left, right }: Bidiagonal, zero: number, first: number, last: number): void {
  const [basis, step, start] = zero === last ? [right, -1, zero - 1] : [left, 1, zero];
  let stray = e[start];
  d[zero] = e[start] = 0;
  for (let i = zero + step; i >= first && i <= last; i += step) {
    const [cos, sin, length] = rotation(d[i], stray);
    d[i] = length;
    basis.add(i, zero, cos, -sin);
    const next = step < 0 ? i - 1 : i;
    if (next < first) break;
    stray = -sin * e[next];
    e[next] *= cos;
  }
}

/** One implicit QR step on the rows from `first` to `last`, shifted by a singular value of the last two. */
function sweep({ diagonal: d, above: e, left, right }: Bidiagonal, first: number, last: number): void {
  const corners = [d[first], e[first], d[last - 1], e[last - 1], d[last]];
  const scale = Math.max(...corners.map(Math.abs));
  const [top, beside, upper, coupling, lower] = corners.map((cell) => cell / scale);
  const gap = ((upper + lower) * (upper - lower) + coupling ** 2) / 2;
  const product = (lower * coupling) ** 2;
  const shift = product && product / (gap + (gap < 0 ? -1 : 1) * Math.sqrt(gap ** 2 + product));
  let [kept, bulge] = [(top + lower) * (top - lower) + shift, top * beside];
  for (let i = first; i < last; i++) {
    const [rightCos, rightSin, length] = rotation(kept, bulge);
    if (i > first) e[i - 1] = length;
    right.add(i, i + 1, rightCos, -rightSin);
    const [over, under] = [rightCos * e[i] - rightSin * d[i], rightCos * d[i + 1]];
    const [cos, sin, diagonal] = rotation(rightCos * d[i] + rightSin * e[i], rightSin * d[i + 1]);
    d[i] = diagonal;
    left.add(i, i + 1, cos, -sin);
    [kept, d[i + 1]] = [cos * over + sin * under, cos * under - sin * over];
    bulge = sin * e[i + 1];
    e[i + 1] *= cos;
  }
  e[last - 1] = kept;
}

function diagonalize(b: Bidiagonal): void {
  const { diagonal: d, above: e } = b;
  const isLost = (cell: number, x: number, y: number): boolean =>
    Math.abs(cell) <= TINY + Number.EPSILON * (Math.abs(x) + Math.abs(y));
  for (let last = d.length - 1, sweeps = 0; last > 0; sweeps++) {
    let first = last;
    while (first > 0 && !isLost(e[first - 1], d[first - 1], d[first])) first--;
    if (first > 0) e[first - 1] = 0;
    let zero = last;
    while (zero >= first && !isLost(d[zero], e[zero], e[zero - 1] ?? 0)) zero--;
    if (first === last) [last, sweeps] = [last - 1, 0];
    else if (zero >= first) isolate(b, zero, first, last);
    else if (sweeps < MAX_SWEEPS + d.length) sweep(b, first, last);
    else throw new ScriptError('the singular values do not converge');
  }
}

/** The thin decomposition `a = u s v'`, where the diagonal of s descends. */
export function svd(a: Panel): [u: Panel, s: Panel, v: Panel] {
  checkFinite(a);
  if (a.cells.length === 0) throw new ScriptError('svd needs a matrix with at least one cell');
  return withPanels((newPanel) => decompose(a, newPanel));
}

function decompose(a: Panel, newPanel: NewPanel): [u: Panel, s: Panel, v: Panel] {
  const isWide = a.rows < a.cols;
  // A power of two scales exactly, and keeps the cells away from TINY and from overflow.
  const unit = unitOf(a);
  const columns = isWide ? newPanel(a.rows, a.cols) : newPanel(a.cols, a.rows);
  const [down, along] = isWide ? [a.cols, 1] : [1, a.rows];
  for (let row = 0; row < a.rows; row++) {
    for (let col = 0; col < a.cols; col++) columns.cells[row * down + col * along] = a.cells[row * a.cols + col] / unit;
  }
  const b = bidiagonalize(columns, newPanel);
  diagonalize(b);
  const [diagonal, left, right] = [b.diagonal, b.left.finish(), b.right.finish()];
  const values = diagonal.map(Math.abs);
  const n = values.length;
  const order = Array.from(values.keys()).sort((i, j) => values[j] - values[i]);
  const signs = order.map((i) => (diagonal[i] > 0 ? 1 : -1));
  const u = tabulate(left.cols, n, (row, col) => left.cells[order[col] * left.cols + row]);
  const v = tabulate(n, n, (row, col) => signs[col] * right.cells[order[col] * n + row]);
  const s = tabulate(n, n, (row, col) => (row === col ? unit * values[order[row]] : 0));
  return isWide ? [v, s, u] : [u, s, v];
}
