import {
  codedFrame,
  FEWEST_NARROW_CELLS,
  narrowMatrixData,
  type CodedText,
  type Data,
  type DataType,
  type MatrixData,
} from '../data.ts';
import { ScriptError } from '../errors.ts';
import { cellIn, cellsAt, codedCells, type Column } from '../formats/column.ts';
import { arrayOf } from '../memory.ts';
import { cellText, stringFrame } from './frame/frame.ts';
import { currentDevice } from './kernels/device.ts';
import { findAddon } from './kernels/native/addon.ts';
import { holdsBytes, narrowed, NarrowStorage } from './kernels/native/narrow-storage.ts';
import { consume, denseOver, fromCells, narrowOf, toCells, type Matrix } from './matrix/matrix.ts';
import { compact } from './matrix/sparse.ts';
import { asBoolean, asInteger, asNumber, asString } from './scalars.ts';
import { describe, Int, isFrame, isList, isMatrix, listOf, type Value } from './values.ts';

const SAMPLED_CELLS = 509;

function matrixOfData(data: MatrixData): Matrix {
  const { rows, cols, narrow } = data;
  if (narrow?.length !== rows * cols || !currentDevice().roundsActivations)
    return fromCells(rows, cols, narrow ?? data.cells);
  return denseOver(rows, cols, new NarrowStorage(narrow, 'exact', 'borrowed'));
}

/** From a sample, whether so many cells are 0 that the matrix may be better off sparse. */
function mayBeSparse(cells: ArrayLike<number>): boolean {
  let zeros = 0;
  for (let i = 0; i < SAMPLED_CELLS; i++) zeros += Number(cells[Math.floor(((i * 0.618034) % 1) * cells.length)] === 0);
  return zeros > SAMPLED_CELLS / 2;
}

/** A model's weight as `read` would give it from a file, but in a narrow type where that holds it and the kernels have one. */
export function weightOfData(data: Data): Value {
  if (data.kind === 'list') return listOf(data.items.map(weightOfData), data.names && [...data.names]);
  if (data.kind !== 'matrix') return valueOfData(data);
  const { rows, cols, narrow } = data;
  const cells = narrow ?? data.cells;
  let storage: NarrowStorage | undefined;
  if (cells.length >= FEWEST_NARROW_CELLS && !mayBeSparse(cells) && findAddon()) {
    if (narrow) storage = new NarrowStorage(narrow, 'weight', 'borrowed');
    else if (currentDevice().roundsActivations || holdsBytes(data.cells))
      storage = narrowed(data.cells, 'weight', 'none');
  }
  return storage ? denseOver(rows, cols, storage) : consume(fromCells(rows, cols, cells), compact);
}

function dataOfMatrix(matrix: Matrix): MatrixData {
  const { rows, cols } = matrix;
  const narrow = narrowOf(matrix);
  if (narrow) return narrowMatrixData(rows, cols, narrow.floats.slice());
  return { kind: 'matrix', rows, cols, cells: toCells(matrix) };
}

/** A value of the runtime. The caller's arrays are never changed or pooled, but narrow ones are read while it lives. */
export function valueOfData(data: Data): Value {
  switch (data.kind) {
    case 'matrix':
      return matrixOfData(data);
    case 'frame': {
      const { rows, cols, coded } = data;
      if (coded)
        return stringFrame(
          rows,
          coded.map(({ dictionary, codes }) => cellsAt(dictionary, codes)),
        );
      const { cells } = data;
      if (cols === 1) return stringFrame(rows, [cells.slice()]);
      const columns = Array.from({ length: cols }, (): string[] => []);
      for (let i = 0; i < cells.length; i++) columns[i % cols].push(cells[i]);
      return stringFrame(rows, columns);
    }
    case 'list':
      return listOf(data.items.map(valueOfData));
    case 'int':
      return new Int(data.value);
    default:
      return data.value;
  }
}

function codedText({ type, values }: Column): CodedText {
  const { dictionary, codes } = codedCells(values);
  return { dictionary: dictionary.map((cell) => cellText(cell, type) ?? ''), codes };
}

/** A copy of a value as plain data of the given type. `role` names it in an error. */
export function dataOfValue(value: Value, type: DataType, role: string): Data {
  if (type === 'double') return { kind: type, value: asNumber(value, role) };
  if (type === 'int') return { kind: type, value: asInteger(value, role) };
  if (type === 'boolean') return { kind: type, value: asBoolean(value, role) };
  if (type === 'string') return { kind: type, value: asString(value, role) };
  if (type === 'matrix' && isMatrix(value)) return dataOfMatrix(value);
  if (type === 'frame' && isFrame(value)) {
    const { rows, cols, columns } = value;
    if (cols > 0 && columns.every(({ values }) => !Array.isArray(values)))
      return codedFrame(rows, columns.map(codedText));
    const cells = arrayOf(rows * cols, (i) => {
      const column = columns[i % cols];
      return cellText(cellIn(column.values, Math.floor(i / cols)), column.type) ?? '';
    });
    return { kind: type, rows, cols, cells };
  }
  if (typeof type === 'object' && isList(value)) {
    return { kind: 'list', items: value.items.map((item) => dataOfValue(item, type.listOf, `an item of ${role}`)) };
  }
  throw new ScriptError(`${role} must be a ${typeof type === 'object' ? 'list' : type}, but is ${describe(value)}`);
}
