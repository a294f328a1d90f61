import { cellIn, type Column } from '../formats/column.ts';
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
  if (!Number.isFinite(value)) return String(value);
  return decimal < 0 ? fixedText(value, 3, 'even').replace(/\.?0+$/, '') : fixedText(value, decimal, 'even');
}

function shown(size: number, limit: number): number[] {
  return Array.from({ length: limit < 0 ? size : Math.min(size, limit) }, (_, i) => i);
}

function matrixLines(matrix: Matrix, { rows, cols, decimal, sparse }: Layout): string[][] {
  const columns = shown(matrix.cols, cols);
  return shown(matrix.rows, rows).flatMap((row) => {
    const text = (col: number): string => numberText(cellAt(matrix, row, col), decimal);
    if (!sparse) return [columns.map(text)];
    return columns
      .filter((col) => cellAt(matrix, row, col) !== 0)
      .map((col) => [`${row + 1}`, `${col + 1}`, text(col)]);
  });
}

function frameLines(frame: Frame, { rows, cols, decimal }: Layout): string[][] {
  const columns = cols < 0 ? frame.columns : frame.columns.slice(0, cols);
  const text = ({ type, values }: Column, row: number): string => {
    const cell = cellIn(values, row);
    if (typeof cell === 'boolean') return scalarText(cell);
    return typeof cell === 'number' && type === 'fp64' ? numberText(cell, decimal) : (cellText(cell, type) ?? 'null');
  };
  return [
    [`# FRAME: nrow = ${frame.rows}, ncol = ${frame.cols}`],
    ['#', ...columns.map(({ name }) => name)],
    ['#', ...columns.map(({ type }) => type.toUpperCase())],
    ...shown(frame.rows, rows).map((row) => columns.map((column) => text(column, row))),
  ];
}

/** Nested in brackets, with the last axis along a line. */
function tensorText({ dims, cells }: Tensor, { rows, cols, decimal, sep, linesep }: Layout): string {
  const text = (cell: Scalar): string =>
    typeof cell === 'number' ? numberText(cell, decimal) : typeof cell === 'string' ? `"${cell}"` : scalarText(cell);
  function nested(axis: number, start: number): string {
    if (axis === dims.length) return text(cells[start]);
    const stride = product(dims.slice(axis + 1));
    const items = shown(dims[axis], [rows, cols][axis] ?? -1).map((i) => nested(axis + 1, start + i * stride));
    const between = axis === dims.length - 1 ? sep : linesep + ' '.repeat(axis + 1);
    return `[${items.join(between)}${items.length < dims[axis] ? '...' : ''}]`;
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
    return `List containing:\n[${value.items.map((item) => heading(item) + display(item, layout)).join(', ')}]`;
  }
  if (value.kind === 'tensor') return tensorText(value, layout);
  const lines = value.kind === 'frame' ? frameLines(value, layout) : matrixLines(value, layout);
  return lines.map((cells) => cells.join(layout.sep) + layout.linesep).join('');
}
