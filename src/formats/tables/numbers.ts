/** Makes numbers of a column of any type. Text is parsed once for each entry of its dictionary. */
import { InputError } from '../../errors.ts';
import type { NumberReader } from '../written-numbers.ts';
import {
  compacted,
  DOUBLE,
  emptyValues,
  NULL,
  rowsOf,
  wordsOf,
  type FieldType,
  type TableColumn,
  type Values,
} from './columns.ts';
import { describeType, entryText, isNumeric, textAt } from './entries.ts';
import type { NumberRange } from './part.ts';

const FLOAT: FieldType = { kind: 'float', bits: 32 };
const LARGEST_FLOAT32 = (2 - 2 ** -23) * 2 ** 127;

/** Hears why the cell of a row is no number in the range. */
export type Refusal = (row: number, reason: string) => void;

export function isInRange(value: number, { least, most, whole }: NumberRange): boolean {
  if (whole) return Number.isInteger(value) && value >= least && value <= most;
  return !(value < least || value > most) || !Number.isFinite(value);
}

export function rangeReason(value: number, text: string, { type, whole, most }: NumberRange): string {
  if (Number.isNaN(value)) return `the value is missing, which an input of type ${type} cannot be; fill it in`;
  return `"${text}" does not fit an input of type ${type}${whole && most > 2 ** 32 ? ', whole and below 2^53' : ''}`;
}

function doublesOfWords(words: Int32Array, signed: boolean): Float64Array {
  const doubles = new Float64Array(words.length / 2);
  for (let i = 0; i < doubles.length; i++) {
    const high = words[2 * i + 1];
    doubles[i] = (signed ? high : high >>> 0) * 2 ** 32 + (words[2 * i] >>> 0);
  }
  return doubles;
}

/** The batches of a row group share its dictionary. */
const converted = new WeakMap<Values, Float64Array>();

function doublesOf({ type, values }: TableColumn): Float64Array {
  if (values instanceof Float64Array) return values;
  let doubles = converted.get(values);
  if (doubles) return doubles;
  if (values instanceof BigInt64Array || values instanceof BigUint64Array)
    doubles = doublesOfWords(wordsOf(values), values instanceof BigInt64Array);
  else if (ArrayBuffer.isView(values)) doubles = new Float64Array(values);
  else doubles = Float64Array.from(values, (value) => Number(entryText(type, value)));
  converted.set(values, doubles);
  return doubles;
}

/** `reasons` gets those of the entries that are no numbers. */
function parsed({ type, values }: TableColumn, reader: NumberReader, reasons: Map<number, string>): Float64Array {
  const doubles = new Float64Array(values.length);
  const isTemporal = type.kind === 'date' || 'unit' in type;
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    try {
      if (isTemporal) throw new InputError(`${entryText(type, value)} is a ${describeType(type)}, not a number`);
      doubles[i] = typeof value === 'string' ? reader.read(entryText(type, value)) : Number(value);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      reasons.set(i, error.message);
    }
  }
  return doubles;
}

type Floats = Float32Array | Float64Array;

function expanded(entries: Floats, codes: Int32Array, numbers: Floats): Floats {
  for (let row = 0; row < codes.length; row++) numbers[row] = codes[row] === NULL ? NaN : entries[codes[row]];
  return numbers;
}

/** Whether every value of the type, and a missing one, is in the range. */
function holdsAll({ whole, most }: NumberRange, type: FieldType): boolean {
  const isNarrow = type.kind === 'integer' || type.kind === 'boolean' || (type.kind === 'float' && type.bits === 32);
  return !whole && (most === Infinity || (isNarrow && most >= LARGEST_FLOAT32));
}

function firstOutside(numbers: Floats, range: NumberRange, start: number): number {
  let row = start;
  while (row < numbers.length && isInRange(numbers[row], range)) row++;
  return row;
}

export function numbersOf(
  given: TableColumn,
  range: NumberRange,
  reader: () => NumberReader,
  refuse: Refusal,
): TableColumn {
  const isTyped = isNumeric(given.type);
  const rows = rowsOf(given);
  const column = !isTyped && given.values.length > rows ? compacted(given) : given;
  const { values, codes } = column;
  const type = range.type === 'float32' ? FLOAT : DOUBLE;
  const reasons = new Map<number, string>();
  const isReady = values instanceof Float32Array && type === FLOAT;
  const entries = isReady ? values : isTyped ? doublesOf(column) : parsed(column, reader(), reasons);
  const isSafe = holdsAll(range, column.type);
  const numbers = codes ? expanded(entries, codes, emptyValues(isSafe ? type : DOUBLE, rows) as Floats) : entries;
  for (let row = 0; reasons.size > 0 && row < rows; row++) {
    const reason = reasons.get(codes ? codes[row] : row);
    if (reason !== undefined) refuse(row, reason);
  }
  for (let row = isSafe ? rows : 0; (row = firstOutside(numbers, range, row)) < rows; row++)
    refuse(row, rangeReason(numbers[row], textAt(column, row), range));
  return { type, values: type === FLOAT && numbers instanceof Float64Array ? new Float32Array(numbers) : numbers };
}
