/** Text formats that give each cell its position: ijv (DML's "text"), Matrix Market and libsvm. Indices start at 1. */
import { InputError } from '../errors.ts';
import { arrayOf, claimed } from '../memory.ts';
import { parseInteger, parseNumber, type NumberFormat } from './cell-text.ts';
import { cellIn, defaultName } from './column.ts';
import { forEachLine } from './lines.ts';
import { checkSize, requiredSize, textEntry, type Metadata } from './metadata.ts';
import { CellCollector, forEachInRow, nonZeroCount, type AnyMatrixData } from './sparse.ts';
import { blankCell, cellText, claimColumns, parseCell, parseSchema, type TableData } from './table.ts';

export const MATRIX_MARKET = '%%MatrixMarket';

/** What SystemDS writes for data with no cell to list. */
const NO_CELLS = '0 0 0';

function parseIndex(text: string | undefined, size: number, axis: string): number {
  const index = parseInteger(text ?? '');
  if (index < 1 || index > size) throw new InputError(`${axis} ${index} lies outside 1 to ${size}`);
  return index - 1;
}

function forEachCell(file: string, rows: number, cols: number, visit: (i: number, j: number, v: string) => void): void {
  forEachLine(file, (line) => {
    const [, row, col, value] = /^(\S+)\s+(\S+)\s+(.*)$/s.exec(line.trim()) ?? [];
    if (line.trim() === '' || (row === '0' && col === '0')) return;
    if (value === undefined) throw new InputError('a row, a column and a value are expected; is the format csv?');
    visit(parseIndex(row, rows, 'row'), parseIndex(col, cols, 'column'), value);
  });
}

export function readIjvMatrix(file: string, metadata: Metadata): AnyMatrixData {
  const { rows, cols } = requiredSize(metadata);
  const cells = new CellCollector();
  forEachCell(file, rows, cols, (row, col, text) => cells.add(row, col, parseNumber(text)));
  return cells.finish(rows, cols);
}

export function readIjvTable(file: string, metadata: Metadata): TableData {
  const { rows, cols } = requiredSize(metadata);
  // Cells that the file leaves out take room too.
  claimColumns(cols, rows);
  const columns = parseSchema(textEntry(metadata, 'schema'), cols).map((type, j) => ({
    name: defaultName(j),
    type,
    values: arrayOf(rows, () => blankCell(type)),
  }));
  forEachCell(file, rows, cols, (row, col, text) => (columns[col].values[row] = parseCell(columns[col].type, text)));
  return { kind: 'table', rows, columns };
}

export function* ijvMatrixLines(matrix: AnyMatrixData, _: Metadata, format: NumberFormat): Generator<string> {
  if (nonZeroCount(matrix) === 0) yield NO_CELLS;
  for (let row = 0; row < matrix.rows; row++) {
    const lines: string[] = [];
    forEachInRow(matrix, row, (col, value) => lines.push(`${row + 1} ${col + 1} ${format(value)}`));
    yield* lines;
  }
}

export function* ijvTableLines({ rows, columns }: TableData, _: Metadata, format: NumberFormat): Generator<string> {
  for (let row = 0; row < rows; row++) {
    for (const [col, { type, values }] of columns.entries()) {
      const cell = cellIn(values, row);
      if (cell !== null) yield `${row + 1} ${col + 1} ${cellText(type, cell, format)}`;
    }
  }
}

/** `mirror` is the factor from a cell to its image across the diagonal, or 0 if all cells are listed. */
function parseBanner(line: string): { listed: boolean; pattern: boolean; mirror: number } {
  const banner = /^%%MatrixMarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|pattern)\s+(\S+)\s*$/i;
  const [, layout, field, symmetry] = banner.exec(line.toLowerCase()) ?? [];
  const mirror = ['skew-symmetric', 'general', 'symmetric'].indexOf(symmetry) - 1;
  if (mirror < -1) throw new InputError('it is not the banner of a real, integer or pattern Matrix Market matrix');
  return { listed: layout === 'coordinate', pattern: field === 'pattern', mirror };
}

