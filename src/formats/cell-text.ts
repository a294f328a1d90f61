import { InputError } from '../errors.ts';
import type { HashType } from './column.ts';

/** How doubles are written. DML scripts write them as Java does. */
export type NumberFormat = (value: number) => string;

const POWERS_OF_TEN = Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));

const spelled: ReadonlyMap<string, number> = new Map([
  ['NaN', NaN],
  ['nan', NaN],
  ['Inf', Infinity],
  ['inf', Infinity],
  ['-Inf', -Infinity],
  ['-inf', -Infinity],
]);

/** Reads a trimmed decimal number as Java does, and also the usual other spellings of NaN and infinity. */
export function parseNumber(text: string): number {
  const value = Number(text);
  // JavaScript alone takes '' and the prefixes 0x, 0o and 0b for numbers.
  const isDecimal = text !== '' && (text[0] !== '0' || !/^0[box]/i.test(text));
  if (!Number.isNaN(value) && isDecimal) return value;
  if (spelled.has(text)) return spelled.get(text)!;
  if (/^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?[df]$/i.test(text)) return Number(text.slice(0, -1));
  throw new InputError(`${JSON.stringify(text.slice(0, 40))} is not a number`);
}

export function parseInteger(text: string): number {
  const value = parseNumber(text);
  if (!Number.isInteger(value)) throw new InputError(`${JSON.stringify(text)} is not a whole number`);
  return value;
}

/** The cell of a hash column that holds the low bits of a number. */
export function hashText(type: HashType, value: bigint): string {
  return BigInt.asUintN(type === 'hash64' ? 64 : 32, value).toString(16);
}

export function parseHash(type: HashType, text: string): string {
  if (/^0*[\da-f]{1,16}$/i.test(text)) return hashText(type, BigInt(`0x${text}`));
  throw new InputError(`${JSON.stringify(text.slice(0, 40))} is not a hash of up to 16 hexadecimal digits`);
}

/** As in Java, the highest bit is a sign. */
export function hashValue(type: HashType, text: string): bigint {
  return BigInt.asIntN(type === 'hash64' ? 64 : 32, BigInt(`0x${text}`));
}

export function parseBoolean(text: string): boolean {
  if (/^(true|t|1|1\.0)$/i.test(text)) return true;
  if (/^(false|f|0|0\.0)$/i.test(text)) return false;
  throw new InputError(`${JSON.stringify(text.slice(0, 40))} is neither TRUE nor FALSE`);
}

/** The number with the fewest digits that still rounds to this float32. */
export function shortestFloat32(value: number): number {
  const magnitude = Math.abs(value);
  if (magnitude === 0 || !Number.isFinite(value)) return value;
  // Powers of ten are exact up to 1e22, and scaling by them is many times faster than toPrecision.
  const scalable = magnitude >= 1e-13 && magnitude < 1e6;
  const exponent = Math.floor(Math.log10(magnitude));
  for (let digits = scalable ? 6 : 1; digits <= 9; digits++) {
    const scale = POWERS_OF_TEN[digits - 1 - exponent];
    const rounded = scalable ? Math.round(magnitude * scale) / scale : Number(magnitude.toPrecision(digits));
    if (Math.fround(rounded) === magnitude) return Math.sign(value) * rounded;
  }
  return value;
}
