/** Between the columns of the table reader and writer, and those of a frame, which has fewer types. */
import { claimArray } from '../memory.ts';
import { cellsAt, isText, occurringCells, type Cell, type Column, type ColumnType } from './column.ts';
import {
  counting,
  DOUBLE,
  emptyValues,
  INT64,
  joinColumns,
  NULL,
  TEXT,
  type Entry,
  type FieldType,
  type TableColumn,
} from './tables/columns.ts';
import { CommonType, entryText, narrowedTo } from './tables/entries.ts';
import type { Table } from './tables/reader.ts';

export const batchRows = (cols: number): number => Math.min(2 ** 16, Math.ceil(2 ** 22 / cols));

/** A frame holds its integers as doubles, so a column with larger ones becomes text and keeps every digit. */
function frameType({ type, values }: TableColumn): ColumnType {
  const areSafe = (): boolean =>
    Array.prototype.every.call(values, (value: Entry) => Number.isSafeInteger(Number(value)));
  switch (type.kind) {
    case 'boolean':
      return 'boolean';
    case 'float':
      return type.bits === 32 ? 'fp32' : 'fp64';
    case 'integer':
      if (type.bits < 32 || (type.bits === 32 && type.signed)) return 'int32';
      return areSafe() ? 'int64' : 'string';
    case 'decimal':
      return type.scale !== 0 ? 'fp64' : areSafe() ? 'int64' : 'string';
    default:
      return 'string';
  }
}

function frameColumn(name: string, column: TableColumn): Column {
  const { type: stored, values, codes } = column;
  const type = frameType(column);
  function cellOf(value: Entry): Cell {
    if (type === 'string') return entryText(stored, value);
    return type === 'boolean' ? value !== 0 : Number(stored.kind === 'decimal' ? entryText(stored, value) : value);
  }
  claimArray(values.length, 40);
  const cells = Array.from(values as ArrayLike<Entry>, cellOf);
  if (!codes) return { name, type, values: cells };
  const missing = cells.push(null) - 1;
  const positions = codes.map((code) => (code === NULL ? missing : code));
  return { name, type, values: cellsAt(cells, positions) };
}

/** Whole columns of a table, which may have no rows. */
export function frameColumnsOf(
  table: Table,
  cols: readonly number[] = table.fields.map((_, col) => col),
  note?: (text: string) => void,
): Column[] {
  const batches = [...table.batches({ columns: cols.map((col) => ({ col })), rows: batchRows(cols.length) })];
  for (const { file, notes = [] } of batches) for (const text of notes) note?.(`${file}: ${text}`);
  return cols.map((col, k) => {
    const { name, type } = table.fields[col];
    const parts = batches.map(({ columns }) => columns[k]);
    const whole = parts.length > 0 ? joinColumns(parts) : { type, values: emptyValues(type, 0) };
    return frameColumn(name, type.kind === 'mixed' ? narrowedTo(new CommonType().add(whole).type, whole) : whole);
  });
}

const STORED_TYPES: Partial<Record<ColumnType, FieldType>> = {
  fp64: DOUBLE,
  fp32: { kind: 'float', bits: 32 },
  int64: INT64,
  int32: { kind: 'integer', bits: 32, signed: true },
  boolean: { kind: 'boolean' },
};

/** A type that holds the cells as they are: a frame's column may have some beyond the width that it states. */
function storedType({ type, values }: Column): FieldType {
  const all = (fits: (cell: number) => boolean): boolean =>
    occurringCells(values).every((cell) => cell === null || fits(cell as number));
  if (isText(type)) return TEXT;
  if (type === 'fp32' && !all((cell) => Object.is(Math.fround(cell), cell))) return DOUBLE;
  if (type.startsWith('int') && !all((cell) => Number.isInteger(cell) && Math.abs(cell) < 2 ** 63)) return DOUBLE;
  return type === 'int32' && !all((cell) => (cell | 0) === cell) ? INT64 : STORED_TYPES[type]!;
}

export function tableColumn(column: Column): TableColumn {
  const type = storedType(column);
  const cells = occurringCells(column.values);
  const convert = type.kind === 'text' ? String : type === INT64 ? BigInt : Number;
  const values = emptyValues(type, cells.length);
  cells.forEach((cell, i) => cell !== null && (values[i] = convert(cell)));
  const codes = Array.isArray(column.values) ? undefined : column.values.codes;
  if (!cells.includes(null)) return { type, values, codes };
  return { type, values, codes: (codes ?? counting(cells.length)).map((code) => (cells[code] === null ? NULL : code)) };
}
