// Predictions in a table, as pandas, numpy.savetxt or a spreadsheet writes them.
import { InputError } from '../../errors.ts';
import { cellError, type Row } from '../../formats/delimited.ts';
import { aboutFile } from '../../formats/files.ts';
import { openTextTable, tableRows } from '../../formats/table-file.ts';
import { isMissing, isNumber, NumberReader, type DecimalMark } from '../../formats/written-numbers.ts';
import type { Contents, SavedArray } from './saved.ts';

/** numpy.savetxt puts spaces between numbers, and # before a header. */
function splitAtSpaces(rows: readonly Row[]): readonly Row[] {
  const bare = rows.map((row, i) =>
    i > 0 ? row : { ...row, cells: row.cells.with(0, row.cells[0].replace(/^#\s*/, '')) },
  );
  if (rows.some(({ cells }) => cells.length > 1)) return bare;
  const split = bare.map(({ line, cells }) => ({ line, cells: cells[0].split(/\s+/) }));
  const { length } = split.at(-1)!.cells;
  const isRegular = ({ cells }: Row, i: number): boolean =>
    cells.length === length &&
    ((i === 0 && split.length > 1) || cells.every((cell) => isNumber(cell) || isMissing(cell)));
  return split.every(isRegular) ? split : bare;
}

/**
 * A first row can look like data and like a header: a label, or the 0 that pandas names a column. The number of rows
 * that the model gives then tells.
 */
function hasHeader(
  rows: readonly Row[],
  looksSo: boolean,
  heights: ReadonlySet<number>,
  words: ReadonlySet<string>,
): boolean {
  const { cells } = rows[0];
  const mayBeData = cells.every((cell) => isNumber(cell) || isMissing(cell) || words.has(cell));
  const mayBeNames =
    !mayBeData ||
    cells.every((cell, col) => cell === '' || words.has(cell) || cell === String(col - Number(cells[0] === '')));
  const [fitsWith, fitsWithout] = [heights.has(rows.length - 1), heights.has(rows.length)];
  if (fitsWith && !fitsWithout && mayBeNames) return true;
  return (
    looksSo &&
    !(fitsWithout && !fitsWith && (mayBeData || rows.slice(1).some((row) => row.cells.join() === cells.join())))
  );
}

export function predictionsInTable(file: string, names: readonly string[], decimal?: DecimalMark): Contents {
  const table = openTextTable(file, { names, oneColumn: true });
  const written = aboutFile(file, () => [...(table.header ? [table.header] : []), ...tableRows(table)]);
  const rows = splitAtSpaces(written.map((row) => ({ ...row, cells: row.cells.slice(0, table.width) })));

  function arrays(heights: ReadonlySet<number>, words: ReadonlySet<string>): SavedArray[] {
    const header = hasHeader(rows, table.header !== undefined, heights, words) ? rows[0].cells : undefined;
    const body = rows.slice(header ? 1 : 0);
    const numbers = new NumberReader(
      table.delimiter,
      decimal,
      body.flatMap(({ cells }) => cells),
    );
    return rows[0].cells.map((_, col) => {
      const texts = body.map(({ cells }) => cells[col]);
      const cells = texts.map((text, i) => {
        try {
          return isNumber(text) || isMissing(text) ? numbers.read(text) : text;
        } catch (error) {
          throw error instanceof InputError ? cellError(body[i], col, error.message, header?.[col]) : error;
        }
      });
      return { name: header?.[col], dims: [body.length], cells, texts };
    });
  }
  return { form: 'columns', arrays };
}
