/** Tables as people save them: finds the delimiter, and the header below any title. DML's own `read` is in csv.ts. */
import { InputError } from '../errors.ts';
import { cellError, readRows, type Row } from './delimited.ts';
import { aboutFile } from './files.ts';
import { TextMeter } from './tables/text-meter.ts';
import { isMissing, isNumber } from './written-numbers.ts';

/** The earlier wins a tie: commas also occur inside numbers and text. */
const DELIMITERS = ['\t', ';', ',', '|'];
export const SAMPLE_ROWS = 1000;
const SAMPLE_CELLS = 200_000;
const MOST_TITLE_ROWS = 30;

/** The keys of the names that a column of free text usually has. */
export const TEXT_NAME = /^(?:text|message|body|content|comment|review|sentence|document|description|input|x)s?$/;

/** What is known of a table once its start is read. */
export interface TableHead {
  readonly file: string;
  /** What the places of its rows count. */
  readonly unit: 'line' | 'row';
  /** Its line is 0 where the format itself names the columns. */
  readonly header: Row | undefined;
  readonly width: number;
  /** The first rows below the header, as text. */
  readonly sample: readonly Row[];
}

export interface TableFile extends TableHead {
  readonly delimiter: string;
  /** Where the first row of data begins. */
  readonly firstLine: number;
}

/** What the caller looks for, which helps to find it. */
export interface Expectation {
  /** Names that the header may have. */
  readonly names: readonly string[];
  /** Whether one column would do. */
  readonly oneColumn: boolean;
  /** Whether rows that cannot be read are to be told of as faults, and not end the reading. */
  readonly forgiving?: boolean;
  /** Whether columns must be found that the first rows do not show, as JSON Lines allows. */
  readonly everyColumn?: boolean;
}

/** The start of the file, as one delimiter splits it. */
interface Reading {
  readonly delimiter: string;
  readonly rows: readonly Row[];
  readonly failure: InputError | undefined;
  /** The place in `rows` of the header, or else of the first row of data. */
  readonly start: number;
  /** How many of the expected names that row has. */
  readonly found: number;
}

/** Names that differ only in case, spaces and punctuation have one key. */
export function nameKey(name: string): string {
  return (
    name
      .normalize()
      .toLowerCase()
      .match(/[\p{L}\p{M}\p{N}]+/gu) ?? [name]
  ).join('_');
}

const isWord = (cell: string): boolean => !isMissing(cell) && !isNumber(cell);

/** How the sampled cells of a column look. */
export function columnKind(rows: readonly Row[], col: number): 'numbers' | 'text' | 'empty' {
  const filled = rows.map(({ cells }) => cells[col] ?? '').filter((cell) => !isMissing(cell));
  if (filled.length === 0) return 'empty';
  return 2 * filled.slice(0, 50).filter(isNumber).length >= Math.min(filled.length, 50) ? 'numbers' : 'text';
}

function commonestWidth(rows: readonly Row[]): number {
  const counts = new Map<number, number>();
  let best = 0;
  for (const { cells } of rows) {
    counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
    if (counts.get(cells.length)! >= (counts.get(best) ?? 0)) best = cells.length;
  }
  return best;
}

/** Over a single column, a title shows only by the blank row or the # that sets it apart from a clear header. */
function titleOfColumn(rows: readonly Row[]): number {
  const isApart = ({ line, cells: [cell] }: Row, i: number): boolean => {
    const above = rows[i - 1];
    return i > 0 && !/^#|^$/.test(cell) && (line > above.line + 1 || /^#|^$/.test(above.cells[0]));
  };
  const start = rows.findIndex(isApart);
  if (start < 0 || rows.slice(0, start + 1).some(({ cells }) => isNumber(cells[0]))) return 0;
  return TEXT_NAME.test(nameKey(rows[start].cells[0])) || columnKind(rows.slice(start + 1), 0) === 'numbers'
    ? start
    : 0;
}

