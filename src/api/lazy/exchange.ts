/** JavaScript's arrays and records, to and from what data files hold. */
import { readFileSync } from 'node:fs';
import type { MatrixData } from '../../data.ts';
import { InputError } from '../../errors.ts';
import { plainCells, type Cell, type Column, type ColumnType } from '../../formats/column.ts';
import { readDml, type StoredData, type StoredList } from '../../formats/dml-io.ts';
import { densify, zeros } from '../../formats/sparse.ts';
import type { TableData } from '../../formats/table.ts';
import { elementCount } from '../../onnx/tensor-data.ts';
import { Tensor } from '../tensor.ts';
import type { Primitive } from './code.ts';

type Numbers = ArrayLike<number | bigint | boolean>;

/** Rows of numbers, one column of them, or a tensor, which becomes its first axis by the product of the rest. */
export type MatrixInput =
  | readonly Numbers[]
  | Numbers
  | { readonly type?: string; readonly dims: readonly number[]; readonly data: Numbers };

export type FrameRecord = Record<string, Cell>;
export type ListValue = Computed[] | { [name: string]: Computed };
export type Computed = Primitive | number[][] | FrameRecord[] | ListValue;

/** Tensors of these types hold bits, not their numbers. */
const PACKED_TYPES = ['float16', 'int4', 'uint4'];

function isArray(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || (ArrayBuffer.isView(value) && 'length' in value);
}

function matrixOf(rows: number, cols: number, cellAt: (row: number, col: number) => unknown): MatrixData {
  const matrix = zeros(rows, cols);
  for (let row = 0; row < rows; row++) {
    for (let col = 0; col < cols; col++) {
      const cell = cellAt(row, col);
      const exact = typeof cell === 'bigint' ? cell <= 2n ** 53n && cell >= -(2n ** 53n) : typeof cell === 'boolean';
      if (typeof cell !== 'number' && !exact) {
        const shown = typeof cell === 'string' ? JSON.stringify(cell) : String(cell);
        throw new InputError(
          `fromArray: cell [${row}][${col}] is ${shown}, which a double cannot hold; use NaN for a missing value, and fromRecords for text`,
        );
      }
      matrix.cells[row * cols + col] = Number(cell);
    }
  }
  return matrix;
}

export function matrixOfInput(input: MatrixInput): MatrixData {
  if (!isArray(input)) {
    if (!isArray(input?.dims) || !isArray(input.data)) {
      throw new InputError('fromArray takes an array of rows, an array of numbers or a tensor');
    }
    const { type = '', dims, data } = input;
    if (PACKED_TYPES.includes(type)) throw new InputError(`fromArray: a ${type} tensor is packed; give float32`);
    const [rows, cols] = [dims[0] ?? 1, elementCount(dims.slice(1))];
    if (!dims.every((dim) => Number.isInteger(dim) && dim >= 0) || rows * cols !== data.length) {
      throw new InputError(`fromArray: ${data.length} numbers do not fill the dimensions [${dims.join(', ')}]`);
    }
    return matrixOf(rows, cols, (row, col) => data[row * cols + col]);
  }
  const first = input[0];
  if (!isArray(first)) return matrixOf(input.length, 1, (row) => input[row]);
  const rows = input as readonly Numbers[];
  const odd = rows.findIndex((row) => !isArray(row) || row.length !== first.length);
  if (odd >= 0) throw new InputError(`fromArray: row ${odd} is not an array of ${first.length} numbers, as row 0 is`);
  return matrixOf(rows.length, first.length, (row, col) => rows[row][col]);
}

function columnType(name: string, values: readonly Cell[]): ColumnType {
  const present = values.filter((cell) => cell !== null);
  const kinds = [...new Set(present.map((cell) => typeof cell))];
  const [kind = 'string'] = kinds;
  if (kinds.length <= 1) {
    if (kind === 'number') return present.every(Number.isSafeInteger) ? 'int64' : 'fp64';
    if (kind === 'string' || kind === 'boolean') return kind;
  }
  throw new InputError(
    `fromRecords: the column ${JSON.stringify(name)} holds ${kinds.join(' and ')} values; give only strings, only numbers or only booleans`,
  );
}

export function tableOfRecords(records: readonly object[]): TableData {
  if (!Array.isArray(records) || records.length === 0 || records.some((each) => typeof each !== 'object' || !each)) {
    throw new InputError('fromRecords takes an array of one or more objects');
  }
  const columns = [...new Set(records.flatMap(Object.keys))].map((name): Column => {
    const values = records.map((record: FrameRecord) => (Object.hasOwn(record, name) ? (record[name] ?? null) : null));
    return { name, type: columnType(name, values), values };
  });
  return { kind: 'table', rows: records.length, columns };
}

/** DML lets columns share a name. Later ones get a number, so that none is lost. */
export function recordsOf({ rows, columns }: TableData): FrameRecord[] {
  const cells = new Map<string, Cell[]>();
  for (const { name, values } of columns) {
    let key = name;
    for (let suffix = 2; cells.has(key); suffix++) key = `${name}_${suffix}`;
    cells.set(key, plainCells(values));
  }
  const entries = [...cells];
  return Array.from({ length: rows }, (_, row) => Object.fromEntries(entries.map(([key, all]) => [key, all[row]])));
}

function listValueOf({ items, names }: StoredList): ListValue {
  const values = items.map(computedOf);
  const named = items.length > 0 && !names.includes(undefined) && new Set(names).size === items.length;
  return named ? Object.fromEntries(values.map((value, i) => [names[i], value])) : values;
}

export function computedOf(data: StoredData): Computed {
  if (data.kind === 'list') return listValueOf(data);
  if (data.kind === 'table') return recordsOf(data);
  if (data.kind !== 'matrix' && data.kind !== 'sparse') return data.value;
  const { rows, cols, cells } = densify(data);
  return Array.from({ length: rows }, (_, row) => Array.from(cells.subarray(row * cols, (row + 1) * cols)));
}

export function readResult(file: string): StoredData {
  const data = readDml(file);
  // DML's `read` changes the line breaks of a string.
  return data.kind === 'string' ? { kind: 'string', value: readFileSync(file, 'utf8') } : data;
}

export function readComputed(file: string): Computed {
  return computedOf(readResult(file));
}

export function readTensor(file: string): Tensor<'float64'> {
  const { rows, cols, cells } = densify(readDml(file) as MatrixData);
  return new Tensor('float64', cells, [rows, cols]);
}