export function readMatrixMarket(file: string, metadata: Metadata): AnyMatrixData {
  const cells = new CellCollector();
  let banner: ReturnType<typeof parseBanner> | undefined;
  let size: { rows: number; cols: number } | undefined;
  let unread = 0;
  // The array layout runs down the columns, and from the diagonal if the matrix is symmetric.
  let [row, col] = [0, 0];

  forEachLine(file, (line) => {
    const { listed, pattern, mirror } = (banner ??= parseBanner(line));
    const fields = line.trim().split(/\s+/);
    if (fields[0] === '' || fields[0].startsWith('%') || (size && line === NO_CELLS)) return;
    const firstRow = (column: number): number => (mirror === 0 ? 0 : column + (mirror < 0 ? 1 : 0));
    if (!size) {
      const { rows, cols } = (size = requiredSize({ rows: fields[0], cols: fields[1] }));
      if (mirror !== 0 && rows !== cols) throw new InputError('a symmetric matrix must be square');
      unread = listed ? parseInteger(fields[2] ?? '') : mirror === 0 ? rows * cols : (rows * (rows + mirror)) / 2;
      row = firstRow(0);
      return;
    }
    if (unread-- <= 0) throw new InputError('there are more entries than the file states');
    if (listed) [row, col] = [parseIndex(fields[0], size.rows, 'row'), parseIndex(fields[1], size.cols, 'column')];
    const value = pattern ? 1 : parseNumber(fields[listed ? 2 : 0] ?? '');
    cells.add(row, col, value);
    if (mirror !== 0 && row !== col) cells.add(col, row, mirror * value);
    if (++row === size.rows) row = firstRow(++col);
  });

  if (!size || unread > 0) throw new InputError('the file is cut short');
  checkSize(metadata, size.rows, size.cols);
  return cells.finish(size.rows, size.cols);
}

export function* matrixMarketLines(matrix: AnyMatrixData, params: Metadata, format: NumberFormat): Generator<string> {
  const count = nonZeroCount(matrix);
  yield `${MATRIX_MARKET} matrix coordinate real general`;
  yield `${matrix.rows} ${matrix.cols} ${count}`;
  if (count > 0) yield* ijvMatrixLines(matrix, params, format);
}

export function libsvmSeparators(metadata: Metadata): { sep: string; indSep: string } {
  return { sep: textEntry(metadata, 'sep') ?? ',', indSep: textEntry(metadata, 'indSep') ?? ':' };
}

/** `cols` counts the features. Each line's label becomes one more column, after them. */
export function readLibsvm(file: string, metadata: Metadata): AnyMatrixData {
  const { rows, cols } = requiredSize(metadata);
  const { indSep } = libsvmSeparators(metadata);
  // LIBSVM itself writes spaces, and SystemDS commas; its .mtd file does not say which.
  const sep = textEntry(metadata, 'sep') ?? /[\s,]/;
  const cells = new CellCollector();
  let row = 0;
  forEachLine(file, (line) => {
    const [label, ...features] = line.split(sep).flatMap((field) => field.trim() || []);
    if (label === undefined) return;
    for (const [index, value = ''] of features.map((feature) => feature.split(indSep))) {
      cells.add(row, parseIndex(index, cols, 'feature'), parseNumber(value));
    }
    cells.add(row++, cols, parseNumber(label));
  });
  checkSize(metadata, row, cols);
  return cells.finish(rows, cols + 1);
}

export function* libsvmLines(matrix: AnyMatrixData, params: Metadata, format: NumberFormat): Generator<string> {
  const { sep, indSep } = libsvmSeparators(params);
  for (let row = 0; row < matrix.rows; row++) {
    const fields = [format(0)];
    forEachInRow(matrix, row, (col, value) => {
      if (col === matrix.cols - 1) fields[0] = format(value);
      else fields.push(claimed(`${col + 1}${indSep}${format(value)}`));
    });
    yield fields.join(sep);
  }
}
