// Text from a model reaches a script only through this file: one sanitiser each for names, comments and strings.
import { InputError } from '../../errors.ts';
import { shortestFloat32 as fewestDigits } from '../../formats/cell-text.ts';

const RESERVED = new Set(
  `if else for parfor while in function externalFunction return implemented source setwd as ifdef TRUE FALSE NaN Inf pi
  int integer string boolean double unknown Int Integer String Boolean Double Unknown`.split(/\s+/),
);
/** Weights become files, and Windows takes these names for devices. */
const DEVICE = /^(?:con|prn|aux|nul|com\d|lpt\d)$/i;
const LONGEST_NAME = 30;

export function isReserved(name: string): boolean {
  return RESERVED.has(name);
}

/** Exporters write whole paths, of which the end and the numbered steps, such as `layer0`, say the most. */
function shortened(path: readonly string[]): string[] {
  const words = path.reduce<string[]>(
    (joined, word) =>
      /^\d+$/.test(word) && /\D$/.test(joined.at(-1) ?? '') ? joined.with(-1, joined.at(-1) + word) : [...joined, word],
    [],
  );
  while (words.length > 1 && words.join('_').length > LONGEST_NAME) {
    const plain = words.slice(0, -2).findIndex((word) => !/\d$/.test(word));
    words.splice(Math.max(plain, 0), 1);
  }
  return words;
}

/** A legal identifier that recalls `text`. */
export function cleanName(text: string, fallback: string): string {
  const words = text
    .slice(-8 * LONGEST_NAME)
    .replace(/(?<=.)(_output_0|:0)$/, '')
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .split(/[^A-Za-z0-9]+/)
    .filter((word) => word !== '');
  const whole = words.join('_');
  const name = whole.length > LONGEST_NAME ? shortened(words).join('_').slice(0, LONGEST_NAME) : whole;
  if (name === '') return fallback;
  if (/^\d/.test(name)) return `${fallback}_${name}`;
  return RESERVED.has(name) || DEVICE.test(name) ? `${name}_` : name;
}

/** The graph's name as the calling convention spells it, after `gen_`. */
export function conventionName(graphName: string): string {
  return graphName
    .toLowerCase()
    .replace(/[-| ]/g, '_')
    .replace(/[^0-9a-z_]/g, '');
}

/** Hands out names that differ in more than case, since weights become files. */
export class Names {
  readonly #nextSuffix = new Map<string, number>();

  unique(name: string): string {
    const key = name.toLowerCase();
    let suffix = this.#nextSuffix.get(key);
    if (suffix === undefined) {
      this.#nextSuffix.set(key, 2);
      return name;
    }
    while (this.#nextSuffix.has(`${key}_${suffix}`)) suffix++;
    this.#nextSuffix.set(key, suffix + 1).set(`${key}_${suffix}`, 2);
    return `${name}_${suffix}`;
  }
}

/** Line comments, which nothing in `text` can end early. */
export function commentLines(text: string): string[] {
  if (text.trim() === '') return [];
  return text
    .replace(/^[\r\n]+/, '')
    .trimEnd()
    .split(/\r\n|[\n\r\u0085\u2028\u2029]/)
    .map((line) => `# ${line.replace(/[\p{Cc}\p{Cf}\p{Cs}]/gu, ' ')}`.trimEnd());
}

/** DML has no way to write a backslash or most control characters, and SystemDS cuts its instructions at the rest. */
const UNWRITABLE = /[\\\p{Cc}\p{Cs}\u2028\u2029°·¶‡]/gu;

export function isWritable(text: string): boolean {
  return text.search(UNWRITABLE) < 0;
}

/** `text` with `filler` for each character that DML cannot write. */
export function madeWritable(text: string, filler: string): string {
  return text.replace(UNWRITABLE, filler);
}

/** A string literal that holds exactly `text`. */
export function stringLiteral(text: string): string {
  if (!isWritable(text)) {
    throw new InputError(
      `${JSON.stringify(text)} cannot be written in DML: use forward slashes, and no control characters or any of °·¶‡`,
    );
  }
  return `"${text.replaceAll('"', '\\"')}"`;
}

/** A string literal for a person to read, in which what DML cannot write is replaced. */
export function messageLiteral(text: string): string {
  return stringLiteral(madeWritable(text, '?'));
}

export function numberLiteral(value: number): string {
  if (!Number.isFinite(value)) return String(value).replace('Infinity', 'Inf');
  // Without an exponent DML would read a 64-bit integer, which may overflow.
  return Math.abs(value) > Number.MAX_SAFE_INTEGER ? value.toExponential() : String(value);
}

/** The number with the fewest digits that is the same float32 as `value`: 0.1 for 0.10000000149011612. */
export function shortestFloat32(value: number): number {
  const isShort = Number.isSafeInteger(value) || String(value).length <= 12;
  return isShort || Math.fround(value) !== value ? value : fewestDigits(value);
}
