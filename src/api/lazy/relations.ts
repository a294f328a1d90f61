/** Selection, filters and joins on frames in memory. */
import { InputError } from '../../errors.ts';
import {
  cellsAt,
  isText,
  joinCells,
  occurringCells,
  plainCells,
  type Cell,
  type Cells,
  type Column,
} from '../../formats/column.ts';
import type { TableData } from '../../formats/table.ts';
import { claimArray, claimEntry } from '../../memory.ts';
import { suggestion } from '../../suggestion.ts';

export const JOINS = ['inner', 'left', 'right', 'outer'] as const;
export type JoinKind = (typeof JOINS)[number];

/** Stands for no row, and gives missing cells. */
const NO_ROW = -1;
const MOST_LISTED = 20;

export function tableOf(rows: number, columns: readonly Column[]): TableData {
  return { kind: 'table', rows, columns };
}

export function columnNamed({ columns }: TableData, name: string, role = 'the frame'): Column {
  const [column, twin] = columns.filter((each) => each.name === name);
  if (twin) throw new InputError(`${role} has two columns named ${JSON.stringify(name)}; take one with slice`);
  if (column) return column;
  const names = columns.map((each) => each.name);
  const listed = names.slice(0, MOST_LISTED).map((each) => JSON.stringify(each));
  const known = `; it has ${listed.join(', ')}${names.length > MOST_LISTED ? ', ...' : ''}`;
  throw new InputError(`${role} has no column ${JSON.stringify(name)}${suggestion(name, names) || known}`);
}

export function checkDistinct(names: readonly string[]): void {
  const seen = new Set<string>();
  for (const name of names) {
    if (seen.has(name)) throw new InputError(`the result would have two columns named ${JSON.stringify(name)}`);
    seen.add(name);
  }
}

/** The cells of these rows, which may repeat. */
export function columnAt({ name, type, values }: Column, rows: Int32Array): Column {
  const cells = [...occurringCells(values), null];
  const codes = Array.isArray(values) ? undefined : values.codes;
  const positions = rows.map((row) => (row === NO_ROW ? cells.length - 1 : (codes?.[row] ?? row)));
  return { name, type, values: cellsAt(cells, positions) };
}

export function filtered(table: TableData, keeps: (row: number) => boolean): TableData {
  const rows = Int32Array.from({ length: table.rows }, (_, row) => row).filter(keeps);
  return tableOf(
    rows.length,
    table.columns.map((column) => columnAt(column, rows)),
  );
}

export function renamed(table: TableData, names: ReadonlyMap<string, string>): TableData {
  for (const name of names.keys()) columnNamed(table, name);
  const columns = table.columns.map((column) => ({ ...column, name: names.get(column.name) ?? column.name }));
  const given = new Set(names.values());
  checkDistinct(columns.map(({ name }) => name).filter((name) => given.has(name)));
  return tableOf(table.rows, columns);
}

/** A column takes the place of one of its name, or else goes last. */
export function withColumn(table: TableData, column: Column): TableData {
  const at = table.columns.findIndex(({ name }) => name === column.name);
  return tableOf(table.rows, at < 0 ? [...table.columns, column] : table.columns.with(at, column));
}

export const isAbsent = (cell: Cell): boolean => cell === null || Number.isNaN(cell);

/** Numbers the distinct keys from 0, in the order in which they are first asked for. */
function numbering<Key>(): (key: Key) => number {
  const known = new Map<Key, number>();
  return (key) => known.get(key) ?? (claimEntry(known), known.set(key, known.size).size - 1);
}

/** Numbers the rows so that those with equal cells have one number, in order of appearance. NaN is a missing cell. */
export function keyNumbers(columns: readonly Cells[], rows: number): { keys: Int32Array; count: number } {
  const keys = new Int32Array(rows);
  let count = Math.min(rows, 1);
  for (const values of columns) {
    const [ofCell, ofPair] = [numbering<Cell>(), numbering<number | string>()];
    const entries = Int32Array.from(occurringCells(values), (cell) => ofCell(isAbsent(cell) ? null : cell));
    const fitsDouble = Number.isSafeInteger(count * entries.length);
    count = 0;
    for (let row = 0; row < rows; row++) {
      const entry = entries[Array.isArray(values) ? row : values.codes[row]];
      keys[row] = ofPair(fitsDouble ? keys[row] * entries.length + entry : `${keys[row]} ${entry}`);
      count = Math.max(count, keys[row] + 1);
    }
  }
  return { keys, count };
}

