/** Values laid out for a person at a terminal: aligned, numbered, and cut to what fits. */
import { cellIn } from '../formats/column.ts';
import { INDEX } from './builtins/indexing.ts';
import type { AnyMatrix } from './compress/compressed.ts';
import { plainValue } from './compress/expand.ts';
import { linkCall } from './compress/link.ts';
import type { Context } from './context.ts';
import { DEFAULT_LAYOUT, display } from './display.ts';
import { cellText, type Frame } from './frame/frame.ts';
import { cellAt, type Matrix } from './matrix/matrix.ts';
import { scalarText } from './scalars.ts';
import { describe, isScalar, using, type Held, type Scalar } from './values.ts';

const MOST_ROWS = 10;
const MOST_COLUMNS = 30;
const LONGEST_WORD = 24;
const DIGITS = 6;

function shortened(text: string): string {
  const line = text.replaceAll('\n', '\\n');
  return line.length > LONGEST_WORD ? `${line.slice(0, LONGEST_WORD - 3)}...` : line;
}

function literalOf(value: Scalar): string {
  return typeof value === 'string' ? JSON.stringify(value) : scalarText(value);
}

/** A type and size, and for a scalar its value: `3 x 2 sparse matrix`, `int 7`. */
export function summaryOf(value: Held): string {
  const type = describe(value).replace(/^an? /, '');
  if (isScalar(value)) return `${type} ${shortened(literalOf(value))}`;
  return value.kind === 'sparse' || value.kind === 'compressed' ? type.replace('matrix', `${value.kind} matrix`) : type;
}

/** The numbers of a column with one count of decimals, so that their points align. */
function numberTexts(numbers: readonly number[]): string[] {
  const sizes = numbers.filter((x) => Number.isFinite(x) && x !== 0).map(Math.abs);
  const isWide = sizes.some((size) => size < 1e-4 || size >= 1e15);
  const needed = sizes.map((size) => String(Number(size.toPrecision(DIGITS))).split('.')[1]?.length ?? 0);
  const decimals = Math.min(Math.max(0, ...needed), DIGITS);
  return numbers.map((x) => {
    if (!Number.isFinite(x)) return String(x).replace('Infinity', 'Inf');
    return isWide ? (x === 0 ? '0' : x.toExponential(3)) : x.toFixed(decimals);
  });
}

/** `columns` are the first of the value's, each with `heads` lines above its first cells. */
function grid(value: AnyMatrix | Frame, columns: readonly string[][], heads: number, width: number): string {
  const rows = Math.min(value.rows, MOST_ROWS);
  let lines = Array.from({ length: heads + rows }, (_, i) => (i < heads ? '' : String(i - heads + 1)).padStart(3));
  let shown = 0;
  for (const cells of columns) {
    const size = 2 + Math.max(...cells.map((cell) => cell.length));
    if (shown > 0 && lines[0].length + size > width) break;
    lines = lines.map((line, i) => line + cells[i].padStart(size));
    shown++;
  }
  const more = [
    [value.rows - rows, 'row'],
    [value.cols - shown, 'column'],
  ] as const;
  const parts = more
    .filter(([count]) => count > 0)
    .map(([count, noun]) => `${count} more ${noun}${count > 1 ? 's' : ''}`);
  return [
    summaryOf(value),
    ...(shown > 0 ? lines : []),
    ...(parts.length > 0 ? [`... ${parts.join(' and ')}`] : []),
  ].join('\n');
}

function matrixPreview(matrix: AnyMatrix, width: number, context: Context): string {
  const [rows, cols] = [Math.min(matrix.rows, MOST_ROWS), Math.min(matrix.cols, MOST_COLUMNS)];
  if (rows * cols === 0) return summaryOf(matrix);
  const slice = linkCall({ callee: INDEX, label: 'rightIndex', inputs: [] }, INDEX.run, context).gated;
  const part = matrix.kind === 'compressed' ? slice(matrix, 1, rows, 1, cols) : INDEX.run(matrix, 1, rows, 1, cols);
  const columns = using(plainValue(part as Held, 'a preview', context) as Matrix, (corner) =>
    Array.from({ length: cols }, (_, col) => [
      `[${col + 1}]`,
      ...numberTexts(Array.from({ length: rows }, (__, row) => cellAt(corner, row, col))),
    ]),
  );
  return grid(matrix, columns, 1, width);
}

function framePreview(frame: Frame, width: number): string {
  const columns = frame.columns.slice(0, MOST_COLUMNS).map(({ name, type, values }) => {
    const cells = Array.from({ length: Math.min(frame.rows, MOST_ROWS) }, (_, row) => cellIn(values, row));
    const numbers = type.startsWith('fp') ? numberTexts(cells.map(Number)) : undefined;
    const texts = cells.map((cell, row) => (cell === null ? 'null' : (numbers?.[row] ?? cellText(cell, type)!)));
    return [name, type.toUpperCase(), ...texts].map(shortened);
  });
  return grid(frame, columns, 2, width);
}

export function preview(value: Held, width: number, context: Context): string {
  if (isScalar(value)) return scalarText(value);
  if (value.kind === 'frame') return framePreview(value, width);
  if (value.kind === 'tensor') {
    return `${summaryOf(value)}\n${display(value, { ...DEFAULT_LAYOUT, rows: MOST_ROWS, cols: MOST_ROWS }).trimEnd()}`;
  }
  if (value.kind !== 'list') return matrixPreview(value, width, context);
  const { items, names } = value;
  const lines = items
    .slice(0, MOST_ROWS)
    .map(
      (item, i) => `${String(i + 1).padStart(3)}  ${names[i] === undefined ? '' : `${names[i]}: `}${summaryOf(item)}`,
    );
  return [
    summaryOf(value),
    ...lines,
    ...(items.length > MOST_ROWS ? [`... ${items.length - MOST_ROWS} more`] : []),
  ].join('\n');
}
