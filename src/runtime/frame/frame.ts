import { ScriptError } from '../../errors.ts';
import { doubleText, floatText, intText } from '../number-text.ts';

const COLUMN_TYPES = ['string', 'fp64', 'fp32', 'int64', 'int32', 'boolean', 'character'] as const;
export type ColumnType = (typeof COLUMN_TYPES)[number];

/** A string, a number or a boolean, as the column's type says; null where it is missing. */
export type Cell = string | number | boolean | null;

export interface Column {
  readonly name: string;
  readonly type: ColumnType;
  readonly values: Cell[];
}

/** No two frames share a column's values, so the holder of the only reference may change them in place. */
export interface Frame {
  readonly kind: 'frame';
  readonly rows: number;
  readonly cols: number;
  readonly columns: readonly Column[];
  references: number;
}

/** Takes over the columns. */
export function frameOf(rows: number, columns: readonly Column[]): Frame {
  return { kind: 'frame', rows, cols: columns.length, columns, references: 1 };
}

export function copyOf({ rows, columns }: Frame): Frame {
  return frameOf(
    rows,
    columns.map((column) => ({ ...column, values: column.values.slice() })),
  );
}

export function defaultName(col: number): string {
  return `C${col + 1}`;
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
  const type = COLUMN_TYPES.find((each) => each === name.toLowerCase());
  if (type) return type;
  throw new ScriptError(`${JSON.stringify(name)} is no column type; use ${COLUMN_TYPES.join(', ').toUpperCase()}`);
}

/** A cell as Java spells it. */
export function cellText(cell: Cell, type: ColumnType): string | null {
  if (typeof cell !== 'number') return cell === null ? null : String(cell);
  return type === 'fp64' ? doubleText(cell) : type === 'fp32' ? floatText(cell) : intText(cell);
}
