import { messageOf, ScriptError } from '../../errors.ts';
import { hashText, hashValue, parseHash, shortestFloat32 } from '../../formats/cell-text.ts';
import {
  cellIn,
  cellNumbers,
  defaultName,
  isHash,
  isText,
  mapCells,
  type Cell,
  type Column,
  type ColumnType,
  type HashType,
} from '../../formats/column.ts';
import { claimColumns } from '../../formats/table.ts';
import { arrayOf } from '../../memory.ts';
import { allocateDense, consume, retain, withDense, type Matrix } from '../matrix/matrix.ts';
import { parseDouble } from '../number-text.ts';
import { scalarText } from '../scalars.ts';
import { Int, type Scalar } from '../values.ts';
import { cellText, frameOf, type Frame } from './frame.ts';

const WORDS = new Map([
  ['true', 1],
  ['false', 0],
  ['t', 1],
  ['f', 0],
  ['nan', NaN],
  ['infinity', Infinity],
  ['-infinity', -Infinity],
  ['', NaN],
  ['na', NaN],
  ['inf', Infinity],
  ['-inf', -Infinity],
]);

/** A missing cell is NaN. */
export function numberOfCell(cell: Cell): number {
  if (typeof cell !== 'string') return cell === null ? NaN : Number(cell);
  const number = parseDouble(cell) ?? WORDS.get(cell.trim().toLowerCase());
  if (number === undefined) throw new ScriptError(`the cell ${JSON.stringify(cell)} is not a number`);
  return number;
}

/** How the cells of a column become numbers. */
export function numberReader(type: ColumnType): (cell: Cell) => number {
  return isHash(type) ? (cell) => (cell === null ? NaN : Number(hashValue(type, cell as string))) : numberOfCell;
}

function hashOfCell(cell: string | number | boolean, type: HashType): Cell {
  if (typeof cell !== 'string') return Number.isFinite(+cell) ? hashText(type, BigInt(Math.trunc(+cell))) : null;
  try {
    return parseHash(type, cell || '0');
  } catch (cause) {
    throw new ScriptError(messageOf(cause), { cause });
  }
}

export function convertCell(cell: Cell, from: ColumnType, to: ColumnType): Cell {
  if (cell === null || from === to) return cell;
  if (to === 'string') return cellText(cell, from);
  if (to === 'character') return cellText(cell, from)![0] ?? null;
  if (isHash(to)) return hashOfCell(cell, to);
  const number = numberReader(from)(cell);
  if (to === 'fp64' || to === 'fp32') return to === 'fp32' ? Math.fround(number) : number;
  return Number.isNaN(number) ? null : to === 'boolean' ? number !== 0 : Math.trunc(number) + 0;
}

export function convertColumn(column: Column, type: ColumnType): Column {
  return { ...column, type, values: mapCells(column.values, (cell) => convertCell(cell, column.type, type)) };
}

export function typeOfScalar(value: Scalar): ColumnType {
  return value instanceof Int
    ? 'int64'
    : typeof value === 'number'
      ? 'fp64'
      : typeof value === 'boolean'
        ? 'boolean'
        : 'string';
}

export function cellOfScalar(value: Scalar, type: ColumnType): Cell {
  if (type === 'string') return scalarText(value);
  return convertCell(value instanceof Int ? value.value : value, typeOfScalar(value), type);
}

export function scalarOfCell({ type, values }: Column, row: number): Scalar {
  const cell = cellIn(values, row);
  if (cell === null) return isText(type) ? '' : NaN;
  return typeof cell === 'number' && type.startsWith('int') ? new Int(cell) : cell;
}

export function frameOfScalar(value: Scalar): Frame {
  const type = typeOfScalar(value);
  return frameOf(1, [{ name: defaultName(0), type, values: [cellOfScalar(value, type)] }]);
}

/** The narrowest type that spells the numbers as doubles do, which SystemDS too gives the columns of `as.frame`. */
export function narrowestType(numbers: readonly number[]): ColumnType {
  if (numbers.every((number) => number === 0 || number === 1)) return 'boolean';
  if (numbers.every((number) => (number | 0) === number)) return 'int32';
  if (numbers.every(Number.isSafeInteger)) return 'int64';
  return numbers.every((number) => Object.is(shortestFloat32(Math.fround(number)), number)) ? 'fp32' : 'fp64';
}

/** An fp32 column keeps the matrix's own 0.1, so that the way back loses nothing. */
export function frameOfMatrix(matrix: Matrix): Frame {
  claimColumns(matrix.cols, matrix.rows);
  return withDense(matrix, ({ rows, cols, cells }) => {
    const columns = Array.from({ length: cols }, (_, col): Column => {
      const numbers = arrayOf(rows, (row) => cells[row * cols + col]);
      const type = narrowestType(numbers);
      return { name: defaultName(col), type, values: type === 'boolean' ? numbers.map(Boolean) : numbers };
    });
    return frameOf(rows, columns);
  });
}

export function matrixOfFrame({ rows, cols, columns }: Frame): Matrix {
  return consume(allocateDense(rows, cols), (result) => {
    const { cells } = result;
    columns.forEach(({ type, values }, col) => {
      const numbers = cellNumbers(values, numberReader(type));
      for (let row = 0; row < rows; row++) cells[row * cols + col] = numbers[row];
    });
    return retain(result);
  });
}