/** How many rows stand above the table. They hold words, and fewer than its header, though a spreadsheet pads them. */
function titleRows(rows: readonly Row[]): number {
  const width = commonestWidth(rows);
  const first = rows.slice(0, MOST_TITLE_ROWS + 1);
  if (width === 1) return titleOfColumn(first);
  const isTitle = ({ cells }: Row): boolean => {
    const filled = cells.filter((cell) => cell !== '').length;
    return filled < width && (filled === 1 || (filled <= width / 2 && cells.some(isWord))) && isWord(cells[0]);
  };
  const start = first.findIndex((row) => !isTitle(row));
  // A row of data may be that sparse too, so without a header below it a title must be a single cell.
  const sure =
    start > 0 && (!first[start].cells.some(isNumber) || first.slice(0, start).every(({ cells }) => cells.length === 1));
  return sure ? start : 0;
}

function readingWith(file: string, delimiter: string, expectation: Expectation): Reading {
  const rows: Row[] = [];
  let failure: InputError | undefined;
  try {
    let cells = 0;
    for (const row of readRows(file, delimiter, new TextMeter(file).count)) {
      if (row.fault && !expectation.forgiving) throw row.fault;
      // Excel's note of the delimiter.
      if (row.line === 1 && /^sep=.?$/i.test(row.cells[0])) continue;
      cells += row.cells.length;
      if (rows.push(row) === SAMPLE_ROWS || (cells > SAMPLE_CELLS && rows.length > MOST_TITLE_ROWS)) break;
    }
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    failure = error;
  }
  return { delimiter, rows, failure, ...startOf(rows, expectation) };
}

function startOf(rows: readonly Row[], expectation: Expectation): Pick<Reading, 'start' | 'found'> {
  const keys = new Set(expectation.names.map(nameKey));
  const title = titleRows(rows);
  const counts = rows.slice(0, MOST_TITLE_ROWS + 1).map(({ cells }, i) => {
    // Data may spell a name such as 2024, so that counts only in a first row that is not plainly data.
    const mayBeHeader = i === title && (!cells.every(isNumber) || isCounting(cells));
    const names = cells.filter((cell) => keys.has(nameKey(cell)) && (mayBeHeader || !isNumber(cell)));
    return new Set(names.map(nameKey)).size;
  });
  const found = Math.max(0, ...counts);
  // A cell of the data may spell a name too, so one name alone counts only where a header can be.
  const named = found > 1 || counts.slice(0, title + 2).includes(1);
  return {
    start: named ? counts.indexOf(found, counts[title] === found ? title : 0) : title,
    found: named ? found : 0,
  };
}

/** Higher is better, and earlier entries weigh more. */
function merits({ rows, start, found, failure }: Reading, oneColumn: boolean): number[] {
  const table = rows.slice(start);
  if (table.length === 0) return [-1];
  const width = table[0].cells.length;
  const regular =
    table.filter(({ cells, fault }) => cells.length === width && !fault).length / (table.length + (failure ? 1 : 0));
  const cells = table.slice(0, 20).flatMap((row) => row.cells);
  // Below a lone name, 1,5 is one number, and text may hold commas.
  const split = width > 1 && !(oneColumn && start > 0 && (regular < 1 || table[0].cells.some(isNumber)));
  return [found, Number(split), regular, -start, cells.filter(isNumber).length / cells.length];
}

function isName(cell: string): boolean {
  return /^[\p{L}\p{N}_-]+(?: [\p{L}\p{N}_-]+)?$/u.test(cell);
}

/** Whether the cells are 0, 1, 2..., as pandas names the columns of an array. */
export function isCounting(cells: readonly string[]): boolean {
  return cells.every((cell, col) => cell === String(col));
}

