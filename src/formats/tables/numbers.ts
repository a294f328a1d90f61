/** Makes numbers of a column of any type. Text is parsed once for each entry of its dictionary. */
import { InputError } from '../../errors.ts';
import type { NumberReader } from '../written-numbers.ts';
import { compacted, DOUBLE, NULL, rowsOf, wordsOf, type TableColumn, type Values } from './columns.ts';
import { describeType, entryText, isNumeric, textAt } from './entries.ts';
import type { NumberRange } from './part.ts';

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

function expanded(doubles: Float64Array, codes: Int32Array): Float64Array {
  const numbers = new Float64Array(codes.length);
  for (let row = 0; row < codes.length; row++) numbers[row] = codes[row] === NULL ? NaN : doubles[codes[row]];
  return numbers;
}

export function numbersOf(
  given: TableColumn,
  range: NumberRange,
  reader: () => NumberReader,
  refuse: Refusal,
): TableColumn {
  const isTyped = isNumeric(given.type);
  const column = !isTyped && given.values.length > rowsOf(given) ? compacted(given) : given;
  const { codes } = column;
  const reasons = new Map<number, string>();
  const doubles = isTyped ? doublesOf(column) : parsed(column, reader(), reasons);
  const values = codes ? expanded(doubles, codes) : doubles;
  for (let row = 0; reasons.size > 0 && row < values.length; row++) {
    const reason = reasons.get(codes ? codes[row] : row);
    if (reason !== undefined) refuse(row, reason);
  }
  for (let row = 0; row < values.length; row++)
    if (!isInRange(values[row], range)) refuse(row, rangeReason(values[row], textAt(column, row), range));
  return { type: DOUBLE, values };
}
