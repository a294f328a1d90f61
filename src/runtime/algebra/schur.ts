/**
 * The eigenvectors of any real matrix, through its real Schur form by Francis's double shifts. Reflections and rotations
 * have EISPACK's signs, and vectors its scale: before the change of basis, their last cell that is not 0 is 1, or i.
 */
import { ScriptError } from '../../errors.ts';
import type { NewPanel } from './blocks.ts';
import { basisOf, makeReflector, reflectColumns, reflectRows, restOfRow } from './householder.ts';
import { dot, rotateRows, subtractProduct, unitOf, type Panel } from './panel.ts';

const MAX_SWEEPS = 300;
/** After so many sweeps without a value, the shifts have met a cycle, and others break it. */
const SWEEPS_BEFORE_ODD_SHIFTS = 10;

/** The matrix is `basis' t basis`. `real` and `imaginary` hold its values, as far as they are found. */
interface Schur {
  readonly t: Panel;
  readonly basis: Panel;
  readonly real: Float64Array;
  readonly imaginary: Float64Array;
  /** The sum of the magnitudes in t, at the start. */
  readonly norm: number;
}

/** The form in which t has zeros below the cells just under its diagonal. */
function hessenberg(a: Panel, newPanel: NewPanel): Schur {
  const n = a.rows;
  const [t, reflectors] = [newPanel(n, n), newPanel(n, n)];
  t.cells.set(a.cells);
  for (let k = 0; k < n - 2; k++) {
    const v = restOfRow(reflectors, k, k + 1);
    for (let i = 0; i < v.length; i++) {
      v[i] = t.cells[(k + 1 + i) * n + k];
      t.cells[(k + 1 + i) * n + k] = 0;
    }
    t.cells[(k + 1) * n + k] = makeReflector(v, 0, v.length);
    reflectColumns([t, k + 1, k + 1], v);
    reflectRows([t, 0, k + 1], v);
  }
  const norm = t.cells.reduce((sum, cell) => sum + Math.abs(cell), 0);
  const [real, imaginary] = [new Float64Array(n), new Float64Array(n)];
  return { t, basis: basisOf(reflectors, n - 2, 1, newPanel), real, imaginary, norm };
}

/** Reflects `count` triples by v, whose first cell is from 1 to 2. A triple's cells are `gap` apart; triples, `step`. */
function reflectTriples(
  cells: Float64Array,
  start: number,
  gap: number,
  step: number,
  count: number,
  v: Float64Array,
): void {
  const [x, y, z] = v;
  const [second, third] = [y / x, z / x];
  // With a third cell of 0 it reflects pairs, and the cell after them may not exist.
  const far = z === 0 ? gap : 2 * gap;
  for (let p = start, end = start + count * step; p < end; p += step) {
    const sum = cells[p] + second * cells[p + gap] + third * cells[p + far];
    cells[p] -= sum * x;
    cells[p + gap] -= sum * y;
    cells[p + far] -= sum * z;
  }
}

/** One step with two shifts, on the rows from `first` to `last`. It chases a bulge down the diagonal. */
function sweep({ t: { cols: n, cells }, basis }: Schur, first: number, last: number, sweeps: number): void {
  const at = (row: number, col: number): number => cells[row * n + col];
  // The shifts are the values of a 2 x 2 matrix with this diagonal, and this product of its other cells.
  let [upper, lower, product] = [at(last - 1, last - 1), at(last, last), at(last, last - 1) * at(last - 1, last)];
  if (sweeps > 0 && sweeps % SWEEPS_BEFORE_ODD_SHIFTS === 0) {
    const size = Math.abs(at(last, last - 1)) + Math.abs(at(last - 1, last - 2));
    [upper, lower, product] = [lower + 0.75 * size, lower + 0.75 * size, -0.4375 * size ** 2];
  }
  const v = new Float64Array(3);
  // The step may start lower down, where what it spills to the left is lost in rounding.
  let top = last - 2;
  for (; ; top--) {
    const [corner, next] = [at(top, top), at(top + 1, top + 1)];
    v[0] = ((lower - corner) * (upper - corner) - product) / at(top + 1, top) + at(top, top + 1);
    v[1] = next - corner - (lower - corner) - (upper - corner);
    v[2] = at(top + 2, top + 1);
    if (top === first) break;
    const spill = Math.abs(at(top, top - 1)) * (Math.abs(v[1]) + Math.abs(v[2]));
    const nearby = Math.abs(at(top - 1, top - 1)) + Math.abs(corner) + Math.abs(next);
    if (spill < Number.EPSILON * Math.abs(v[0]) * nearby) break;
  }
  for (let k = top; k < last; k++) {
    for (let i = 0; k > top && i < 3; i++) {
      v[i] = k + i <= last ? at(k + i, k - 1) : 0;
      if (k + i <= last) cells[(k + i) * n + k - 1] = 0;
    }
    const image = makeReflector(v, 0, 3, v[0] >= 0);
    if (image === 0) continue;
    if (k > first) cells[k * n + k - 1] = k > top ? image : -at(k, k - 1);
    reflectTriples(cells, k * n + k, n, 1, n - k, v);
    reflectTriples(cells, k, 1, n, Math.min(last, k + 3) + 1, v);
    reflectTriples(basis.cells, k * n, n, 1, n, v);
  }
}

