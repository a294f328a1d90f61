/**
 * Delimited text as columns. Plain lines are split where they lie in the buffer, and no string is made for a cell that
 * is a number or has been seen. Any other line goes through `RowSplitter`, which has all the rules.
 */
import { InputError } from '../../errors.ts';
import { cellError, RowSplitter, type Row } from '../delimited.ts';
import { defaultName } from '../column.ts';
import { totalsFault, widthFault, type TableFile } from '../table-file.ts';
import { readLineRuns } from '../text.ts';
import { NumberReader } from '../written-numbers.ts';
import { DOUBLE, TEXT } from './columns.ts';
import { isInRange, rangeReason } from './numbers.ts';
import type { Batch, Fault, Part, Request } from './part.ts';
import { CellBytes, TextCoder } from './text-coder.ts';
import { TextMeter } from './text-meter.ts';

const [LINE_FEED, SPACE, QUOTE, MINUS, ZERO] = Buffer.from('\n "-0');
const [BACKTICK, TILDE] = Buffer.from('`~');
/** The bounds of this many cells stay in the processor's cache. */
const BLOCK_CELLS = 4096;
/** Long texts end a batch early. */
const MOST_BATCH_BYTES = 2 ** 24;
/** Up to 15 digits, a whole number and its power of ten are exact, so their quotient is rounded correctly. */
const POWERS_OF_TEN = Float64Array.from({ length: 16 }, (_, power) => Number(`1e${power}`));
/** What `trim` removes beyond ASCII. */
const WIDE_SPACE = /[^\S\0-\x7f]/;

/** Finds the cells of plain lines. */
class PlainLines {
  /** The start and the end of each cell, row after row. */
  readonly bounds: Int32Array;
  readonly mostRows: number;
  /** Where the next line begins, and where the last one that was split does. */
  next = 0;
  last = 0;
  readonly #delimiter: number;
  readonly #cells: number;

  constructor(delimiter: string, cells: number) {
    this.#delimiter = delimiter.charCodeAt(0);
    this.#cells = cells;
    this.mostRows = Math.ceil(BLOCK_CELLS / cells);
    this.bounds = new Int32Array(2 * cells * this.mostRows);
  }

  /** Splits up to `most` lines and counts them. It stops before one that is not plain. No cell may end in a byte from `top`. */
  split(bytes: Uint8Array, most: number, top: number): number {
    const { bounds } = this;
    const delimiter = this.#delimiter;
    const perRow = 2 * this.#cells;
    let at = this.next;
    let rows = 0;
    for (let to = 0; rows < most && at < bytes.length; rows++) {
      if (bytes[at] === BACKTICK || bytes[at] === TILDE) return rows;
      let filled = 0;
      let byte = delimiter;
      for (const rowEnd = to + perRow; to < rowEnd; to += 2) {
        if (byte !== delimiter) return rows;
        while ((byte = bytes[at]) === SPACE) at++;
        let start = at;
        let end;
        if (byte === QUOTE) {
          start++;
          do byte = bytes[++at];
          while (byte !== QUOTE && byte !== LINE_FEED);
          if (byte !== QUOTE) return rows;
          end = at;
          byte = bytes[++at];
        } else {
          const first = byte;
          while (byte !== delimiter && byte !== LINE_FEED) byte = bytes[++at];
          end = at;
          if (end > start) {
            while (bytes[end - 1] === SPACE) end--;
            if (first < SPACE || first >= top || bytes[end - 1] < SPACE || bytes[end - 1] >= top) return rows;
          }
        }
        at++;
        bounds[to] = start;
        bounds[to + 1] = end;
        filled |= end - start;
      }
      if (byte !== LINE_FEED || filled === 0) return rows;
      this.last = this.next;
      this.next = at;
    }
    return rows;
  }
}

/** The number in a cell of digits, with perhaps a sign and a decimal mark. NaN for any other cell. */
function plainNumber(bytes: Uint8Array, start: number, end: number, mark: number): number {
  const first = bytes[start] === MINUS ? start + 1 : start;
  if (first >= end || end - first > 15) return NaN;
  let digits = 0;
  let point = -1;
  for (let at = first; at < end; at++) {
    const digit = bytes[at] - ZERO;
    if (digit >= 0 && digit <= 9) digits = digits * 10 + digit;
    else if (bytes[at] === mark && point < 0 && at > first) point = at;
    else return NaN;
  }
  const value = point < 0 ? digits : digits / POWERS_OF_TEN[end - 1 - point];
  return first > start ? -value : value;
}

class BatchBuilder {
  rows = 0;
  readonly faults: Fault[] = [];
  readonly #places: Float64Array;
  readonly #sinks: (TextCoder | Float64Array)[];
  readonly #table: TableFile;
  readonly #request: Request;
  readonly #numbers: NumberReader;

