/** DML reads CSV by SystemDS's rules, whatever the file looks like. This tells the user where the two disagree. */
import { isMissing, isNumber } from './written-numbers.ts';

export type Warn = (text: string) => void;

const SEPARATORS = ['\t', ';', ',', '|'];
const TOTAL = /^"?(?:(?:grand |sub-?)?totals?|sum):?"?$/i;
const QUOTED = /"[^"]*"/g;

const isBlank = (cell: string): boolean => cell.trim() === '';
const isWord = (cell: string): boolean => !isNumber(cell) && !isMissing(cell.trim());
const count = (line: string, mark: string): number => line.replace(QUOTED, '').split(mark).length - 1;
const trySeparator = (mark: string): string => `the separator may be another, such as sep=${JSON.stringify(mark)}`;

/** A separator other than `sep` that both lines have equally often. */
function sharedSeparator(a: string, b: string, sep: string): string | undefined {
  return SEPARATORS.find((mark) => mark !== sep && count(a, mark) > 0 && count(a, mark) === count(b, mark));
}

/** The likely cause, for a line that has another number of cells than the `first` of the file. */
export function widthAdvice(line: string, first: string, sep: string): string {
  if (/^"?sep=.?"?$/i.test(first.trim())) return "the first line is Excel's note of the separator; remove it";
  const other = sharedSeparator(first, line, sep);
  if (other) return trySeparator(other);
  if (line.match(QUOTED)?.some((text) => text.includes(sep)))
    return `${JSON.stringify(sep)} inside quotes splits a cell, unless it is a frame's and begins with the quote`;
  if (!first.includes(sep) && line.includes(sep) && isWord(first)) return 'if the first line is a title, remove it';
  if (!line.includes(sep) && isWord(line)) return 'if this line is a note or a total, remove it';
  return 'check "sep" and "header"';
}

/** The likely cause, with `; ` before it, for a cell that does not fit its type. `isFirst`: no line is above it. */
export function cellAdvice(cell: string, line: string, isFirst: boolean, sep: string): string {
  const text = cell.trim();
  const other = SEPARATORS.find((mark) => mark !== sep && count(text, mark) > 0);
  const isQuoted = text.startsWith('"');
  if (TOTAL.test(text)) return '; if this line holds totals, remove it';
  if (other === ',' && isNumber(text) && line.includes(sep))
    return '; save the numbers with a decimal point and no comma';
  if (other) return `; ${trySeparator(other)}`;
  if (isMissing(text)) return `; if it marks a missing value, give naStrings=[${JSON.stringify(text)}]`;
  if (isFirst && /^"?\p{L}/u.test(text))
    return '; if this line is a header, give header=TRUE, and if a title, remove it';
  return isQuoted ? '; quotes stay part of a cell, so save the file without quotes' : '';
}

interface Line {
  readonly cells: readonly string[];
  readonly text: string;
  readonly number: number;
}

/** Sees each line that is read as a header or a row, and finds those that hardly are one. */
export class RowDoubts {
  readonly #sep: string;
  readonly #hasHeader: boolean;
  /** The first three lines that are not blank. */
  readonly #top: Line[] = [];
  #last: Line | undefined;
  readonly #found = new Map<string, { readonly first: number; count: number }>();

  constructor(sep: string, hasHeader: boolean) {
    [this.#sep, this.#hasHeader] = [sep, hasHeader];
  }

  #note(what: string, number: number): void {
    const found = this.#found.get(what) ?? { first: number, count: 0 };
    found.count++;
    this.#found.set(what, found);
  }

  add(cells: readonly string[], text: string, number: number, cols: number): void {
    if (cells.every(isBlank)) return this.#note('is blank', number);
    if (this.#hasHeader && text === this.#top[0]?.text) this.#note('repeats the header', number);
    else if (cells.length === 1 && cols > 1 && isWord(cells[0])) this.#note('looks like a title or a note', number);
    this.#last = { cells, text, number };
    if (this.#top.length < 3) this.#top.push(this.#last);
  }

  /** A spreadsheet pads a title with separators, and the header that follows it is full and has no numbers. */
  #hasTitle(cols: number): boolean {
    const [{ cells: first }, { cells: second }] = this.#top;
    const isLone = first.length > 1 && isWord(first[0]) && first.slice(1).every(isBlank);
    return isLone && cols > 1 && second.length >= cols && second.slice(0, cols).every(isWord);
  }

  /** Units, or a second level of names, have no number where the row below has some. */
  #hasSecondHeader(): boolean {
    const [, { cells: second }, { cells: third }] = this.#top;
    return !second.some(isNumber) && third.some((cell, col) => isNumber(cell) && isWord(second[col] ?? ''));
  }

  report(cols: number, warn: Warn): void {
    const [first, second, third] = this.#top;
    if (second && this.#hasTitle(cols)) {
      const role = this.#hasHeader ? 'the header' : 'a row';
      warn(`line ${first.number} looks like a title, and is read as ${role}; remove it`);
    } else if (third && cols > 1 && this.#hasHeader && this.#hasSecondHeader()) {
      this.#note('looks like a second header', second.number);
    }
    const other = second && cols === 1 && sharedSeparator(first.text, second.text, this.#sep);
    // Whoever asks for whole lines means it.
    if (other && this.#sep !== '\n') warn(`it is read as one column; ${trySeparator(other)}`);
    const label = second && cols > 1 && this.#last!.cells.find((cell) => !isBlank(cell));
    if (label && TOTAL.test(label.trim())) this.#note('looks like a total', this.#last!.number);
    for (const [what, { first: number, count: lines }] of this.#found) {
      const others = lines > 1 ? `, as ${lines === 2 ? 'is 1 more' : `are ${lines - 1} more`} like it` : '';
      warn(`line ${number} ${what}, and is read as a row${others}; remove what is no data`);
    }
  }
}
