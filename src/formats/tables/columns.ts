/** The columns of a table in memory: a dictionary of values, and a code for each row. */

export type TimeUnit = 's' | 'ms' | 'us' | 'ns';

/** Each comment names the array that holds such values. */
export type FieldType =
  /** Strings. Those of `binary` have a character for each byte. */
  | { readonly kind: 'text' | 'binary' | 'uuid' }
  /** Uint8Array. */
  | { readonly kind: 'boolean' }
  /** Arrays of 32 or 64 bits, by its width and sign. */
  | { readonly kind: 'integer'; readonly bits: 8 | 16 | 32 | 64; readonly signed: boolean }
  | { readonly kind: 'float'; readonly bits: 32 | 64 }
  /** Bigints: the digits without the point. */
  | { readonly kind: 'decimal'; readonly precision: number; readonly scale: number }
  /** Int32Array: days since 1970. */
  | { readonly kind: 'date' }
  /** BigInt64Array. A timestamp with a zone counts from 1970 in UTC. */
  | { readonly kind: 'time' | 'duration' | 'timestamp'; readonly unit: TimeUnit; readonly zone?: string }
  /** Entries of any type, as JSON and spreadsheets allow. */
  | { readonly kind: 'mixed' }
  /** A list, a map or a record, which cannot be read. `name` says which. */
  | { readonly kind: 'nested'; readonly name: string };

export const TEXT: FieldType = { kind: 'text' };
export const MIXED: FieldType = { kind: 'mixed' };
export const INT64: FieldType = { kind: 'integer', bits: 64, signed: true };
export const DOUBLE: FieldType = { kind: 'float', bits: 64 };

export interface Field {
  readonly name: string;
  readonly type: FieldType;
}

export type Entry = string | number | bigint | boolean;

export type NumericValues =
  | Uint8Array
  | Int32Array
  | Uint32Array
  | BigInt64Array
  | BigUint64Array
  | Float32Array
  | Float64Array;

export type Values = NumericValues | readonly Entry[];

/** The code of a row that has no value. */
export const NULL = -1;

/**
 * Row r holds `values[codes[r]]`, or without codes `values[r]`. A dictionary may have entries that are unused or equal.
 * Nothing changes a column, so several may share their arrays.
 */
export interface TableColumn {
  readonly type: FieldType;
  readonly values: Values;
  readonly codes?: Int32Array;
}

export function rowsOf({ values, codes }: TableColumn): number {
  return (codes ?? values).length;
}

export function emptyValues(type: FieldType, count: number): NumericValues | Entry[] {
  switch (type.kind) {
    case 'boolean':
      return new Uint8Array(count);
    case 'integer':
      if (type.bits === 64) return type.signed ? new BigInt64Array(count) : new BigUint64Array(count);
      return type.signed ? new Int32Array(count) : new Uint32Array(count);
    case 'float':
      return type.bits === 32 ? new Float32Array(count) : new Float64Array(count);
    case 'date':
      return new Int32Array(count);
    case 'time':
    case 'duration':
    case 'timestamp':
      return new BigInt64Array(count);
    default:
      // oxlint-disable-next-line unicorn/no-new-array
      return new Array<Entry>(count).fill(type.kind === 'decimal' ? 0n : '');
  }
}

export function bytesOf({ buffer, byteOffset, byteLength }: NumericValues): Buffer {
  return Buffer.from(buffer, byteOffset, byteLength);
}

/** Moving values as 32-bit words serves every type with one loop, and makes no bigints. */
export function wordsOf({ buffer, byteOffset, byteLength }: NumericValues): Int32Array {
  return new Int32Array(buffer, byteOffset, byteLength / 4);
}

/** The values at `positions`. A NULL among them gives zero or an empty text. */
export function valuesAt({ type, values }: TableColumn, positions: Int32Array): Values {
  const result = emptyValues(type, positions.length);
  if (Array.isArray(result) || result instanceof Uint8Array) {
    for (let i = 0; i < positions.length; i++) if (positions[i] !== NULL) result[i] = values[positions[i]];
    return result;
  }
  const [from, to] = [wordsOf(values as NumericValues), wordsOf(result)];
  if (result.BYTES_PER_ELEMENT === 4) {
    for (let i = 0; i < positions.length; i++) if (positions[i] !== NULL) to[i] = from[positions[i]];
    return result;
  }
  for (let i = 0; i < positions.length; i++) {
    if (positions[i] === NULL) continue;
    to[2 * i] = from[2 * positions[i]];
    to[2 * i + 1] = from[2 * positions[i] + 1];
  }
  return result;
}

