/** Tables as CSV, TSV and JSON Lines. The entries of a dictionary are spelled once, and floats without a string. */
import { csvField } from '../delimited.ts';
import {
  counting,
  NULL,
  repeats,
  rowsOf,
  type Entry,
  type Field,
  type FieldType,
  type TableColumn,
} from './columns.ts';
import { entryText, isNumeric } from './entries.ts';
import type { Emit, TableWriter } from './writer.ts';

const PIECE_BYTES = 1 << 20;
const [MINUS, POINT, ZERO] = Buffer.from('-.0');
const POWERS_OF_TEN = Float64Array.from({ length: 16 }, (_, power) => Number(`1e${power}`));
/** No float32 takes more. */
const FLOAT_BYTES = 24;

interface Dialect {
  /** What stands before each field, and after the last. */
  readonly before: readonly string[];
  readonly end: string;
  readonly missing: string;
  readonly spell: (type: FieldType, value: Entry) => string;
}

/** Writes what `shortestFloat32` gives, and returns its end; or 0 for a number that needs an exponent or is no number. */
function putFloat32(bytes: Uint8Array, start: number, value: number): number {
  const magnitude = Math.abs(value);
  if (!(magnitude >= 1.1e-6 && magnitude < 1e6)) return 0;
  let decimals = 0;
  while (magnitude * POWERS_OF_TEN[decimals] < 1e5) decimals++;
  let rounded = Math.floor(magnitude * POWERS_OF_TEN[decimals] + 0.5);
  while (Math.fround(rounded / POWERS_OF_TEN[decimals]) !== magnitude)
    rounded = Math.floor(magnitude * POWERS_OF_TEN[++decimals] + 0.5);
  let digits = rounded | 0;
  for (; decimals > 0 && digits % 10 === 0; decimals--) digits = (digits / 10) | 0;
  let count = decimals + 1;
  while (digits >= POWERS_OF_TEN[count]) count++;
  let at = start;
  if (value < 0) bytes[at++] = MINUS;
  const end = at + count + (decimals > 0 ? 1 : 0);
  for (let to = end - 1, place = 0; to >= at; place++) {
    if (place === decimals && place > 0) bytes[to--] = POINT;
    const rest = (digits / 10) | 0;
    bytes[to--] = ZERO + digits - 10 * rest;
    digits = rest;
  }
  return end;
}

/** The fields of a column with what stands before them. Field i runs from `ends[i]` to `ends[i + 1]`; the first is for NULL. */
interface Spelled {
  readonly bytes: Buffer;
  readonly ends: Int32Array;
  readonly codes: Int32Array;
}

function spelled(column: TableColumn, before: string, { missing, spell }: Dialect): Spelled {
  const { type, values } = column;
  const ownCodes = column.codes ?? counting(values.length);
  const positions = repeats(column) ? counting(values.length) : ownCodes;
  const prefix = Buffer.from(before);
  const ends = new Int32Array(positions.length + 2);
  let bytes = Buffer.allocUnsafe((positions.length + 1) * (prefix.length + 12) + FLOAT_BYTES);
  let at = 0;
  function reserve(count: number): void {
    if (at + count > bytes.length) bytes = Buffer.concat([bytes.subarray(0, at)], 2 * (at + count));
  }
  const floats = values instanceof Float32Array ? values : undefined;
  for (let i = -1; i < positions.length; i++) {
    const position = i < 0 ? NULL : positions[i];
    reserve(prefix.length + FLOAT_BYTES);
    for (let k = 0; k < prefix.length; k++) bytes[at++] = prefix[k];
    const end = floats && position !== NULL ? putFloat32(bytes, at, floats[position]) : 0;
    if (end > 0) at = end;
    else {
      const text = position === NULL ? missing : spell(type, values[position]);
      reserve(3 * text.length);
      // A call of `write` costs as much as copying some twenty characters.
      let k = 0;
      if (text.length <= 20)
        for (let code; k < text.length && (code = text.charCodeAt(k)) < 0x80; k++) bytes[at + k] = code;
      at += k === text.length ? k : bytes.write(text, at);
    }
    ends[i + 2] = at;
  }
  return { bytes, ends, codes: repeats(column) ? ownCodes : counting(positions.length) };
}

function textEncoder(dialect: Dialect, emit: Emit): TableWriter {
  const end = Buffer.from(dialect.end);
  let piece = Buffer.allocUnsafe(PIECE_BYTES);
  return {
    write(columns) {
      const fields = columns.map((column, k) => spelled(column, dialect.before[k], dialect));
      let at = 0;
      for (let row = 0, rows = rowsOf(columns[0]); row < rows; row++) {
        for (let k = 0; k < fields.length; k++) {
          const { bytes, ends, codes } = fields[k];
          const start = ends[codes[row] + 1];
          const length = ends[codes[row] + 2] - start;
          if (at + length + end.length > piece.length) {
            emit(piece.subarray(0, at));
            at = 0;
            if (length + end.length > piece.length) piece = Buffer.allocUnsafe(length + end.length);
          }
          const target = piece;
          if (length > 48) bytes.copy(target, at, start, start + length);
          else for (let i = 0; i < length; i++) target[at + i] = bytes[start + i];
          at += length;
        }
        for (let i = 0; i < end.length; i++) piece[at++] = end[i];
      }
      emit(piece.subarray(0, at));
    },
    finish() {},
  };
}

/** Digits and letters alone need neither quotes nor an apostrophe. */
const HARMLESS = /^\w*$/;

export function delimitedEncoder(fields: readonly Field[], emit: Emit, delimiter: string): TableWriter {
  // A lone empty field would be a blank line, which readers skip.
  const missing = fields.length === 1 ? '""' : '';
  function spell(type: FieldType, value: Entry): string {
    const text = entryText(type, value);
    return typeof value !== 'string' || HARMLESS.test(text) ? text || missing : csvField(text);
  }
  emit(Buffer.from(`${fields.map(({ name }) => csvField(name)).join(delimiter)}\n`));
  return textEncoder({ before: fields.map((_, k) => (k > 0 ? delimiter : '')), end: '\n', missing, spell }, emit);
}

/** JSON has no NaN or infinities, so they are strings. */
function spellJson(type: FieldType, value: Entry): string {
  const text = entryText(type, value);
  const isBare = type.kind === 'mixed' ? typeof value !== 'string' : isNumeric(type);
  return isBare && (typeof value !== 'number' || Number.isFinite(value)) ? text : JSON.stringify(text);
}

export function jsonLinesEncoder(fields: readonly Field[], emit: Emit): TableWriter {
  const before = fields.map(({ name }, k) => `${k > 0 ? ',' : '{'}${JSON.stringify(name)}:`);
  return textEncoder({ before, end: '}\n', missing: 'null', spell: spellJson }, emit);
}
