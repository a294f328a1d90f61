/** A whole table, in any form that people have, as a frame whose columns have types. */
import { InputError } from '../errors.ts';
import { suggestion } from '../suggestion.ts';
import { mapCells, occurringCells, rowCount, type Cell, type Column, type ColumnType } from './column.ts';
import { frameColumnsOf } from './frame-columns.ts';
import { cellText, type TableData } from './table.ts';
import { ANY_NUMBER } from './tables/part.ts';
import { openTable, readColumns, type Table } from './tables/reader.ts';
import { isMissing, isNumber, type DecimalMark } from './written-numbers.ts';

export interface Typing {
  /** The columns to read, in this order. By default all. */
  readonly columns?: readonly string[];
  /** Columns that are text, whatever they look like. */
  readonly text?: readonly string[];
  readonly decimal?: DecimalMark;
}

const BOOLEAN = /^(?:true|false)$/i;
/** As a number, a postcode would lose its zeros and a long id its last digits. */
const isCode = (text: string): boolean =>
  /^[+-]?0\d+$/.test(text) || (/^[+-]?\d{16,}$/.test(text) && !Number.isSafeInteger(Number(text)));

function kindOfTexts(cells: readonly Cell[]): 'booleans' | 'numbers' | 'text' {
  const filled = cells.filter((cell): cell is string => typeof cell === 'string' && !isMissing(cell));
  if (filled.length === 0) return 'text';
  if (filled.every((text) => BOOLEAN.test(text))) return 'booleans';
  return filled.every((text) => isNumber(text) && !isCode(text) && !BOOLEAN.test(text)) ? 'numbers' : 'text';
}

/** A word in a column that otherwise holds mostly numbers, such as a unit or a spreadsheet's error. */
function strayWord(cells: readonly Cell[]): string | undefined {
  const filled = cells.filter((cell): cell is string => typeof cell === 'string' && !isMissing(cell));
  const words = filled.filter((text) => !isNumber(text));
  return 2 * words.length < filled.length ? words[0] : undefined;
}

function columnNamed({ file, fields }: Table, name: string): number {
  const names = fields.map((field) => field.name);
  if (names.includes(name)) return names.indexOf(name);
  throw new InputError(`${file}: it has no column ${JSON.stringify(name)}${suggestion(name, names)}`);
}

function numberColumn(name: string, numbers: Float64Array): Column {
  const isWhole = numbers.every((value) => Number.isSafeInteger(value) || Number.isNaN(value));
  const values = Array.from(numbers, (value) => (Number.isNaN(value) ? null : value));
  return { name, type: isWhole ? 'int64' : 'fp64', values };
}

function changed(column: Column, type: ColumnType, change: (text: string) => Cell): Column {
  const values = mapCells(column.values, (cell) =>
    cell === null ? null : change(cellText(column.type, cell, String)),
  );
  return { ...column, type, values };
}

export function readTypedTable(paths: readonly string[], typing: Typing, note: (text: string) => void): TableData {
  const { columns: wanted, text = [], decimal } = typing;
  const table = openTable(paths, { names: [...(wanted ?? []), ...text], oneColumn: false, everyColumn: true });
  const cols = wanted?.map((name) => columnNamed(table, name)) ?? table.fields.map((_, col) => col);
  const textCols = text.map((name) => columnNamed(table, name));
  // The other formats tell text from numbers themselves.
  const isUntyped = table.format === 'csv' || table.format === 'xlsx';
  const numeric: number[] = [];
  const columns = frameColumnsOf(table, cols, note).map((column, k) => {
    const isForced = textCols.includes(cols[k]);
    if (!isUntyped || column.type !== 'string') return isForced ? changed(column, 'string', String) : column;
    const kind = isForced ? 'text' : kindOfTexts(occurringCells(column.values));
    const stray = kind === 'text' && !isForced ? strayWord(occurringCells(column.values)) : undefined;
    if (stray !== undefined)
      note(
        `${table.file}: column "${column.name}" is read as text, since it has ${JSON.stringify(stray.slice(0, 40))} among its numbers`,
      );
    if (kind === 'text') return changed(column, 'string', (cell) => cell || null);
    if (kind === 'booleans') return changed(column, 'boolean', (cell) => (isMissing(cell) ? null : /^t/i.test(cell)));
    numeric.push(k);
    return column;
  });
  // A second pass, in which the reader settles the file's decimal mark and can name the line of a number that breaks it.
  const request = { columns: numeric.map((k) => ({ col: cols[k], numbers: ANY_NUMBER })), decimal };
  (numeric.length > 0 ? readColumns(table, request) : []).forEach(({ values }, i) => {
    columns[numeric[i]] = numberColumn(columns[numeric[i]].name, values as Float64Array);
  });
  return { kind: 'table', rows: rowCount(columns[0].values), columns };
}
