import { cellIn, type Column } from '../formats/column.ts';
import { arrayOf, claimed, claimedJoin, claimHeap } from '../memory.ts';
import { cellText, type Frame } from './frame/frame.ts';
import { product } from './matrix/grid.ts';
import { cellAt, type Matrix } from './matrix/matrix.ts';
import { fixedText } from './number-text.ts';
import { scalarText } from './scalars.ts';
import type { Tensor } from './tensor/tensor.ts';
import { isScalar, type Scalar, type Value } from './values.ts';

/** The arguments of `toString`. A negative count means all. */
export interface Layout {
  readonly rows: number;
  readonly cols: number;
  readonly decimal: number;
  readonly sparse: boolean;
  readonly sep: string;
  readonly linesep: string;
}

export const DEFAULT_LAYOUT: Layout = { rows: 100, cols: 100, decimal: 3, sparse: false, sep: ' ', linesep: '\n' };

function numberText(value: number, decimal: number): string {
  claimHeap(4 * Math.max(decimal, 0));
  if (!Number.isFinite(value)) return String(value);
  return decimal < 0 ? fixedText(value, 3, 'even').replace(/\.?0+$/, '') : fixedText(value, decimal, 'even');
}

function shown(size: number, limit: number): number {
  return limit < 0 ? size : Math.min(size, limit);
}

/** Lines are joined as they come, so that their cells are never all held at once. */
function* matrixLines(matrix: Matrix, { rows, cols, decimal, sparse }: Layout): Generator<string[]> {
  const width = shown(matrix.cols, cols);
  for (let row = 0; row < shown(matrix.rows, rows); row++) {
    const text = (col: number): string => numberText(cellAt(matrix, row, col), decimal);
    if (!sparse) yield arrayOf(width, text);
    for (let col = 0; sparse && col < width; col++) {
      if (cellAt(matrix, row, col) !== 0) yield [`${row + 1}`, `${col + 1}`, text(col)];
    }
  }
}

function* frameLines(frame: Frame, { rows, cols, decimal }: Layout): Generator<string[]> {
  const columns = cols < 0 ? frame.columns : frame.columns.slice(0, cols);
  const text = ({ type, values }: Column, row: number): string => {
    const cell = cellIn(values, row);
    if (typeof cell === 'boolean') return scalarText(cell);
    return typeof cell === 'number' && type === 'fp64' ? numberText(cell, decimal) : (cellText(cell, type) ?? 'null');
  };
  yield [`# FRAME: nrow = ${frame.rows}, ncol = ${frame.cols}`];
  yield ['#', ...columns.map(({ name }) => name)];
  yield ['#', ...columns.map(({ type }) => type.toUpperCase())];
  for (let row = 0; row < shown(frame.rows, rows); row++) yield columns.map((column) => text(column, row));
}

/** Nested in brackets, with the last axis along a line. */
function tensorText({ dims, cells }: Tensor, { rows, cols, decimal, sep, linesep }: Layout): string {
  const text = (cell: Scalar): string =>
    typeof cell === 'number' ? numberText(cell, decimal) : typeof cell === 'string' ? `"${cell}"` : scalarText(cell);
  function nested(axis: number, start: number): string {
    if (axis === dims.length) return text(cells[start]);
    const stride = product(dims.slice(axis + 1));
    const items = arrayOf(shown(dims[axis], [rows, cols][axis] ?? -1), (i) => nested(axis + 1, start + i * stride));
    const between = axis === dims.length - 1 ? sep : linesep + ' '.repeat(axis + 1);
    return `[${claimedJoin(items, between)}${items.length < dims[axis] ? '...' : ''}]`;
  }
  return nested(0, 0) + linesep;
}

/** Any value as SystemDS's `toString` lays it out. */
export function display(value: Value, layout: Layout): string {
  if (isScalar(value)) return scalarText(value);
  if (value.kind === 'list') {
    const heading = (item: Value): string =>
      isScalar(item) || item.kind === 'list'
        ? ''
        : item.kind === 'frame' || item.kind === 'tensor'
          ? '\n'
          : '\nMatrix:\n';
    const { items } = value;
    const texts = arrayOf(items.length, (i) => heading(items[i]) + display(items[i], layout));
    return `List containing:\n[${claimedJoin(texts, ', ')}]`;
  }
  if (value.kind === 'tensor') return tensorText(value, layout);
  const lines = value.kind === 'frame' ? frameLines(value, layout) : matrixLines(value, layout);
  let text = '';
  for (const cells of lines) text = claimed(text + claimedJoin(cells, layout.sep) + layout.linesep);
  return text;
}
