import { addMultiple, dot, transposed, type Panel } from './panel.ts';

/**
 * Overwrites `count` cells with the vector v of the reflection that maps them onto their first axis, and returns the
 * coordinate that they get there. Its sign is the opposite of the first cell's, so nothing cancels. v is scaled to a
 * first cell from 1 to 2, which makes the reflection I - v v' / v[0]; for all zeros, v is zeros too.
 * `isPositive` settles the sign of a first cell of 0.
 */
export function makeReflector(
  cells: Float64Array,
  start: number,
  count: number,
  isPositive = cells[start] > 0,
): number {
  let scale = 0;
  for (let i = start; i < start + count; i++) scale = Math.max(scale, Math.abs(cells[i]));
  if (scale === 0) return 0;
  let squares = 0;
  for (let i = start; i < start + count; i++) squares += (cells[i] / scale) ** 2;
  const image = (isPositive ? -scale : scale) * Math.sqrt(squares);
  for (let i = start; i < start + count; i++) cells[i] /= -image;
  cells[start] += 1;
  return image;
}

export function reflect(target: Float64Array, start: number, vector: Float64Array, from: number, count: number): void {
  if (vector[from] === 0) return;
  addMultiple(target, start, -dot(target, start, vector, from, count) / vector[from], vector, from, count);
}

/** Row j of `columns` is column j of the factors: R above the diagonal, and from there on a reflector. */
export interface Qr {
  readonly columns: Panel;
  /** Of R. */
  readonly diagonal: Float64Array;
}

export function factorQr(a: Panel): Qr {
  const { rows: m, cols: n } = a;
  const columns = transposed(a);
  const { cells } = columns;
  const diagonal = new Float64Array(Math.min(m, n));
  for (let k = 0; k < diagonal.length; k++) {
    diagonal[k] = makeReflector(cells, k * m + k, m - k);
    for (let j = k + 1; j < n; j++) reflect(cells, j * m + k, cells, k * m + k, m - k);
  }
  return { columns, diagonal };
}
