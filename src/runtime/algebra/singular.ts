/**
 * Golub and Reinsch's singular value decomposition, with LINPACK's signs, which are those of SystemDS. Vectors are held
 * as rows, so that every long loop runs along memory.
 */
import { ScriptError } from '../../errors.ts';
import { makeReflector, reflect } from './householder.ts';
import { addMultiple, checkFinite, rotateRows, tabulate, transposed, type Panel } from './panel.ts';

/** The matrix `left' b right`, where b has `diagonal`, and `above` just over it. */
interface Bidiagonal {
  readonly diagonal: Float64Array;
  readonly above: Float64Array;
  readonly left: Panel;
  readonly right: Panel;
}

const MAX_SWEEPS = 100;

/** Below this, the products of a rotation lose digits. */
const TINY = 2 ** -966;

/** The first rows of the product of `count` reflections. Row k of `reflectors` holds one, from column `k + offset`. */
function basisOf({ rows, cols, cells }: Panel, count: number, offset: number): Panel {
  const basis = tabulate(rows, cols, (row, col) => Number(row === col));
  for (let i = 0; i < rows; i++) {
    for (let k = Math.min(i - offset, count - 1); k >= 0; k--)
      reflect(basis.cells, i * cols + k + offset, cells, k * cols + k + offset, cols - k - offset);
  }
  return basis;
}

/** Overwrites the columns of a matrix that is no wider than it is tall. */
function bidiagonalize(columns: Panel): Bidiagonal {
  const { rows: n, cols: m, cells } = columns;
  const [diagonal, above] = [new Float64Array(n), new Float64Array(n)];
  const across = new Float64Array(n * n);
  const blend = new Float64Array(m);
  for (let k = 0; k < n; k++) {
    const [pivot, v] = [k * m + k, k * n + k + 1];
    diagonal[k] = k < m - 1 ? makeReflector(cells, pivot, m - k, cells[pivot] >= 0) : cells[pivot];
    for (let j = k + 1; j < n; j++) {
      reflect(cells, j * m + k, cells, pivot, m - k);
      across[k * n + j] = cells[j * m + k];
    }
    if (k === n - 2) above[k] = across[v];
    if (k >= n - 2) continue;
    above[k] = makeReflector(across, v, n - k - 1, across[v] >= 0);
    if (above[k] === 0) continue;
    blend.fill(0);
    for (let j = k + 1; j < n; j++) addMultiple(blend, 0, across[k * n + j], cells, j * m + k + 1, m - k - 1);
    for (let j = k + 1; j < n; j++)
      addMultiple(cells, j * m + k + 1, -across[k * n + j] / across[v], blend, 0, m - k - 1);
  }
  const right = basisOf({ rows: n, cols: n, cells: across }, n - 2, 1);
  return { diagonal, above, left: basisOf(columns, Math.min(n, m - 1), 0), right };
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
    rotateRows(basis, i, zero, cos, -sin);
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
    rotateRows(right, i, i + 1, rightCos, -rightSin);
    const [over, under] = [rightCos * e[i] - rightSin * d[i], rightCos * d[i + 1]];
    const [cos, sin, diagonal] = rotation(rightCos * d[i] + rightSin * e[i], rightSin * d[i + 1]);
    d[i] = diagonal;
    rotateRows(left, i, i + 1, cos, -sin);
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
  const isWide = a.rows < a.cols;
  // A power of two scales exactly, and keeps the cells away from TINY and from overflow.
  const largest = a.cells.reduce((most, cell) => Math.max(most, Math.abs(cell)), 0);
  const unit = 2 ** Math.ceil(Math.log2(largest) - 1) || Number.MIN_VALUE;
  const scaled = { ...a, cells: a.cells.map((cell) => cell / unit) };
  const b = bidiagonalize(isWide ? scaled : transposed(scaled));
  diagonalize(b);
  const { diagonal, left, right } = b;
  const values = diagonal.map(Math.abs);
  const n = values.length;
  const order = Array.from(values.keys()).sort((i, j) => values[j] - values[i]);
  const signs = order.map((i) => (diagonal[i] > 0 ? 1 : -1));
  const u = tabulate(left.cols, n, (row, col) => left.cells[order[col] * left.cols + row]);
  const v = tabulate(n, n, (row, col) => signs[col] * right.cells[order[col] * n + row]);
  const s = tabulate(n, n, (row, col) => (row === col ? unit * values[order[row]] : 0));
  return isWide ? [v, s, u] : [u, s, v];
}