/** Finds the values of the 2 x 2 block from row k. If they are real, it rotates the block into a triangle. */
function settlePair({ t, basis, real, imaginary }: Schur, k: number): void {
  const { cols: n, cells } = t;
  const [a, b, c, d] = [k * n + k, k * n + k + 1, (k + 1) * n + k, (k + 1) * n + k + 1].map((p) => cells[p]);
  const half = (a - d) / 2;
  const discriminant = half * half + b * c;
  const root = Math.sqrt(Math.abs(discriminant));
  if (discriminant < 0) {
    real.fill(d + half, k, k + 2);
    imaginary.set([root, -root], k);
    return;
  }
  const offset = half >= 0 ? half + root : half - root;
  real.set([d + offset, offset === 0 ? d : d - (b * c) / offset], k);
  const length = Math.hypot(c, offset);
  const [cos, sin] = [offset / length, c / length];
  rotateRows(t, k, k + 1, cos, -sin);
  rotateRows(basis, k, k + 1, cos, -sin);
  for (let p = k; p < (k + 2) * n; p += n)
    [cells[p], cells[p + 1]] = [cos * cells[p] + sin * cells[p + 1], cos * cells[p + 1] - sin * cells[p]];
}

function triangularize(schur: Schur): void {
  const { cols: n, cells } = schur.t;
  const isLost = (row: number): boolean => {
    const nearby = Math.abs(cells[(row - 1) * (n + 1)]) + Math.abs(cells[row * (n + 1)]) || schur.norm;
    return Math.abs(cells[row * (n + 1) - 1]) <= Number.EPSILON * nearby;
  };
  for (let last = n - 1, sweeps = 0; last >= 0;) {
    let first = last;
    while (first > 0 && !isLost(first)) first--;
    if (first > 0) cells[first * (n + 1) - 1] = 0;
    if (first === last) schur.real[last] = cells[last * (n + 1)];
    else if (first === last - 1) settlePair(schur, first);
    else if (sweeps < MAX_SWEEPS) sweep(schur, first, last, sweeps++);
    else throw new ScriptError('the eigenvalues do not converge');
    if (first >= last - 1) [last, sweeps] = [first - 1, 0];
  }
}

type Complex = readonly [real: number, imaginary: number];

const times = ([a, b]: Complex, [c, d]: Complex): Complex => [a * c - b * d, a * d + b * c];
const minus = ([a, b]: Complex, [c, d]: Complex): Complex => [a - c, b - d];

/** A divisor of 0 comes of a value that repeats, and `tiny` then stands in for it. */
function over(dividend: Complex, [c, d]: Complex, tiny: number): Complex {
  const length = Math.hypot(c, d);
  const [a, b] = length === 0 ? dividend : times(dividend, [c / length, -d / length]);
  return [a / (length || tiny), b / (length || tiny)];
}

/** Writes the vector of t for value k to row k of `vectors`, and its imaginary part, if it has one, to the next. */
function substituteBack({ t: { cols: n, cells }, real, imaginary, norm }: Schur, k: number, vectors: Panel): void {
  const last = imaginary[k] > 0 ? k + 1 : k;
  const re = vectors.cells.subarray(k * n, k * n + last + 1);
  const im = last > k ? vectors.cells.subarray(last * n, last * n + last + 1) : new Float64Array(last + 1);
  const tiny = Number.EPSILON * norm || 1;
  const shifted = (row: number, col: number): Complex =>
    row === col ? [cells[row * (n + 1)] - real[k], -imaginary[k]] : [cells[row * n + col], 0];
  /** What the unknown cells of the vector must add to a row, given those from `known` on. */
  const wanted = (row: number, known: number): Complex => [
    -dot(cells, row * n + known, re, known, last + 1 - known),
    last > k ? -dot(cells, row * n + known, im, known, last + 1 - known) : 0,
  ];
  (last > k ? im : re)[last] = 1;
  if (last > k) {
    const row = Math.abs(cells[last * n + k]) > Math.abs(cells[k * n + last]) ? last : k;
    [re[k], im[k]] = over(times([0, -1], shifted(row, last)), shifted(row, k), tiny);
  }
  for (let i = k - 1; i >= 0; i--) {
    if (imaginary[i] === 0) [re[i], im[i]] = over(wanted(i, i + 1), shifted(i, i), tiny);
    else {
      // A complex pair's two rows, by Cramer's rule.
      const [upper, lower] = [wanted(i - 1, i + 1), wanted(i, i + 1)];
      const [a, b, c, d] = [shifted(i - 1, i - 1), shifted(i - 1, i), shifted(i, i - 1), shifted(i, i)];
      const determinant = minus(times(a, d), times(b, c));
      [re[i], im[i]] = over(minus(times(a, lower), times(c, upper)), determinant, tiny * norm);
      i--;
      [re[i], im[i]] = over(minus(times(d, upper), times(b, lower)), determinant, tiny * norm);
    }
    const size = Math.max(Math.abs(re[i]), Math.abs(im[i]));
    if (Number.EPSILON * size * size <= 1) continue;
    for (let j = i; j <= last; j++) [re[j], im[j]] = [re[j] / size, im[j] / size];
  }
}

/** Row i of `vectors` belongs to value i, of which only the real part is given. */
export function generalSpectrum(a: Panel, newPanel: NewPanel): { values: Float64Array; vectors: Panel } {
  const n = a.rows;
  // A power of two scales exactly, and keeps products of cells from overflow.
  const unit = unitOf(a);
  const schur = hessenberg({ ...a, cells: a.cells.map((cell) => cell / unit) }, newPanel);
  triangularize(schur);
  const [ofTriangle, vectors] = [newPanel(n, n), newPanel(n, n)];
  for (let k = 0; k < n; k++) if (schur.imaginary[k] >= 0) substituteBack(schur, k, ofTriangle);
  for (let p = 0; p < n * n; p++) ofTriangle.cells[p] *= -1;
  subtractProduct([vectors, 0, 0], [ofTriangle, 0, 0], [schur.basis, 0, 0], n, n, n);
  return { values: schur.real.map((value) => value * unit), vectors };
}
