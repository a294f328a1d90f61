import { ScriptError } from '../../errors.ts';
import { defaultName, sliceCells, type Cell, type Cells, type Column, type ColumnType } from '../../formats/column.ts';
import { claimColumns, COLUMN_TYPES, columnTypeNamed } from '../../formats/table.ts';
import { doubleText, floatText, intText } from '../number-text.ts';

/** No two frames share an array of cells, so the holder of the only reference may change it in place. */
export interface Frame {
  readonly kind: 'frame';
  readonly rows: number;
  readonly cols: number;
  readonly columns: readonly Column[];
  references: number;
}

/** Takes over the columns. */
export function frameOf(rows: number, columns: readonly Column[]): Frame {
  claimColumns(columns.length);
  return { kind: 'frame', rows, cols: columns.length, columns, references: 1 };
}

export function copyOf({ rows, columns }: Frame): Frame {
  return frameOf(
    rows,
    columns.map((column) => ({ ...column, values: sliceCells(column.values, 0, rows) })),
  );
}

/** Takes over the cells, as columns of strings with the default names. */
export function stringFrame(rows: number, columns: readonly Cells[]): Frame {
  return frameOf(
    rows,
    columns.map((values, col) => ({ name: defaultName(col), type: 'string', values })),
  );
}

export function stringRow(cells: readonly string[]): Frame {
  claimColumns(cells.length);
  return stringFrame(
    1,
    cells.map((cell) => [cell]),
  );
}

/** Takes over a frame that nothing else holds. */
export function withNames({ rows, cols, columns }: Frame, names: readonly string[]): Frame {
  if (names.length !== cols) throw new ScriptError(`there are ${names.length} names for ${cols} columns`);
  return frameOf(
    rows,
    columns.map((column, col) => ({ ...column, name: names[col] })),
  );
}

export function columnType(name: string): ColumnType {
  const type = columnTypeNamed(name);
  if (type) return type;
  throw new ScriptError(`${JSON.stringify(name)} is no column type; use ${COLUMN_TYPES.join(', ').toUpperCase()}`);
}

/** A cell as Java spells it. */
export function cellText(cell: Cell, type: ColumnType): string | null {
  if (typeof cell === 'string') return cell;
  if (typeof cell !== 'number') return cell === null ? null : String(cell);
  return type === 'fp64' ? doubleText(cell) : type === 'fp32' ? floatText(cell) : intText(cell);
}

/** Runs `work`, and puts the column's name in front of its errors. */
export function aboutColumn<T>({ name }: Column, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof ScriptError
      ? new ScriptError(`column "${name}": ${error.message}`, { cause: error })
      : error;
  }
}
