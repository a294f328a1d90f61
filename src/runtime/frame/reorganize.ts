import { ScriptError } from '../../errors.ts';
import {
  cellIn,
  defaultName,
  isHash,
  isText,
  joinCells,
  mapCells,
  occurringCells,
  plainCells,
  selectCells,
  sliceCells,
  type Cell,
  type Column,
  type ColumnType,
} from '../../formats/column.ts';
import { claimColumns } from '../../formats/table.ts';
import { claimArray } from '../../memory.ts';
import { describeShape, toCells, type Matrix } from '../matrix/matrix.ts';
import { parseDouble } from '../number-text.ts';
import { scalarText } from '../scalars.ts';
import { describe, isFrame, isMatrix, isScalar, release, type Scalar, type Value } from '../values.ts';
import { cellOfScalar, convertCell, convertColumn, frameOfMatrix } from './convert.ts';
import { copyOf, frameOf, type Frame } from './frame.ts';

/** Names that only count the columns start again from C1; names of the user's own stay. */
function renumbered(columns: readonly Column[], from: readonly Frame[]): readonly Column[] {
  const unnamed = from.every((frame) => frame.columns.every(({ name }, col) => name === defaultName(col)));
  return unnamed ? columns.map((column, col) => ({ ...column, name: defaultName(col) })) : columns;
}

export function sliceFrame(frame: Frame, rowStart: number, rowEnd: number, colStart: number, colEnd: number): Frame {
  const columns = frame.columns
    .slice(colStart, colEnd)
    .map((column) => ({ ...column, values: sliceCells(column.values, rowStart, rowEnd) }));
  return frameOf(rowEnd - rowStart, colStart === 0 ? columns : renumbered(columns, [frame]));
}

/** Takes over `target`, and works in place if nothing else holds it. Cells take the type of the column that they enter. */
export function assignInFrame(
  target: Frame,
  source: Value,
  rowStart: number,
  rowEnd: number,
  colStart: number,
  colEnd: number,
): Frame {
  const range = { rows: rowEnd - rowStart, cols: colEnd - colStart };
  const from = isMatrix(source) ? frameOfMatrix(source) : source;
  if (!isScalar(from) && !(isFrame(from) && from.rows === range.rows && from.cols === range.cols)) {
    throw new ScriptError(`cannot assign ${describe(source)} to a ${describeShape(range)} range of a frame`);
  }
  // Converted first, so that a cell that does not fit leaves the target as it was.
  const entering = target.columns
    .slice(colStart, colEnd)
    .map(({ type }, col) =>
      isScalar(from) ? [cellOfScalar(from, type)] : convertColumn(from.columns[col], type).values,
    );
  const owned = target.references === 1 ? target : copyOf(target);
  const columns = [...owned.columns];
  entering.forEach((cells, col) => {
    const values = plainCells(columns[colStart + col].values);
    claimArray(range.rows);
    for (let row = 0; row < range.rows; row++) values[rowStart + row] = cellIn(cells, isScalar(from) ? 0 : row);
    columns[colStart + col] = { ...columns[colStart + col], values };
  });
  release(target);
  return frameOf(owned.rows, columns);
}

function checkSizes(name: string, frames: readonly Frame[], axis: 'rows' | 'cols'): void {
  if (frames.every((frame) => frame[axis] === frames[0][axis])) return;
  const noun = axis === 'rows' ? 'rows' : 'columns';
  throw new ScriptError(
    `${name} needs frames with the same number of ${noun}, not ${frames.map(describeShape).join(' and ')}`,
  );
}

export function bindColumns(frames: readonly Frame[]): Frame {
  checkSizes('cbind', frames, 'rows');
  claimColumns(frames.reduce((sum, { cols }) => sum + cols, 0));
  return frameOf(
    frames[0].rows,
    renumbered(
      frames.flatMap((frame) => copyOf(frame).columns),
      frames,
    ),
  );
}

