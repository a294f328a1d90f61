/** Parquet for DML's `read` and `write`, over the reader and writer of tables. */
import type { MatrixData } from '../data.ts';
import { InputError } from '../errors.ts';
import type { NumberFormat } from './cell-text.ts';
import { defaultName, mapCells, rowCount, type Column, type ColumnType } from './column.ts';
import { batchRows, frameColumnsOf, tableColumn } from './frame-columns.ts';
import { checkSize, textEntry, type Metadata } from './metadata.ts';
import { forEachInRow, zeros, type AnyMatrixData } from './sparse.ts';
import { cellText, parseCell, parseSchema, type TableData } from './table.ts';
import { DOUBLE, rowsOf, sliceColumn, type Field, type TableColumn } from './tables/columns.ts';
import { ANY_NUMBER } from './tables/part.ts';
import { openTable, type Table } from './tables/reader.ts';
import { encodeTable } from './tables/writer.ts';

function openParquet(file: string): Table {
  const table = openTable([file]);
  if (table.format !== 'parquet') throw new InputError(`it is no Parquet file, and looks like ${table.format}`);
  return table;
}

/** A null is NaN. */
export function readParquetMatrix(file: string, metadata: Metadata): MatrixData {
  const table = openParquet(file);
  const cols = table.width;
  const request = { columns: table.fields.map((_, col) => ({ col, numbers: ANY_NUMBER })), rows: batchRows(cols) };
  const batches = Array.from(table.batches(request), ({ columns }) => columns);
  const rows = batches.reduce((sum, [first]) => sum + rowsOf(first), 0);
  checkSize(metadata, rows, cols);
  const matrix = zeros(rows, cols);
  let at = 0;
  for (const columns of batches) {
    const arrays = columns.map(({ values }) => values as Float64Array);
    for (let row = 0; row < arrays[0].length; row++)
      for (let col = 0; col < cols; col++) matrix.cells[at++] = arrays[col][row];
  }
  return matrix;
}

function retyped(column: Column, type: ColumnType, format: NumberFormat): Column {
  if (type === column.type) return column;
  try {
    const values = mapCells(column.values, (cell) =>
      cell === null ? null : parseCell(type, cellText(column.type, cell, format)),
    );
    return { ...column, type, values };
  } catch (error) {
    throw error instanceof InputError ? new InputError(`column "${column.name}": ${error.message}`) : error;
  }
}

export function readParquetTable(file: string, metadata: Metadata, format: NumberFormat): TableData {
  const stored = frameColumnsOf(openParquet(file));
  const rows = rowCount(stored[0].values);
  checkSize(metadata, rows, stored.length);
  const schema = textEntry(metadata, 'schema');
  const types = schema === undefined ? undefined : parseSchema(schema, stored.length);
  const columns = stored.map((column, col) => (types ? retyped(column, types[col], format) : column));
  return { kind: 'table', rows, columns };
}

/** The file's bytes, made as they are written. `slice` gives the columns of some rows. */
function* encoded(
  fields: readonly Field[],
  rows: number,
  slice: (start: number, end: number) => TableColumn[],
): Generator<Uint8Array> {
  if (fields.length === 0) throw new InputError('Parquet cannot hold a value without columns; use format="binary"');
  const pieces: Uint8Array[] = [];
  const writer = encodeTable('parquet', fields, (bytes) => pieces.push(Buffer.from(bytes)));
  const step = batchRows(fields.length);
  for (let start = 0; start < rows; start += step) {
    writer.write(slice(start, Math.min(rows, start + step)));
    yield* pieces.splice(0);
  }
  writer.finish();
  yield* pieces;
}

export function encodeParquetMatrix(matrix: AnyMatrixData): Iterable<Uint8Array> {
  const fields = Array.from({ length: matrix.cols }, (_, col) => ({ name: defaultName(col), type: DOUBLE }));
  return encoded(fields, matrix.rows, (start, end) => {
    const arrays = fields.map(() => new Float64Array(end - start));
    for (let row = start; row < end; row++) {
      // `forEachInRow` passes over a negative zero.
      if (matrix.kind === 'sparse') forEachInRow(matrix, row, (col, value) => (arrays[col][row - start] = value));
      else for (let col = 0; col < matrix.cols; col++) arrays[col][row - start] = matrix.cells[row * matrix.cols + col];
    }
    return arrays.map((values) => ({ type: DOUBLE, values }));
  });
}

export function encodeParquetTable({ rows, columns }: TableData): Iterable<Uint8Array> {
  const names = new Set<string>();
  for (const { name, encoding } of columns) {
    if (names.has(name)) throw new InputError(`Parquet cannot hold two columns named "${name}"; use format="binary"`);
    if (encoding?.missing)
      throw new InputError(`Parquet cannot hold the value that an encoder imputes in "${name}"; use format="binary"`);
    names.add(name);
  }
  const stored = columns.map(tableColumn);
  const fields = stored.map(({ type }, col) => ({ name: columns[col].name, type }));
  return encoded(fields, rows, (start, end) => stored.map((column) => sliceColumn(column, start, end)));
}
