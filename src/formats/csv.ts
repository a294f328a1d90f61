/** CSV as DML has it, which is not RFC 4180: a record is a line, cells are trimmed, and quotes stay part of a cell. */
import { InputError } from '../errors.ts';
import { claimArray } from '../memory.ts';
import { parseInteger, parseNumber, type NumberFormat } from './cell-text.ts';
import { cellIn, CellsBuilder, defaultName, type Column, type ColumnType } from './column.ts';
import { cellAdvice, type Warn } from './csv-advice.ts';
import { forEachRow } from './csv-rows.ts';
import { checkSize, flagEntry, sizeEntry, textEntry, type Metadata } from './metadata.ts';
import { CellCollector, forEachInRow, zeros, type AnyMatrixData } from './sparse.ts';
import { blankCell, cellText, claimColumns, parseCell, parseSchema, type TableData } from './table.ts';

/** The lines that carry a `transformencode` frame's notes on its columns. */
const MISSING_LINE = '#Meta\u00b7MV';
const DISTINCT_LINE = '#Meta\u00b7ND';

/** Stands for a cell beyond the end of its line. No cell holds a line break. */
const UNWRITTEN = '\n';

interface Dialect {
  readonly sep: string;
  readonly header: boolean;
  /** The value of an empty cell, if one is allowed. */
  readonly fill: number | undefined;
  readonly naStrings: ReadonlySet<string>;
}

export function dialectOf(metadata: Metadata): Dialect {
  const sep = textEntry(metadata, 'sep') ?? ',';
  if (sep === '') throw new InputError('"sep" must not be empty');
  const naStrings = [metadata.naStrings ?? []].flat();
  if (naStrings.some((item) => typeof item === 'object'))
    throw new InputError('"naStrings" must be a text or a list of texts');
  return {
    sep,
    header: flagEntry(metadata, 'header') ?? false,
    fill: flagEntry(metadata, 'fill') === false ? undefined : parseNumber(textEntry(metadata, 'default') ?? '0'),
    // SystemDS joins the list with a middle dot, and so takes one text in that form too.
    naStrings: new Set(naStrings.flatMap((item) => String(item).split('\u00b7'))),
  };
}

/** The error of a cell, with its likely cause. */
function advised(error: unknown, cell: string, line: string, isFirst: boolean, sep: string): unknown {
  return error instanceof InputError ? new InputError(error.message + cellAdvice(cell, line, isFirst, sep)) : error;
}

/** Gathers rows of unknown number. They stay dense until a large matrix turns out to be mostly zeros. */
export class RowCollector {
  rows = 0;
  readonly cols: number;
  #dense: Float64Array[] = [];
  #sparse: CellCollector | undefined;
  #nonZeros = 0;
  readonly #rowsPerChunk: number;

  constructor(cols: number) {
    this.cols = cols;
    this.#rowsPerChunk = Math.ceil(2 ** 18 / cols);
  }

