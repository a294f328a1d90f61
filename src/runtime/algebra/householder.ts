import { addOuter, blendRows, dotRows, withPanels, type Block, type NewPanel } from './blocks.ts';
import { transposed, type Panel } from './panel.ts';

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

export function reflectRows(block: Block, v: Float64Array): void {
  if (v[0] === 0) return;
  const factors = dotRows(block, v);
  for (let i = 0; i < factors.length; i++) factors[i] = -factors[i] / v[0];
  addOuter(block, factors, v);
}

export function reflectColumns(block: Block, v: Float64Array): void {
  if (v[0] !== 0)
    addOuter(
      block,
      v.map((cell) => -cell / v[0]),
      blendRows(block, v),
    );
}

/** A row of a panel, from a column on. It is no copy. */
export function restOfRow({ cols, cells }: Panel, row: number, col: number): Float64Array {
  return cells.subarray(row * cols + col, (row + 1) * cols);
}

/** The first rows of the product of `count` reflections. Row k of `reflectors` holds one, from column `k + offset`. */
export function basisOf(reflectors: Panel, count: number, offset: number, newPanel: NewPanel): Panel {
  const basis = newPanel(reflectors.rows, reflectors.cols);
  for (let i = 0; i < basis.rows; i++) basis.cells[i * basis.cols + i] = 1;
  for (let k = count - 1; k >= 0; k--)
    reflectRows([basis, k + offset, k + offset], restOfRow(reflectors, k, k + offset));
  return basis;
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
  const diagonal = new Float64Array(Math.min(m, n));
  withPanels((newPanel) => {
    const factors = newPanel(n, m);
    factors.cells.set(columns.cells);
    for (let k = 0; k < diagonal.length; k++) {
      diagonal[k] = makeReflector(factors.cells, k * m + k, m - k);
      reflectRows([factors, k + 1, k], restOfRow(factors, k, k));
    }
    columns.cells.set(factors.cells);
  });
  return { columns, diagonal };
}
