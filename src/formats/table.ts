import type { FrameData } from '../data.ts';
import { InputError } from '../errors.ts';
import { claimHeap } from '../memory.ts';
import { parseBoolean, parseHash, parseInteger, parseNumber, shortestFloat32, type NumberFormat } from './cell-text.ts';
import { cellIn, defaultName, type Cell, type Column, type ColumnType } from './column.ts';

/** About what a column without cells takes of the heap while it is read. */
const BYTES_A_COLUMN = 500;

/** For columns that are about to be made, with a slot for each of `rows` cells. */
export function claimColumns(cols: number, rows = 0): void {
  claimHeap(cols * (8 * rows + BYTES_A_COLUMN));
}

/** A frame with named and typed columns. */
export interface TableData {
  readonly kind: 'table';
  readonly rows: number;
  readonly columns: readonly Column[];
}

const parsers: Readonly<Record<ColumnType, (text: string) => Cell>> = {
  string: (text) => text,
  fp64: parseNumber,
  fp32: (text) => Math.fround(parseNumber(text)),
  int64: parseInteger,
  int32: parseInteger,
  boolean: parseBoolean,
  character: (text) => text[0],
  hash64: (text) => parseHash('hash64', text),
  hash32: (text) => parseHash('hash32', text),
};

/** SystemDS's other names. It too holds UINT4 and UINT8 in 32 bits, and does not check their range. */
const ALIASES: ReadonlyMap<string, ColumnType> = new Map([
  ...(['*', 'str', 'unknown'] as const).map((name) => [name, 'string'] as const),
  ['double', 'fp64'],
  ['float', 'fp32'],
  ['int', 'int64'],
  ['uint4', 'int32'],
  ['uint8', 'int32'],
  ['bool', 'boolean'],
  ['char', 'character'],
]);

export const COLUMN_TYPES = Object.keys(parsers) as ColumnType[];

export function columnTypeNamed(name: string): ColumnType | undefined {
  return ALIASES.get(name.toLowerCase()) ?? COLUMN_TYPES.find((type) => type === name.toLowerCase());
}

export function parseCell(type: ColumnType, text: string): Cell {
  return parsers[type](text);
}

/** What a text file means by leaving a cell out: zero, except in a column of text. */
export function blankCell(type: ColumnType): Cell {
  return type === 'string' || type === 'character' ? null : parseCell(type, '0');
}

export function cellText(type: ColumnType, cell: Cell, formatNumber: NumberFormat): string {
  if (typeof cell !== 'number' || type === 'int32' || type === 'int64') return String(cell ?? '');
  return formatNumber(type === 'fp32' ? shortestFloat32(cell) : cell);
}

/** The column types that a `schema` such as "STRING,FP64," gives. Without one all are strings. */
export function parseSchema(schema: string | undefined, cols: number): ColumnType[] {
  const types = (schema?.toLowerCase().match(/[^\s,"]+/g) ?? []).map((name) => {
    const type = columnTypeNamed(name);
    if (type) return type;
    throw new InputError(`the schema's type "${name}" is unknown; use ${COLUMN_TYPES.join(', ')}`);
  });
  // SystemDS too falls back to strings when the schema is not as wide as the frame.
  return types.length === cols ? types : Array.from({ length: cols }, () => 'string');
}

export function tableOfFrame({ rows, cols, cells }: FrameData): TableData {
  const columns = Array.from({ length: cols }, (_, col): Column => {
    const values = Array.from({ length: rows }, (_, row) => cells[row * cols + col]);
    return { name: defaultName(col), type: 'string', values };
  });
  return { kind: 'table', rows, columns };
}

/** Missing values become empty strings. */
export function frameOfTable({ rows, columns }: TableData): FrameData {
  const cells: string[] = [];
  for (let row = 0; row < rows; row++) {
    for (const { type, values } of columns) cells.push(cellText(type, cellIn(values, row), String));
  }
  return { kind: 'frame', rows, cols: columns.length, cells };
}