function isHeader({ cells }: Row, below: readonly Row[]): boolean {
  // pandas numbers the columns that have no names, leaves its index without one, and writes every float with a point.
  const hasIndex = cells.length > 1 && cells[0] === '';
  const counted = cells.slice(Number(hasIndex));
  if (isCounting(counted) && below.length > 0) {
    const column = (col: number): string[] => below.map((row) => row.cells[col] ?? '');
    const isIndex = new Set(column(0).filter((cell) => /^\d+$/.test(cell))).size === below.length;
    if (hasIndex && isIndex) return true;
    const isUnlike = (cell: string): boolean => /\D/.test(cell);
    if (counted.length > 1)
      return counted.every((_, i) => isUnlike(column(i + Number(hasIndex)).find((cell) => cell !== '') ?? '-'));
  }
  const aboveNumbers = cells.filter((cell, col) => !isMissing(cell) && columnKind(below, col) === 'numbers');
  if (aboveNumbers.length > 0) return 2 * aboveNumbers.filter(isWord).length > aboveNumbers.length;
  return !cells.some(isNumber) && (cells.length > 1 || isName(cells[0]));
}

/** The header and the sample among the first rows of a table, and how many of the expected names it has. */
export function headOfRows(
  rows: readonly Row[],
  expectation: Expectation,
): Pick<TableHead, 'header' | 'width' | 'sample'> & { readonly found: number } {
  if (rows.length === 0) return { header: undefined, width: 0, sample: [], found: 0 };
  const { start, found } = startOf(rows, expectation);
  const header = found > 0 || isHeader(rows[start], rows.slice(start + 1)) ? rows[start] : undefined;
  const sample = rows.slice(header ? start + 1 : start);
  // Delimiters at the end of every line make no columns.
  const filledWidths = [rows[start], ...sample].map(
    ({ cells }) => cells.slice(0, rows[start].cells.length).findLastIndex((cell) => cell !== '') + 1,
  );
  return { header, width: Math.max(1, ...filledWidths), sample, found };
}

/** Opens delimited text. */
export function openTextTable(file: string, expectation: Expectation & { readonly mayBeEmpty?: boolean }): TableFile {
  return aboutFile(file, () => {
    const readings = DELIMITERS.map((delimiter) => readingWith(file, delimiter, expectation));
    const scores = new Map(readings.map((reading) => [reading, merits(reading, expectation.oneColumn)]));
    const order = (a: Reading, b: Reading): number =>
      scores
        .get(a)!
        .map((merit, i) => scores.get(b)![i] - merit)
        .find(Boolean) ?? 0;
    const [{ delimiter, rows, failure }] = readings.sort(order);
    if (failure) throw failure;
    const { header, width, sample } = headOfRows(rows, expectation);
    if (sample.length === 0 && !expectation.mayBeEmpty)
      throw new InputError(header ? 'it has no rows below its header' : 'it is empty');
    return { file, unit: 'line', delimiter, header, width, sample, firstLine: sample[0]?.line ?? Infinity };
  });
}

export function widthFault({ delimiter, header, width, sample }: TableFile, row: Row): InputError | undefined {
  const { cells } = row;
  const full = (header ?? sample[0]).cells.length;
  if (cells.length >= width && cells.slice(full).every((cell) => cell === '')) return undefined;
  const advice =
    cells.length < width
      ? 'leave a missing cell empty'
      : `put a cell that holds ${JSON.stringify(delimiter)} in quotes`;
  const reason = `the row has ${cells.length} cells where the table has ${full}; ${advice}`;
  return cellError(row, Math.min(cells.length, full), reason);
}

export function totalsFault({ width, sample }: TableHead, last: Row): InputError | undefined {
  const isTotal =
    /^(?:grand )?totals?:?$/i.test(last.cells[0]) &&
    (last.cells.slice(0, width).includes('') || columnKind(sample, 0) === 'numbers');
  return isTotal ? cellError(last, 0, 'the last row holds totals, not data; remove it') : undefined;
}

/** Streams the rows of data, each at least as wide as the table. The caller puts the file's name before an error. */
export function* tableRows(table: TableFile): Generator<Row> {
  let last = table.sample[0];
  for (const row of readRows(table.file, table.delimiter)) {
    if (row.line < table.firstLine) continue;
    const fault = row.fault ?? widthFault(table, row);
    if (fault) throw fault;
    yield (last = row);
  }
  const fault = totalsFault(table, last);
  if (fault) throw fault;
}
