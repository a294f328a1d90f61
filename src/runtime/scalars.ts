import { unescaped } from '../dml/lexer.ts';
import { ScriptError } from '../errors.ts';
import { cellAt } from './matrix/matrix.ts';
import { doubleText, intText, parseDouble } from './number-text.ts';
import { describe, Int, isMatrix, isScalar, type Scalar, type Value } from './values.ts';

/** A scalar as `print` and `+` show it. */
export function scalarText(value: Scalar): string {
  if (typeof value === 'number') return doubleText(value);
  if (typeof value === 'boolean') return value ? 'TRUE' : 'FALSE';
  return typeof value === 'string' ? value : intText(value.value);
}

/** A scalar, or the cell of a 1 x 1 matrix. `role` names the value in an error. */
export function asScalar(value: Value, role: string): Scalar {
  if (isScalar(value)) return value;
  if (isMatrix(value) && value.rows === 1 && value.cols === 1) return cellAt(value, 0, 0);
  throw new ScriptError(`${role} must be a scalar, but is ${describe(value)}`);
}

export function asNumber(value: Value, role: string): number {
  if (typeof value === 'number') return value;
  if (value instanceof Int) return value.value;
  const scalar = asScalar(value, role);
  const number = typeof scalar === 'string' ? parseDouble(scalar) : Number(scalar);
  if (number === undefined)
    throw new ScriptError(`${role} must be a number, but is the string ${JSON.stringify(scalar)}`);
  return number;
}

/** Drops the fraction. As in Java, NaN gives 0 and the rest stays within 64 bits. */
export function asInteger(value: Value, role: string): number {
  if (value instanceof Int) return value.value;
  return Math.min(Math.max(Math.trunc(asNumber(value, role)), -(2 ** 63)), 2 ** 63) || 0;
}

export function asBoolean(value: Value, role: string): boolean {
  if (typeof value === 'boolean') return value;
  return typeof value === 'string' ? value.toLowerCase() === 'true' : asNumber(value, role) !== 0;
}

export function asString(value: Value, role: string): string {
  return scalarText(asScalar(value, role));
}

/** The result of arithmetic on ints, which SystemDS too computes in doubles. */
export function intResult(value: number): Int {
  if (Math.abs(value) > 2 ** 63) {
    throw new ScriptError(`the int result ${doubleText(value)} does not fit 64 bits; use as.double on an operand`);
  }
  return new Int(value || 0);
}

/** The value of `$name`: whatever literal its text spells, else a string. */
export function scriptArgument(text: string): Scalar {
  if (text === 'TRUE' || text === 'FALSE') return text === 'TRUE';
  if (/^[+-]?\d+$/.test(text) && Math.abs(Number(text)) <= 2 ** 63) return new Int(Number(text) || 0);
  return parseDouble(text) ?? unescaped(/^(["']).*\1$/s.test(text) ? text.slice(1, -1) : text);
}