/** The rows of key k are `rows` from `starts[k]` to `starts[k + 1]`, in their order. */
export function rowsByKey(keys: Int32Array, count: number): { rows: Int32Array; starts: Int32Array } {
  const starts = new Int32Array(count + 1);
  for (const key of keys) starts[key + 1]++;
  for (let key = 0; key < count; key++) starts[key + 1] += starts[key];
  const [rows, next] = [new Int32Array(keys.length), starts.slice()];
  keys.forEach((key, row) => (rows[next[key]++] = row));
  return { rows, starts };
}

/** The key column of the left frame above that of the right one. Text equals no number, so a mix is a mistake. */
function stackedKey(left: Column, right: Column): Column & { readonly values: Cell[] } {
  const kindOf = ({ type }: Column): string => (isText(type) ? 'text' : type === 'boolean' ? 'booleans' : 'numbers');
  const filled = [left, right].filter(({ values }) => !occurringCells(values).every(isAbsent));
  const [first = left, second = first] = filled;
  if (kindOf(first) !== kindOf(second)) {
    throw new InputError(
      `the key "${left.name}" holds ${kindOf(left)} on the left, and "${right.name}" ${kindOf(right)} on the right; read both with one type`,
    );
  }
  const areWhole = [first, second].every(({ type }) => type.startsWith('int'));
  const type = first.type === second.type ? first.type : isText(first.type) ? 'string' : areWhole ? 'int64' : 'fp64';
  const values = joinCells([plainCells(left.values), plainCells(right.values)]);
  return { name: left.name, type, values: values.map((cell) => (isAbsent(cell) ? null : cell)) };
}

/** For each row of the result, its row in the left frame and in the right one. */
function pairedRows(stacked: readonly Cell[][], leftRows: number, how: JoinKind): [Int32Array, Int32Array] {
  const { keys, count } = keyNumbers(stacked, stacked[0].length);
  const { rows, starts } = rowsByKey(keys.subarray(leftRows), count);
  const matches = Int32Array.from({ length: leftRows }, (_, row) =>
    stacked.some((cells) => cells[row] === null) ? 0 : starts[keys[row] + 1] - starts[keys[row]],
  );
  const isMatched = new Uint8Array(count);
  matches.forEach((found, row) => found > 0 && (isMatched[keys[row]] = 1));
  const least = Number(how === 'left' || how === 'outer');
  const keepsRight = how === 'right' || how === 'outer';
  const lone = keepsRight ? rows.filter((row) => !isMatched[keys[leftRows + row]]).sort() : [];
  const total = matches.reduce((sum, found) => sum + Math.max(found, least), lone.length);
  if (total >= 2 ** 31) throw new InputError(`the join would have ${total} rows; its keys repeat on both sides`);
  claimArray(total);
  const [from, to] = [new Int32Array(total).fill(NO_ROW), new Int32Array(total).fill(NO_ROW)];
  let at = 0;
  matches.forEach((found, row) => {
    to.set(rows.subarray(starts[keys[row]], starts[keys[row]] + found), at);
    from.fill(row, at, (at += Math.max(found, least)));
  });
  to.set(lone, at);
  return [from, to];
}

/** `on` pairs the names of the left frame's keys with those of the right one's. */
export function joined(
  left: TableData,
  right: TableData,
  on: readonly (readonly [string, string])[],
  how: JoinKind,
): TableData {
  const leftKeys = on.map(([name]) => columnNamed(left, name, 'the left frame'));
  const rightKeys = on.map(([, name]) => columnNamed(right, name, 'the right frame'));
  const stacked = leftKeys.map((column, k) => stackedKey(column, rightKeys[k]));
  const [from, to] = pairedRows(
    stacked.map(({ values }) => values),
    left.rows,
    how,
  );
  const either = from.map((row, i) => (row === NO_ROW ? left.rows + to[i] : row));
  const columns = left.columns.map((column) =>
    leftKeys.includes(column) ? columnAt(stacked[leftKeys.indexOf(column)], either) : columnAt(column, from),
  );
  const others = right.columns.filter((column) => !rightKeys.includes(column));
  const leftNames = new Set(columns.map(({ name }) => name));
  const taken = new Set([...leftNames, ...others.map(({ name }) => name)]);
  for (const column of others) {
    let { name } = column;
    if (leftNames.has(name)) for (let suffix = 2; taken.has(name); suffix++) name = `${column.name}_${suffix}`;
    taken.add(name);
    columns.push({ ...columnAt(column, to), name });
  }
  return tableOf(from.length, columns);
}
