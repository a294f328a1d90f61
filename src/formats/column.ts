/** The typed columns of a frame, in files and in the runtime alike. */
import { arrayOf, claimArray, claimed, claimEntry } from '../memory.ts';

export type ColumnType = 'string' | 'fp64' | 'fp32' | 'int64' | 'int32' | 'boolean' | 'character' | HashType;

/** An integer of so many bits, whose cell is its hexadecimal text. */
export type HashType = 'hash64' | 'hash32';

export function isHash(type: ColumnType): type is HashType {
  return type === 'hash64' || type === 'hash32';
}

/** Whether the cells are strings. */
export function isText(type: ColumnType): boolean {
  return type === 'string' || type === 'character' || isHash(type);
}

/** A string, a number or a boolean, as the column's type says; null where it is missing. */
export type Cell = string | number | boolean | null;

/**
 * Row r holds `dictionary[codes[r]]`, so work on a cell is done once an entry. Every entry is in use, and they stand in
 * the order of their first rows. It never changes, so columns may share it.
 */
export interface CodedCells {
  readonly dictionary: readonly Cell[];
  readonly codes: Int32Array;
}

export type Cells = Cell[] | CodedCells;

export interface Column {
  readonly name: string;
  readonly type: ColumnType;
  readonly values: Cells;
  /** What `transformencode` notes on the columns of its metadata frame; -1 and '' stand for nothing. */
  readonly encoding?: { readonly distinct: number; readonly missing: string };
}

/** The arguments of a call lie on the stack. */
const PARTS_A_CALL = 2 ** 14;

export function defaultName(col: number): string {
  return `C${col + 1}`;
}

export function cellIn(values: Cells, row: number): Cell {
  return Array.isArray(values) ? values[row] : values.dictionary[values.codes[row]];
}

export function rowCount(values: Cells): number {
  return (Array.isArray(values) ? values : values.codes).length;
}

/** One cell a row: `values` itself if it has that form. */
export function plainCells(values: Cells): Cell[] {
  if (Array.isArray(values)) return values;
  const { dictionary, codes } = values;
  claimArray(codes.length);
  const cells: Cell[] = [];
  for (let row = 0; row < codes.length; row++) cells.push(dictionary[codes[row]]);
  return cells;
}

/** Every cell that occurs, perhaps more than once. */
export function occurringCells(values: Cells): readonly Cell[] {
  return Array.isArray(values) ? values : values.dictionary;
}

/** `change` must depend on the cell alone. */
export function mapCells(values: Cells, change: (cell: Cell) => Cell): Cells {
  const cells = occurringCells(values);
  claimArray(cells.length, 8);
  const changed = cells.map((cell) => claimed(change(cell)));
  return Array.isArray(values) ? changed : { dictionary: changed, codes: values.codes };
}

/** The number that `of` gives each row's cell. */
export function cellNumbers(values: Cells, of: (cell: Cell) => number): Float64Array {
  const cells = occurringCells(values);
  const numbers = new Float64Array(cells.length);
  for (let i = 0; i < cells.length; i++) numbers[i] = of(cells[i]);
  if (Array.isArray(values)) return numbers;
  const { codes } = values;
  const result = new Float64Array(codes.length);
  for (let row = 0; row < codes.length; row++) result[row] = numbers[codes[row]];
  return result;
}

export function codedCells(values: Cells): CodedCells {
  if (!Array.isArray(values)) return values;
  const known = new Map<Cell, number>();
  const dictionary: Cell[] = [];
  const codes = new Int32Array(values.length);
  for (let row = 0; row < values.length; row++) {
    const cell = values[row];
    // A Map takes -0 for 0, but they are spelled differently.
    const key = cell === 0 && 1 / cell < 0 ? '-0' : cell;
    let code = known.get(key);
    if (code === undefined) {
      claimEntry(known);
      known.set(key, (code = dictionary.push(cell) - 1));
    }
    codes[row] = code;
  }
  return { dictionary, codes };
}

/** The cells at `positions` of `cells`, coded if that is shorter. */
export function cellsAt(cells: readonly Cell[], positions: Int32Array): Cells {
  if (positions.length <= cells.length) return plainCells({ dictionary: cells, codes: positions });
  claimArray(cells.length);
  const renamed = new Int32Array(cells.length).fill(-1);
  const dictionary: Cell[] = [];
  const codes = new Int32Array(positions.length);
  for (let row = 0; row < codes.length; row++) {
    const position = positions[row];
    if (renamed[position] < 0) renamed[position] = dictionary.push(cells[position]) - 1;
    codes[row] = renamed[position];
  }
  return { dictionary, codes };
}

export function sliceCells(values: Cells, start: number, end: number): Cells {
  if (Array.isArray(values)) {
    claimArray(end - start, 8);
    return values.slice(start, end);
  }
  return end - start === values.codes.length ? values : cellsAt(values.dictionary, values.codes.subarray(start, end));
}

/** The cells of several columns, one below the other. */
export function joinCells(parts: readonly (readonly Cell[])[]): Cell[] {
  // Numbers that stood among their kind are boxed once they join other cells.
  claimArray(
    parts.reduce((sum, { length }) => sum + length, 0),
    24,
  );
  const batches = arrayOf(Math.ceil(parts.length / PARTS_A_CALL), (i) =>
    ([] as Cell[]).concat(...parts.slice(i * PARTS_A_CALL, (i + 1) * PARTS_A_CALL)),
  );
  return batches.length === 1 ? batches[0] : ([] as Cell[]).concat(...batches);
}

export function selectCells(values: Cells, rows: Int32Array): Cells {
  if (Array.isArray(values)) return cellsAt(values, rows);
  return cellsAt(
    values.dictionary,
    rows.map((row) => values.codes[row]),
  );
}

/** A column is judged by this many rows before it stops being coded. */
const TRIAL_ROWS = 4096;

/** Gathers the cells of a column from their texts, coded for as long as they repeat. */
export class CellsBuilder {
  readonly #parse: (text: string) => Cell;
  readonly #known = new Map<string, number>();
  readonly #dictionary: Cell[] = [];
  #codes = new Int32Array(64);
  #rows = 0;
  /** In pieces, or else all the columns of a file would need larger arrays at the same row. */
  #plain: Cell[][] | undefined;

  constructor(parse: (text: string) => Cell) {
    this.#parse = parse;
  }

  add(text: string): void {
    if (this.#plain) {
      if (this.#plain.at(-1)!.length >= TRIAL_ROWS) this.#plain.push([]);
      return void this.#plain[this.#plain.length - 1].push(this.#parse(text));
    }
    let code = this.#known.get(text);
    if (code === undefined) {
      claimEntry(this.#known);
      this.#known.set(text, (code = this.#dictionary.push(this.#parse(text)) - 1));
    }
    if (this.#rows === this.#codes.length) {
      const codes = new Int32Array(2 * this.#rows);
      codes.set(this.#codes);
      this.#codes = codes;
    }
    this.#codes[this.#rows++] = code;
    if (this.#rows >= TRIAL_ROWS && !this.#repeats()) this.#plain = [plainCells(this.finish())];
  }

  #repeats(): boolean {
    return 2 * this.#dictionary.length <= this.#rows;
  }

  finish(): Cells {
    if (this.#plain) return joinCells(this.#plain.splice(0));
    const coded = { dictionary: this.#dictionary, codes: this.#codes.slice(0, this.#rows) };
    return this.#rows >= 64 && this.#repeats() ? coded : plainCells(coded);
  }
}
