/** The records of a CSV file as RFC 4180 and spreadsheets have them. csv-parse took five times as long. */
import { InputError } from '../errors.ts';
import type { ByteCount } from './packed.ts';
import { readLines } from './text.ts';

export interface Row {
  /** Where it begins, from 1. */
  readonly line: number;
  /** Without their quotes, or else without the spaces around them. */
  readonly cells: string[];
  /** The blank rows straight above it that are as wide as it is. Each may be a row of data with no value at all. */
  blanksAbove?: number;
  /** Why its cells cannot be trusted. */
  fault?: InputError;
}

/** A quote that stays open for longer was never meant as one. */
const LONGEST_FIELD = 1 << 24;

/** A table that was copied from a chat or a README has such a line above and below it. */
const FENCE = /^(?:`{3}|~{3})[`~]* ?\w*\s*$/;

/** An error about a cell. `name` is that of its column. */
export function cellError({ line, cells }: Row, col: number, reason: string, name?: string): InputError {
  const breaks = cells.slice(0, col).join('').split('\n').length - 1;
  return new InputError(`line ${line + breaks}, column ${col + 1}${name ? ` (${name})` : ''}: ${reason}`);
}

function unclosedQuote(row: Row): InputError {
  return cellError(row, row.cells.length, 'the quote that opens here is never closed');
}

function outsideFence(line: number): InputError {
  return new InputError(`line ${line}: there is text outside a Markdown fence; keep only the table`);
}

/**
 * Adds a line's cells to `row`. `open` is the text so far of a quoted field that earlier lines left open, and so is the
 * result.
 */
function addCells(row: Row, line: string, delimiter: string, open: string | undefined): string | undefined {
  for (let at = 0; at <= line.length;) {
    while (open === undefined && line[at] === ' ') at++;
    let quoted = open;
    open = undefined;
    if (quoted === undefined && line[at] === '"') [quoted, at] = ['', at + 1];
    if (quoted !== undefined) {
      let close = line.indexOf('"', at);
      while (close >= 0 && line[close + 1] === '"') close = line.indexOf('"', close + 2);
      quoted += line.slice(at, close < 0 ? undefined : close).replaceAll('""', '"');
      if (close < 0) return `${quoted}\n`;
      at = close + 1;
    }
    const next = line.indexOf(delimiter, at);
    const text = line.slice(at, next < 0 ? undefined : next).trim();
    if (quoted !== undefined && text !== '') {
      row.fault ??= cellError(
        row,
        row.cells.length,
        'text follows the closing quote; inside quotes, write a quote as ""',
      );
    }
    row.cells.push(quoted === undefined ? text : text === '' ? quoted : `"${quoted}"${text}`);
    at = next < 0 ? Infinity : next + 1;
  }
  return undefined;
}

/** Makes rows of lines. It leaves out blank rows, which spreadsheets write as delimiters alone, and a fence. */
export class RowSplitter {
  /** The number of the last line. */
  line = 0;
  readonly #delimiter: string;
  #row: Row = { line: 0, cells: [] };
  #open: string | undefined;
  #blanks = 0;
  #blankWidth = 0;
  #place: 'start' | 'plain' | 'fenced' | 'after' = 'start';

  constructor(delimiter: string) {
    this.#delimiter = delimiter;
  }

  /** Whether a plain row may pass it by: nothing that came before bears on the next line. */
  get isBetweenRows(): boolean {
    return this.#open === undefined && this.#blankWidth === 0 && (this.#place === 'plain' || this.#place === 'fenced');
  }

  /** The row that this line ends, if any. A lone `""` is a row. */
  add(line: string): Row | undefined {
    this.line++;
    if (this.#open === undefined && FENCE.test(line)) {
      if (this.#place !== 'start' && this.#place !== 'fenced') throw outsideFence(this.line);
      this.#place = this.#place === 'start' ? 'fenced' : 'after';
      return undefined;
    }
    if (this.#open === undefined) this.#row = { line: this.line, cells: [] };
    else if (this.#open.length > LONGEST_FIELD) throw unclosedQuote(this.#row);
    const row = this.#row;
    this.#open = addCells(row, line, this.#delimiter, this.#open);
    // Old Windows programs end a file with Ctrl-Z.
    if (this.#open !== undefined || line === '\x1a') return undefined;
    if (line !== '""' && row.cells.every((cell) => cell === '')) {
      if (row.cells.length > this.#blankWidth) [this.#blanks, this.#blankWidth] = [0, row.cells.length];
      if (row.cells.length === this.#blankWidth) this.#blanks++;
      return undefined;
    }
    // A stray quote has then swallowed the rows up to another one.
    if (row.fault && row.line < this.line) throw row.fault;
    if (this.#blankWidth === row.cells.length) row.blanksAbove = this.#blanks;
    this.#blanks = this.#blankWidth = 0;
    if (this.#place === 'after') throw outsideFence(row.line);
    if (this.#place === 'start') this.#place = 'plain';
    return row;
  }

  finish(): void {
    if (this.#open !== undefined) throw this.#row.fault ?? unclosedQuote(this.#row);
  }
}

export function* readRows(file: string, delimiter: string, onBytes?: ByteCount): Generator<Row> {
  const splitter = new RowSplitter(delimiter);
  for (const lines of readLines(file, onBytes)) {
    for (const line of lines) {
      const row = splitter.add(line);
      if (row) yield row;
    }
  }
  splitter.finish();
}

const PLAIN_NUMBER = /^[+-]?\d+(?:[.,]\d+)?(?:e[+-]?\d+)?$/i;
/** Where a spreadsheet may begin a cell, also one that splits at semicolons or tabs, and find a formula. */
const FORMULA = /^(?=[\t\r]|\s*[=+\-@＝＋－＠])|(?<=[;\t\n\r]"*)(?=[=+\-@])/g;

/** Text as a field of a CSV file. An apostrophe goes before whatever a spreadsheet would take for a formula. */
export function csvField(text: string): string {
  const inert = PLAIN_NUMBER.test(text) ? text : text.replace(FORMULA, "'");
  return /[",;\t\n\r]|^\s|\s$/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}
