import { InputError } from '../errors.ts';
import { RowCollector } from './csv.ts';
import { cellError } from './delimited.ts';
import { aboutFile } from './files.ts';
import type { AnyMatrixData } from './sparse.ts';
import { openTextTable, tableRows } from './table-file.ts';
import { NumberReader } from './written-numbers.ts';

/** A table of numbers as people save it, as a matrix. A missing value is NaN. */
export function readNumberTable(file: string): AnyMatrixData {
  const table = openTextTable(file, { names: [], oneColumn: false });
  const numbers = new NumberReader(
    table.delimiter,
    undefined,
    table.sample.flatMap(({ cells }) => cells),
  );
  const collector = new RowCollector(table.width);
  return aboutFile(file, () => {
    for (const row of tableRows(table)) {
      collector.add(row.cells, (cell, col) => {
        try {
          return numbers.read(cell);
        } catch (error) {
          throw error instanceof InputError ? cellError(row, col, error.message, table.header?.cells[col]) : error;
        }
      });
    }
    return collector.finish();
  });
}