  add(cells: readonly string[], parse: (text: string, col: number) => number): void {
    const start = (this.rows % this.#rowsPerChunk) * this.cols;
    if (start === 0 && !this.#sparse) this.#grow();
    const chunk = this.#dense.at(-1);
    for (let col = 0; col < this.cols; col++) {
      const value = parse(cells[col], col);
      if (value !== 0) this.#nonZeros++;
      if (chunk) chunk[start + col] = value;
      else this.#sparse!.add(this.rows, col, value);
    }
    this.rows++;
  }

  #grow(): void {
    if (this.#dense.length < 16 || this.#nonZeros > 0.1 * this.rows * this.cols) {
      this.#dense.push(new Float64Array(this.#rowsPerChunk * this.cols));
      return;
    }
    const sparse = (this.#sparse = new CellCollector());
    this.#dense.splice(0).forEach((chunk, k) => {
      chunk.forEach((value, i) => sparse.add(k * this.#rowsPerChunk + Math.floor(i / this.cols), i % this.cols, value));
    });
  }

  finish(): AnyMatrixData {
    if (this.#sparse) return this.#sparse.finish(this.rows, this.cols);
    const matrix = zeros(this.rows, this.cols);
    this.#dense.forEach((chunk, k) => {
      matrix.cells.set(chunk.subarray(0, matrix.cells.length - k * chunk.length), k * chunk.length);
    });
    return matrix;
  }
}

export function readCsvMatrix(file: string, metadata: Metadata, _: NumberFormat, warn?: Warn): AnyMatrixData {
  const { sep, header, fill, naStrings } = dialectOf(metadata);
  let current = '';
  function parse(cell: string): number {
    const text = (current = cell.trim());
    if (text !== '') return naStrings.size > 0 && naStrings.has(text) ? NaN : parseNumber(text);
    if (fill === undefined) throw new InputError('a cell is empty; allow that with fill=TRUE');
    return fill;
  }

  let collector: RowCollector | undefined;
  const statedCols = sizeEntry(metadata, 'cols');
  const split = (line: string): string[] => (sep === ' ' ? line.trim() : line).split(sep);
  forEachRow(
    file,
    { sep, header, statedCols, split, needsAllCells: true, warn },
    {
      start: (cols) => (collector = new RowCollector(cols)),
      row(cells, line, number) {
        // A matrix without columns is written as empty lines.
        if (statedCols === 0 && line === '') return;
        try {
          collector!.add(cells, parse);
        } catch (error) {
          throw current === '' ? error : advised(error, current, line, number === 1, sep);
        }
      },
    },
  );
  const matrix =
    statedCols === 0 && !collector?.rows
      ? zeros(sizeEntry(metadata, 'rows') ?? 0, 0)
      : (collector?.finish() ?? zeros(0, statedCols ?? 0));
  checkSize(metadata, matrix.rows, matrix.cols);
  return matrix;
}

/** A cell that begins with a quote runs at least to the closing one; `""` inside it is not that. */
function splitQuoted(line: string, sep: string): string[] {
  if (!line.includes('"')) return line.split(sep);
  const cells: string[] = [];
  for (let from = 0; from <= line.length;) {
    let close = line[from] === '"' ? line.indexOf('"', from + 1) : -1;
    while (close >= 0 && line[close + 1] === '"') close = line.indexOf('"', close + 2);
    const next = line.indexOf(sep, close >= 0 ? close + 1 : from);
    const to = next < 0 ? line.length : next;
    cells.push(line.slice(from, to));
    from = to + sep.length;
  }
  return cells;
}

const leavesQuoteOpen = (cell: string): boolean => cell[0] === '"' && !cell.slice(1).replaceAll('""', '').includes('"');

export function readCsvTable(file: string, metadata: Metadata, formatNumber: NumberFormat, warn?: Warn): TableData {
  const { sep, header, fill, naStrings } = dialectOf(metadata);
  const builderOf = (type: ColumnType): CellsBuilder =>
    new CellsBuilder((cell) => {
      const text = cell.trim();
      if (text !== '' && !naStrings.has(text)) return parseCell(type, text);
      if (fill !== undefined && fill !== 0 && cell !== UNWRITTEN) return parseCell(type, formatNumber(fill));
      return text === '' && fill !== undefined ? blankCell(type) : null;
    });
  const columnsNamed = (names: readonly string[]): { name: string; type: ColumnType; builder: CellsBuilder }[] => {
    claimColumns(2 * names.length);
    return parseSchema(textEntry(metadata, 'schema'), names.length).map((type, j) => ({
      name: names[j],
      type,
      builder: builderOf(type),
    }));
  };
  const unnamed = (cols: number): string[] => Array.from({ length: cols }, (_, j) => defaultName(j));
  const notes = new Map<string, string[]>();
  let growing: ReturnType<typeof columnsNamed> | undefined;
  let rows = 0;
  let previous: readonly string[] = [];

  const statedCols = sizeEntry(metadata, 'cols');
  const split = (line: string): string[] => splitQuoted(sep === ' ' ? line.trim() : line, sep);
  forEachRow(
    file,
    { sep, header, statedCols, split, warn },
    {
      start: (cols, names) => (growing = columnsNamed(names ?? unnamed(cols))),
      note: (cells) =>
        (cells[0] === MISSING_LINE || cells[0] === DISTINCT_LINE) && Boolean(notes.set(cells[0], cells.slice(1))),
      row(cells, line, number) {
        // Only beside a short row, since prose that is read line by line leaves quotes open too.
        if (cells.length < growing!.length && [...previous, ...cells].some(leavesQuoteOpen))
          throw new InputError(
            "a quoted cell goes on over a line break, which DML's CSV cannot hold; remove the break",
          );
        previous = cells;
        // SystemDS stops at the end of the line, so `default` does not reach an empty last cell or an absent one.
        const written = cells.length - Number(cells.at(-1)!.trim() === '');
        for (let j = 0; j < growing!.length; j++) {
          try {
            growing![j].builder.add(j < written ? cells[j] : UNWRITTEN);
          } catch (error) {
            throw advised(error, cells[j] ?? '', line, number === 1, sep);
          }
        }
        rows++;
      },
    },
  );

  if (!growing) claimColumns(statedCols ?? 0);
  growing ??= columnsNamed(unnamed(statedCols ?? 0));
  checkSize(metadata, rows, growing.length);
  const columns = growing.map(({ name, type, builder }, j): Column => {
    const missing = notes.get(MISSING_LINE)?.[j] ?? '';
    const distinct = parseInteger(notes.get(DISTINCT_LINE)?.[j] ?? '-1');
    const encoding = { distinct, missing: missing === 'null' ? '' : missing };
    return { name, type, values: builder.finish(), ...(notes.size > 0 && { encoding }) };
  });
  return { kind: 'table', rows, columns };
}

export function* csvMatrixLines(matrix: AnyMatrixData, params: Metadata, format: NumberFormat): Generator<string> {
  const { sep, header } = dialectOf(params);
  // Enough for the cells of a row, and for the line that they make.
  claimArray(matrix.cols, 128);
  const cells = Array.from({ length: matrix.cols }, (_, j) => defaultName(j));
  if (header) yield cells.join(sep);
  const zero = flagEntry(params, 'sparse') ? '' : '0';
  for (let row = 0; row < matrix.rows; row++) {
    cells.fill(zero);
    forEachInRow(matrix, row, (col, value) => (cells[col] = format(value)));
    yield cells.join(sep);
  }
}

export function* csvTableLines(
  { rows, columns }: TableData,
  params: Metadata,
  format: NumberFormat,
): Generator<string> {
  const { sep, header } = dialectOf(params);
  if (header) yield columns.map(({ name }) => name).join(sep);
  if (columns.some(({ encoding }) => encoding)) {
    yield [MISSING_LINE, ...columns.map(({ encoding }) => encoding?.missing || 'null')].join(sep);
    yield [DISTINCT_LINE, ...columns.map(({ encoding }) => encoding?.distinct ?? -1)].join(sep);
  }
  for (let row = 0; row < rows; row++) {
    yield columns.map(({ type, values }) => cellText(type, cellIn(values, row), format)).join(sep);
  }
}
