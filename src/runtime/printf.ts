import { ScriptError } from '../errors.ts';
import { claimed, claimHeap } from '../memory.ts';
import { fixedText, intText } from './number-text.ts';
import { scalarText } from './scalars.ts';
import { describe, Int, type Scalar } from './values.ts';

const SPECIFIER = /%(?:(\d+)\$)?([-#+ 0,(]*)(\d*)(?:\.(\d+))?(.?)/gs;

function scientific(magnitude: number, decimals: number): string {
  const [digits, power] = magnitude.toExponential().split('e');
  const rounded = fixedText(Number(digits), decimals, 'away');
  const carried = rounded.startsWith('10');
  const exponent = Number(power) + (carried ? 1 : 0);
  const mantissa = carried ? fixedText(1, decimals, 'away') : rounded;
  return `${mantissa}e${exponent < 0 ? '-' : '+'}${String(Math.abs(exponent)).padStart(2, '0')}`;
}

function general(magnitude: number, precision: number): string {
  const text = scientific(magnitude, precision - 1);
  const exponent = Number(text.split('e')[1]);
  return exponent < -4 || exponent >= precision ? text : fixedText(magnitude, precision - 1 - exponent, 'away');
}

/** The text of a number without its sign, by conversion letter. */
const MAGNITUDES: Readonly<Record<string, ((magnitude: number, precision: number) => string) | undefined>> = {
  d: intText,
  f: (magnitude, precision) => fixedText(magnitude, precision, 'away'),
  e: scientific,
  g: (magnitude, precision) => general(magnitude, precision || 1),
};

function convert(value: Scalar, letter: string, flags: string, width: number, precision?: number): string {
  if (letter === 's') return (typeof value === 'boolean' ? String(value) : scalarText(value)).slice(0, precision);
  if (letter === 'b') return String(value !== false).slice(0, precision);
  if ((letter === 'x' || letter === 'o') && value instanceof Int) {
    const digits = BigInt.asUintN(64, BigInt(value.value)).toString(letter === 'x' ? 16 : 8);
    return digits.padStart(flags.includes('0') ? width : 0, '0');
  }
  const magnitudeText = MAGNITUDES[letter];
  const number = value instanceof Int ? value.value : value;
  if (!magnitudeText || typeof number !== 'number' || (letter === 'd' && !(value instanceof Int))) {
    throw new ScriptError(
      `the format %${letter} cannot show ${describe(value)}; use %d for an int, %f, %e or %g for a double, or %s`,
    );
  }
  const sign = number < 0 || Object.is(number, -0) ? '-' : flags.includes('+') ? '+' : flags.includes(' ') ? ' ' : '';
  if (!Number.isFinite(number)) return Number.isNaN(number) ? 'NaN' : `${sign}Infinity`;
  let digits = magnitudeText(Math.abs(number), precision ?? 6);
  if (flags.includes(',')) digits = digits.replace(/^\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ','));
  if (sign === '-' && flags.includes('(')) return `(${digits})`;
  return sign + digits.padStart(flags.includes('0') ? width - sign.length : 0, '0');
}

/** `print(format, ...)`, whose formats are Java's. */
export function formatted(format: string, values: readonly Scalar[]): string {
  let next = 0;
  return format.replace(
    SPECIFIER,
    (
      specifier,
      position: string | undefined,
      flags: string,
      width: string,
      precision: string | undefined,
      letter: string,
    ) => {
      if (letter === '%' || letter === 'n') return letter === 'n' ? '\n' : '%';
      const value = values[position === undefined ? next++ : Number(position) - 1];
      if (value === undefined) throw new ScriptError(`there is no argument for the format ${specifier}`);
      claimHeap(4 * (Number(width) + Number(precision ?? 0)));
      const lower = letter.toLowerCase();
      const text = convert(value, lower, flags, Number(width), precision === undefined ? undefined : Number(precision));
      const cased = claimed(lower === letter ? text : text.toUpperCase());
      return flags.includes('-') ? cased.padEnd(Number(width)) : cased.padStart(Number(width));
    },
  );
}