/** Each type can hold those before it, except that fp32 cannot hold every int. */
const WIDENING: readonly ColumnType[] = ['boolean', 'int32', 'int64', 'fp32', 'fp64', 'character', 'string'];

function commonType(a: ColumnType, b: ColumnType): ColumnType {
  if (a === b) return a;
  if (isHash(a) || isHash(b)) return 'string';
  const wider = WIDENING[Math.max(WIDENING.indexOf(a), WIDENING.indexOf(b))];
  return wider === 'character' ? 'string' : wider === 'fp32' && a !== 'boolean' && b !== 'boolean' ? 'fp64' : wider;
}

export function bindRows(all: readonly Frame[]): Frame {
  // A loop may start from a frame with no rows and no columns.
  const frames = all.some(({ cols }) => cols > 0) ? all.filter(({ rows, cols }) => rows + cols > 0) : all;
  checkSizes('rbind', frames, 'cols');
  const columns = frames[0].columns.map(({ name }, col) => {
    const parts = frames.map((frame) => frame.columns[col]);
    const type = parts.map((part) => part.type).reduce(commonType);
    return {
      name,
      type,
      values: joinCells(parts.map((part) => plainCells(convertColumn(part, type).values))),
    };
  });
  return frameOf(
    frames.reduce((sum, { rows }) => sum + rows, 0),
    columns,
  );
}

export function selectRows({ columns }: Frame, rows: Int32Array): Frame {
  return frameOf(
    rows.length,
    columns.map((column) => ({ ...column, values: selectCells(column.values, rows) })),
  );
}

/** Keeps what `select` marks, or else the rows or columns with a cell that is not missing, zero, false or "". */
export function removeEmptyFromFrame(frame: Frame, margin: 'rows' | 'cols', select?: Matrix): Frame {
  const { columns } = frame;
  const size = frame[margin];
  const marks = select && toCells(select);
  if (marks && marks.length !== size) throw new ScriptError(`select must have ${size} cells, but has ${marks.length}`);
  const filled = (cell: Cell): boolean => Boolean(cell) && cell !== '0' && cell !== '0.0';
  const kept = Int32Array.from({ length: size }, (_, i) => i).filter((i) => {
    if (marks) return marks[i] !== 0;
    return margin === 'rows'
      ? columns.some(({ values }) => filled(cellIn(values, i)))
      : occurringCells(columns[i].values).some(filled);
  });
  if (margin === 'cols')
    return copyOf(
      frameOf(
        frame.rows,
        Array.from(kept, (col) => columns[col]),
      ),
    );
  return selectRows(frame, kept);
}

/** Strings match by their text and numbers by their value. A column that cannot hold the replacement becomes one that can. */
export function replaceInFrame(frame: Frame, pattern: Scalar, replacement: Scalar): Frame {
  const text = scalarText(pattern);
  const number = parseDouble(text);
  const matches = (cell: Cell): boolean => {
    if (typeof cell === 'number') return cell === number || Object.is(cell, number);
    return typeof cell === 'boolean' ? String(cell) === text.toLowerCase() : (cell ?? 'NaN') === text;
  };
  const replacing = parseDouble(scalarText(replacement));
  const holds = (type: ColumnType): boolean => {
    if (type === 'boolean') return /^(?:true|false)$/i.test(scalarText(replacement));
    return replacing !== undefined && !isText(type) && Object.is(convertCell(replacing, 'fp64', type), replacing);
  };
  const columns = frame.columns.map(({ name, type: old, values }): Column => {
    const numeric = replacing !== undefined && !isText(old);
    const type = holds(old) || !occurringCells(values).some(matches) ? old : numeric ? 'fp64' : 'string';
    return {
      name,
      type,
      values: mapCells(values, (cell) =>
        matches(cell) ? cellOfScalar(replacement, type) : convertCell(cell, old, type),
      ),
    };
  });
  return frameOf(frame.rows, columns);
}