  constructor(table: TableFile, request: Request, numbers: NumberReader) {
    const { columns, rows } = request;
    [this.#table, this.#request, this.#numbers] = [table, request, numbers];
    this.#places = new Float64Array(rows);
    this.#sinks = columns.map((column) => (column.numbers ? new Float64Array(rows) : new TextCoder(rows)));
  }

  #number(k: number, text: string, row: number, place: Row): number {
    const { col, numbers: range } = this.#request.columns[k];
    try {
      const value = this.#numbers.read(text);
      if (isInRange(value, range!)) return value;
      throw new InputError(rangeReason(value, text, range!));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.faults.push({ row, message: cellError(place, col, error.message, this.#table.header?.cells[col]).message });
      return 0;
    }
  }

  /** Adds `count` plain rows, of which the first is in `line`. */
  addPlain(source: CellBytes, bounds: Int32Array, step: number, count: number, line: number): void {
    const { bytes } = source;
    const top = this.rows;
    this.#sinks.forEach((sink, k) => {
      const first = 2 * this.#request.columns[k].col;
      if (sink instanceof TextCoder) return sink.addAll(source, bounds, first, step, count);
      const mark = this.#numbers.mark?.charCodeAt(0) ?? -1;
      for (let i = 0, at = first; i < count; i++, at += step) {
        const value = plainNumber(bytes, bounds[at], bounds[at + 1], mark);
        sink[top + i] = Number.isNaN(value)
          ? this.#number(k, source.text(bounds[at], bounds[at + 1]), top + i, { line: line + i, cells: [] })
          : value;
      }
    });
    for (let i = 0; i < count; i++) this.#places[top + i] = line + i;
    this.rows += count;
  }

  addRow(row: Row): void {
    const { width, delimiter } = this.#table;
    const fault = row.fault ?? widthFault(this.#table, row);
    if (fault) this.faults.push({ row: this.rows, message: fault.message });
    // Whoever sets the row aside gets all of it.
    const cells = fault ? [...row.cells.slice(0, width - 1), row.cells.slice(width - 1).join(delimiter)] : row.cells;
    this.#sinks.forEach((sink, k) => {
      const cell = cells[this.#request.columns[k].col] ?? '';
      if (sink instanceof TextCoder) sink.add(cell);
      else sink[this.rows] = fault ? 0 : this.#number(k, cell, this.rows, row);
    });
    this.#places[this.rows++] = row.line;
  }

  finish(share: number, notes?: readonly string[]): Batch {
    const { rows, faults } = this;
    const columns = this.#sinks.map((sink) =>
      sink instanceof TextCoder ? sink.finish() : { type: DOUBLE, values: sink.subarray(0, rows) },
    );
    return { file: this.#table.file, rows, columns, places: this.#places.subarray(0, rows), faults, share, notes };
  }
}

function blanksNote(count: number, line: number): string[] {
  const rows = count === 1 ? 'a row with no value is skipped' : `${count} rows with no value are skipped, the first`;
  return count === 0 ? [] : [`${rows} above line ${line}; to score such a row, write NA in it`];
}

function* readBatches(table: TableFile, request: Request): Generator<Batch> {
  const { file, delimiter, header, sample } = table;
  const numeric = request.columns.filter(({ numbers }) => numbers).map(({ col }) => col);
  const numbers = new NumberReader(
    delimiter,
    request.decimal,
    sample.flatMap(({ cells }) => numeric.map((col) => cells[col] ?? '')),
  );
  const full = (header ?? sample[0]).cells.length;
  const [splitter, plain, meter] = [new RowSplitter(delimiter), new PlainLines(delimiter, full), new TextMeter(file)];
  let builder = new BatchBuilder(table, request, numbers);
  let lastRow = (): Row => sample[0];
  let [blanks, firstBlank] = [0, 0];
  let buffer = Buffer.alloc(0);
  let batchBytes = 0;

  // A full batch waits for the next row, since the last row of all may yet turn out to hold totals.
  function* makeRoom(): Generator<Batch> {
    if (builder.rows < request.rows && (batchBytes < MOST_BATCH_BYTES || builder.rows === 0)) return;
    batchBytes = 0;
    yield builder.finish(meter.share);
    builder = new BatchBuilder(table, request, numbers);
  }

  for (const text of readLineRuns(file, meter.count)) {
    if (buffer.length < 3 * text.length) buffer = Buffer.allocUnsafe(3 * text.length);
    const bytes = buffer.subarray(0, buffer.write(text));
    batchBytes += bytes.length;
    const isAscii = bytes.length === text.length;
    const source = new CellBytes(bytes, false, isAscii && text);
    const top = !isAscii && WIDE_SPACE.test(text) ? 0x80 : 0x100;
    let lastLine: [start: number, end: number, line: number] | undefined;
    for (plain.next = 0; plain.next < bytes.length;) {
      const room = Math.min(plain.mostRows, request.rows - builder.rows || request.rows);
      const count = splitter.isBetweenRows && splitter.line >= table.firstLine ? plain.split(bytes, room, top) : 0;
      if (count > 0) {
        yield* makeRoom();
        builder.addPlain(source, plain.bounds, 2 * full, count, splitter.line + 1);
        lastLine = [plain.last, plain.next - 1, (splitter.line += count)];
        continue;
      }
      const end = bytes.indexOf(LINE_FEED, plain.next);
      const row = splitter.add(source.text(plain.next, end));
      plain.next = end + 1;
      if (!row || row.line < table.firstLine) continue;
      if (row.blanksAbove) [blanks, firstBlank] = [blanks + row.blanksAbove, firstBlank || row.line];
      yield* makeRoom();
      builder.addRow(row);
      [lastRow, lastLine] = [() => row, undefined];
    }
    if (!lastLine) continue;
    const [written, line] = [source.text(lastLine[0], lastLine[1]), lastLine[2]];
    lastRow = () => ({ line, cells: new RowSplitter(delimiter).add(written)!.cells });
  }
  splitter.finish();
  const totals = totalsFault(table, lastRow());
  if (totals) builder.faults.push({ row: builder.rows - 1, message: totals.message });
  yield builder.finish(1, blanksNote(blanks, firstBlank));
}

export function csvPart(table: TableFile): Part {
  const nameOf = (col: number): string => table.header?.cells[col] ?? defaultName(col);
  return {
    ...table,
    format: 'csv',
    fields: Array.from({ length: table.width }, (_, col) => ({ name: nameOf(col), type: TEXT })),
    batches: (request) => (table.sample.length === 0 ? [] : readBatches(table, request)),
  };
}
