import type { MatrixData } from '../../src/data.ts';
import { CellCollector } from '../../src/formats/sparse.ts';

export function matrix(rows: number, cols: number, cells: number[] | ((i: number) => number)): MatrixData {
  const values = Array.isArray(cells) ? cells : Array.from({ length: rows * cols }, (_, i) => cells(i));
  return { kind: 'matrix', rows, cols, cells: Float64Array.from(values) };
}

/** From the row, column and value of each entry. */
export function sparseMatrix(rows: number, cols: number, entries: number[][]) {
  const cells = new CellCollector();
  for (const [row, col, value] of entries) cells.add(row, col, value);
  return cells.finish(rows, cols);
}

export const awkwardStrings = [
  '',
  ' ',
  '"',
  "'",
  '\\n',
  'a\r\nb\n',
  '\0',
  'é°·',
  '😀',
  'null',
  'NA',
  '1.50',
  '$x',
  '*/',
];
