/** Numbers as people write them in tables: with a decimal point or comma, and perhaps with their thousands apart. */
import { InputError } from '../errors.ts';

export type DecimalMark = '.' | ',';

export const MISSING: ReadonlySet<string> = new Set([
  '',
  'NA',
  'N/A',
  'n/a',
  '#N/A',
  '<NA>',
  'NaN',
  'nan',
  'NULL',
  'null',
  'None',
]);

const WORDS = new Map([
  ['true', 1],
  ['false', 0],
  ...['inf', '+inf', 'infinity', '+infinity'].map((word) => [word, Infinity] as const),
  ...['-inf', '-infinity'].map((word) => [word, -Infinity] as const),
]);

function numberPattern(mark: string, group: string): RegExp {
  const whole = String.raw`\d+|[1-9]\d{0,2}([${group} '’\u00a0\u202f\u2009])\d{3}(?:\1\d{3})*`;
  return new RegExp(String.raw`^[+\-−]?(?:(?:${whole})(?:[${mark}]\d*)?|[${mark}]\d+)(?:e[+-]?\d+)?$`, 'i');
}

const PATTERNS = { '.': numberPattern('.', ','), ',': numberPattern(',', '.') };
const NAMES = { '.': 'point', ',': 'comma' };

export function isMissing(text: string): boolean {
  return MISSING.has(text);
}

/** What the text means if the file has this decimal mark. */
function valueWith(mark: DecimalMark, text: string): number | undefined {
  if (!PATTERNS[mark].test(text)) return WORDS.get(text.toLowerCase());
  return Number(
    text
      .replace('−', '-')
      .replace(mark === '.' ? /[^\d.e+-]/gi : /[^\d,e+-]/gi, '')
      .replace(',', '.'),
  );
}

export function isNumber(text: string): boolean {
  return (valueWith('.', text.trim()) ?? valueWith(',', text.trim())) !== undefined;
}

/** The only decimal mark with which the text is a number. 1,234 has none. */
function markShownBy(text: string): DecimalMark | undefined {
  const [point, comma] = [PATTERNS['.'].test(text), PATTERNS[','].test(text)];
  return point === comma ? undefined : point ? '.' : ',';
}

/** Reads the numbers of one file, which has one decimal mark throughout. */
export class NumberReader {
  #mark: DecimalMark | undefined;
  readonly #delimiter: string;

  /** Without a stated mark, the first of `sample` or of the later cells that shows one decides. */
  constructor(delimiter: string, stated: DecimalMark | undefined, sample: readonly string[]) {
    this.#delimiter = delimiter;
    this.#mark = stated;
    for (let i = 0; i < sample.length && !this.#mark; i++) this.#mark = markShownBy(sample[i].trim());
  }

  /** Undefined until a number has shown it. */
  get mark(): DecimalMark | undefined {
    return this.#mark;
  }

  /** A missing value is NaN. */
  read(cell: string): number {
    const plain = Number(cell);
    // JavaScript alone also takes blanks and the prefixes 0x, 0o and 0b for numbers.
    const decimal = Number.isFinite(plain) && cell[0] > ' ' && !(cell[0] === '0' && cell[1] > '9');
    if (decimal && (this.#mark === '.' || !cell.includes('.'))) return plain;
    const text = cell.trim();
    if (isMissing(text)) return NaN;
    this.#mark ??= markShownBy(text);
    const value = this.#mark ? valueWith(this.#mark, text) : this.#readUndecided(text);
    if (value !== undefined) return value;
    const shown = JSON.stringify(text.slice(0, 40));
    if (!this.#mark || !isNumber(text))
      throw new InputError(`${shown} is not a number; for a missing value, leave the cell empty`);
    throw new InputError(
      `${shown} does not fit the decimal ${NAMES[this.#mark]} of the file's other numbers; use one decimal mark`,
    );
  }

  #readUndecided(text: string): number | undefined {
    const [point, comma] = [valueWith('.', text), valueWith(',', text)];
    if (point === comma) return point;
    // Files that group thousands with points have semicolons between their cells.
    if (text.includes('.') && this.#delimiter !== ';') return valueWith((this.#mark = '.'), text);
    throw new InputError(`"${text}" is ambiguous: give --decimal point for ${point}, or --decimal comma for ${comma}`);
  }
}
