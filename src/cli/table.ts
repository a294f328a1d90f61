import { elementCount } from '../onnx/tensor-data.ts';
import { describeValue } from '../binding/describe.ts';
import type { TableColumn } from '../formats/tables/columns.ts';
import { isNumeric, textAt } from '../formats/tables/entries.ts';
import type { TensorValue, Value } from '../onnx/graph.ts';
import { tableOfMaps, type ResultTable } from '../scoring/result-table.ts';
import { columns } from './terminal.ts';

const shown = 10;
const shownColumns = 12;

/** A value's type and its first rows and columns, in the layout that it has in DML. */
export function tableOf(name: string, value: Value): string {
  const title = `${name}: ${describeValue(value)}`;
  const maps = tableOfMaps(value);
  if (maps) return [title, ...grid(maps.table, maps.keys)].join('\n');
  if (value.kind === 'tensor') return [title, ...grid(value)].join('\n');
  if (value.kind === 'optional' && value.value) return tableOf(name, value.value);
  const items = value.kind === 'sequence' ? value.items : [];
  const parts = items.slice(0, shown).map((item, i) => tableOf(`${name}[${i}]`, item));
  return [title, ...parts, ...(items.length > shown ? ['...'] : [])].join('\n');
}

/** The first rows and columns of a table that came in batches and has `rows` rows in all. `kept` columns come first. */
export function previewOf(batches: readonly ResultTable[], rows: number, kept: number): string {
  const names = batches[0].fields.map(({ name }) => name);
  const body = batches.flatMap((batch) =>
    Array.from({ length: Math.min(batch.rows, shown) }, (_, row) =>
      batch.columns
        .slice(0, shownColumns)
        .map((column, k) => (k < kept ? formatKept(column, row) : formatResult(column, row))),
    ),
  );
  const isPart = rows > shown || names.length > shownColumns;
  const note = isPart ? [`  (part of ${rows} rows and ${names.length} columns; --output writes them all)`] : [];
  return [...columns([names.slice(0, shownColumns), ...body.slice(0, shown)], 'right'), ...note].join('\n');
}

function grid(tensor: TensorValue, header?: TensorValue): string[] {
  if (tensor.data.length === 0) return [];
  const rows = tensor.dims[0] ?? 1;
  const cols = elementCount(tensor.dims.slice(1));
  const line = (source: TensorValue, row: number): string[] => [
    ...Array.from({ length: Math.min(cols, shown) }, (_, col) => formatCell(source, row * cols + col)),
    ...(cols > shown ? ['...'] : []),
  ];
  const body = Array.from({ length: Math.min(rows, shown) }, (_, row) => line(tensor, row));
  const note = rows > shown || cols > shown ? [`  (part of ${rows} x ${cols} values; --output writes them all)`] : [];
  return [...columns(header ? [line(header, 0), ...body] : body, 'right'), ...note];
}

function formatKept(column: TableColumn, row: number): string {
  const text = textAt(column, row);
  return isNumeric(column.type) ? text : formatEntry(text);
}

function formatResult({ type, values, codes }: TableColumn, row: number): string {
  const cell = values[codes ? codes[row] : row] as string | number | bigint;
  return type.kind === 'boolean' ? String(cell !== 0) : formatEntry(cell);
}

function formatCell({ type, data }: TensorValue, index: number): string {
  return type === 'bool' ? String(data[index] !== 0) : formatEntry(data[index]);
}

function formatEntry(cell: string | number | bigint): string {
  if (typeof cell === 'string') return JSON.stringify(cell.length > 40 ? `${cell.slice(0, 37)}...` : cell);
  if (typeof cell === 'bigint' || Number.isInteger(cell) || !Number.isFinite(cell)) return String(cell);
  return Math.abs(cell) < 1e-3 ? cell.toExponential(1) : cell.toFixed(4);
}