export function counting(count: number, first = 0): Int32Array {
  const numbers = new Int32Array(count);
  for (let i = 0; i < count; i++) numbers[i] = first + i;
  return numbers;
}

/** The same rows, over a dictionary of only the entries that they use. */
export function compacted(column: TableColumn): TableColumn {
  const { type, values, codes } = column;
  if (!codes) return column;
  const [renamed, used] = [new Int32Array(codes.length), new Int32Array(Math.min(codes.length, values.length))];
  const places = new Int32Array(values.length).fill(NULL);
  let count = 0;
  for (let row = 0; row < codes.length; row++) {
    const code = codes[row];
    if (code !== NULL && places[code] === NULL) used[(places[code] = count++)] = code;
    renamed[row] = code === NULL ? NULL : places[code];
  }
  return { type, values: valuesAt(column, used.subarray(0, count)), codes: renamed };
}

/** Whether the dictionary is so much shorter than the column that work is better done on it. */
export function repeats({ values, codes }: TableColumn): boolean {
  return codes !== undefined && 2 * values.length <= codes.length;
}

export function sliceColumn({ type, values, codes }: TableColumn, start: number, end: number): TableColumn {
  if (codes) return { type, values, codes: codes.subarray(start, end) };
  return { type, values: ArrayBuffer.isView(values) ? values.subarray(start, end) : values.slice(start, end) };
}

/** `rows` may repeat, and a NULL among them gives a row without a value. */
export function selectRows({ type, values, codes }: TableColumn, rows: Int32Array): TableColumn {
  if (!codes) return { type, values, codes: rows };
  const selected = new Int32Array(rows.length);
  for (let i = 0; i < rows.length; i++) selected[i] = rows[i] === NULL ? NULL : codes[rows[i]];
  return { type, values, codes: selected };
}

function joinValues(type: FieldType, parts: readonly Values[]): Values {
  const joined = emptyValues(
    type,
    parts.reduce((sum, { length }) => sum + length, 0),
  );
  let at = 0;
  for (const part of parts) {
    if (Array.isArray(joined)) for (let i = 0; i < part.length; i++) joined[at + i] = part[i];
    else (joined as Float64Array).set(part as Float64Array, at);
    at += part.length;
  }
  return joined;
}

/** Columns of one type, one below the other. */
export function joinColumns(parts: readonly TableColumn[]): TableColumn {
  const [first] = parts;
  const { type } = first;
  if (parts.length === 1) return first;
  const shared = parts.every(({ values, codes }) => codes && values === first.values);
  const pieces = parts.map((part) => (shared || part.values.length <= rowsOf(part) ? part : compacted(part)));
  const values = shared
    ? first.values
    : joinValues(
        type,
        pieces.map((piece) => piece.values),
      );
  if (pieces.every(({ codes }) => !codes)) return { type, values };
  const codes = new Int32Array(pieces.reduce((sum, piece) => sum + rowsOf(piece), 0));
  let [row, offset] = [0, 0];
  for (const piece of pieces) {
    const own = piece.codes ?? counting(piece.values.length);
    if (offset === 0) codes.set(own, row);
    else for (let i = 0; i < own.length; i++) codes[row + i] = own[i] === NULL ? NULL : own[i] + offset;
    row += own.length;
    if (!shared) offset += piece.values.length;
  }
  return { type, values, codes };
}

/** The same rows, over a dictionary in which no two entries are equal. */
export function withDistinctValues(column: TableColumn): TableColumn {
  const { type, values } = column;
  const first = new Map<Entry | symbol, number>();
  const negativeZero = Symbol();
  const twins = new Int32Array(values.length);
  for (let i = 0; i < values.length; i++) {
    const key = Object.is(values[i], -0) ? negativeZero : values[i];
    twins[i] = first.get(key) ?? (first.set(key, i), i);
  }
  const merged = { type, values, codes: twins };
  return compacted(column.codes ? selectRows(merged, column.codes) : merged);
}

/** Gathers entries of any type, coded for as long as they repeat. */
export class EntryCoder {
  readonly #values: Entry[] = [];
  readonly #codes: number[] = [];
  #known: Map<Entry, number> | undefined = new Map();

  add(entry: Entry | null): void {
    if (entry === null) return void this.#codes.push(NULL);
    // A Map takes -0 for 0.
    let code = entry === 0 ? undefined : this.#known?.get(entry);
    if (code === undefined) {
      code = this.#values.push(entry) - 1;
      this.#known?.set(entry, code);
      if (code > 1024 && 2 * code > this.#codes.length) this.#known = undefined;
    }
    this.#codes.push(code);
  }

  finish(): TableColumn {
    return { type: MIXED, values: this.#values, codes: Int32Array.from(this.#codes) };
  }
}
