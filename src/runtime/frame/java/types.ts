/** The Java values that a lambda of `map` can hold. A char is its code, and a long is exact up to 2^53. */
import { ScriptError } from '../../../errors.ts';
import { doubleText, floatText, intText } from '../../number-text.ts';

/** Each widens to those after it. */
const NUMERIC_TYPES = ['char', 'int', 'long', 'float', 'double'] as const;
export type NumericType = (typeof NUMERIC_TYPES)[number];
export type JavaType = NumericType | 'boolean' | 'String' | 'String[]' | 'null';

export type JavaValue = number | boolean | string | null | readonly (string | null)[];

/** A checked expression. `run` takes the lambda's arguments. */
export interface Expression {
  readonly type: JavaType;
  readonly run: (args: readonly JavaValue[]) => JavaValue;
}

export function refusal(what: string): ScriptError {
  return new ScriptError(`map does not support ${what}; for the whole of Java, run the script with --engine systemds`);
}

export function isNumeric(type: string): type is NumericType {
  return NUMERIC_TYPES.includes(type as NumericType);
}

/** The type in which Java computes with both. */
export function promoted(a: NumericType, b: NumericType): NumericType {
  return NUMERIC_TYPES[Math.max(NUMERIC_TYPES.indexOf(a), NUMERIC_TYPES.indexOf(b), 1)];
}

export function isAssignable(from: JavaType, to: string): boolean {
  if (from === to || (from === 'null' && to.startsWith('String'))) return true;
  return isNumeric(from) && isNumeric(to) && promoted(from, to) === to;
}

export function exactLong(value: number): number {
  if (Number.isSafeInteger(value)) return value + 0;
  throw refusal('a long beyond 2^53');
}

/** What keeps the result of arithmetic within its type. */
export const WRAP: Readonly<Record<NumericType, (value: number) => number>> = {
  char: (value) => value & 0xffff,
  int: (value) => value | 0,
  long: (value) => exactLong(Math.trunc(value)),
  float: Math.fround,
  double: (value) => value,
};

/** Spells a value as `String.valueOf` does. */
function spelling(type: JavaType): (value: JavaValue) => string {
  if (type === 'String[]') throw refusal('an array where text is expected');
  if (!isNumeric(type)) return String;
  const spell = { char: String.fromCharCode, int: String, long: intText, float: floatText, double: doubleText }[type];
  return (value) => spell(value as number);
}

export function asText({ type, run }: Expression): Expression {
  const spell = spelling(type);
  return { type: 'String', run: (args) => spell(run(args)) };
}

export function present<T>(value: T | null): T {
  if (value === null) throw new ScriptError('a value is null');
  return value;
}

export function checkIndex(index: number, end: number): number {
  if (index < 0 || index >= end) throw new ScriptError(`the index ${index} is out of range`);
  return index;
}
