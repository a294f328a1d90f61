/** Numbers to and from text, by Java's rules, which are SystemDS's. */
import { shortestFloat32 } from '../formats/cell-text.ts';

/** Lays out the shortest digits of `value`: plain from 0.001 up to 10 million, else as `1.5E10`. */
export function doubleText(value: number): string {
  if (!Number.isFinite(value)) return String(value);
  if (value === 0) return Object.is(value, -0) ? '-0.0' : '0.0';
  const magnitude = Math.abs(value);
  if (magnitude >= 1e-3 && magnitude < 1e7) return Number.isInteger(value) ? `${value}.0` : String(value);
  const [digits, exponent] = value.toExponential().split('e');
  return `${digits.includes('.') ? digits : `${digits}.0`}E${Number(exponent)}`;
}

/** As `doubleText`, with the fewest digits that tell one float32 from the next. */
export function floatText(value: number): string {
  return doubleText(shortestFloat32(Math.fround(value)));
}

export function intText(value: number): string {
  if (value >= 2 ** 63) return '9223372036854775807';
  return Number.isSafeInteger(value) || !Number.isFinite(value) ? String(value) : BigInt(value).toString();
}

function exactDigits(magnitude: number): string {
  // oxlint-disable-next-line oxc/number-arg-out-of-range -- the limit has been 100 since ES2018
  return magnitude.toExponential(100).replace(/\.|0*e.*/g, '');
}

/**
 * Fixed-point text of the shortest digits of a finite `value`, with no exponent at any size. `toString` rounds by the
 * exact binary value, a tie to even; `print` with a format rounds the digits, a tie away from zero.
 */
export function fixedText(value: number, decimals: number, ties: 'even' | 'away'): string {
  const magnitude = Math.abs(value);
  const [mantissa, exponent] = magnitude.toExponential().split('e');
  const digits = mantissa.replace('.', '');
  const kept = Number(exponent) + 1 + decimals;
  let units = kept > 0 ? BigInt(digits.slice(0, kept).padEnd(kept, '0')) : 0n;
  if (kept >= 0 && kept < digits.length) {
    let rest = digits.slice(kept);
    // Java takes 5.0E-4 and its like for exact ties, whatever their binary value.
    if (ties === 'even' && rest === '5' && (kept > 0 || magnitude >= 1e-3)) rest = exactDigits(magnitude).slice(kept);
    if (ties === 'even' && rest === '5' ? units % 2n === 1n : rest >= '5') units++;
  }
  const text = units.toString().padStart(decimals + 1, '0');
  const point = text.length - decimals;
  return `${value < 0 ? '-' : ''}${text.slice(0, point)}${decimals > 0 ? '.' : ''}${text.slice(point)}`;
}

const DOUBLE = /^[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?|Infinity|NaN)$/;

/** The number that `text` spells, if it spells one. */
export function parseDouble(text: string): number | undefined {
  const trimmed = text.trim();
  return DOUBLE.test(trimmed) ? Number(trimmed) : undefined;
}
