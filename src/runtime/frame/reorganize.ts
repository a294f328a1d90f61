import { ScriptError } from '../../errors.ts';
import { describeShape, toCells, type Matrix } from '../matrix/matrix.ts';
import { parseDouble } from '../number-text.ts';
import { scalarText } from '../scalars.ts';
import { describe, isFrame, isMatrix, isScalar, release, type Scalar, type Value } from '../values.ts';
import { cellOfScalar, convertCell, frameOfMatrix } from './convert.ts';
import { copyOf, defaultName, frameOf, type Cell, type Column, type ColumnType, type Frame } from './frame.ts';

/** Names that only count the columns start again from C1; names of the user's own stay. */
function renumbered(columns: readonly Column[], from: readonly Frame[]): readonly Column[] {
  const unnamed = from.every((frame) => frame.columns.every(({ name }, col) => name === defaultName(col)));
  return unnamed ? columns.map((column, col) => ({ ...column, name: defaultName(col) })) : columns;
}

export function sliceFrame(frame: Frame, rowStart: number, rowEnd: number, colStart: number, colEnd: number): Frame {
  const columns = frame.columns
    .slice(colStart, colEnd)
    .map((column) => ({ ...column, values: column.values.slice(rowStart, rowEnd) }));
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
  const result = target.references === 1 ? target : copyOf(target);
  result.columns.slice(colStart, colEnd).forEach(({ type, values }, col) => {
    if (isScalar(from)) values.fill(cellOfScalar(from, type), rowStart, rowEnd);
    else
      from.columns[col].values.forEach(
        (cell, row) => (values[rowStart + row] = convertCell(cell, from.columns[col].type, type)),
      );
  });
  if (result !== target) release(target);
  return result;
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
      values: parts.flatMap((part) => part.values.map((cell) => convertCell(cell, part.type, type))),
    };
  });
  return frameOf(
    frames.reduce((sum, { rows }) => sum + rows, 0),
    columns,
  );
}

/** Keeps what `select` marks, or else the rows or columns with a cell that is not missing, zero, false or "". */
export function removeEmptyFromFrame(frame: Frame, margin: 'rows' | 'cols', select?: Matrix): Frame {
  const { columns } = frame;
  const size = frame[margin];
  const marks = select && toCells(select);
  if (marks && marks.length !== size) throw new ScriptError(`select must have ${size} cells, but has ${marks.length}`);
  const filled = (cell: Cell): boolean => Boolean(cell) && cell !== '0' && cell !== '0.0';
  const kept = Array.from({ length: size }, (_, i) => i).filter((i) => {
    if (marks) return marks[i] !== 0;
    return margin === 'rows' ? columns.some(({ values }) => filled(values[i])) : columns[i].values.some(filled);
  });
  if (margin === 'cols')
    return copyOf(
      frameOf(
        frame.rows,
        kept.map((col) => columns[col]),
      ),
    );
  return frameOf(
    kept.length,
    columns.map((column) => ({ ...column, values: kept.map((row) => column.values[row]) })),
  );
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
    return (
      replacing !== undefined && type !== 'character' && Object.is(convertCell(replacing, 'fp64', type), replacing)
    );
  };
  const columns = frame.columns.map(({ name, type: old, values }): Column => {
    const numeric = replacing !== undefined && old !== 'string' && old !== 'character';
    const type = holds(old) || !values.some(matches) ? old : numeric ? 'fp64' : 'string';
    return {
      name,
      type,
      values: values.map((cell) => (matches(cell) ? cellOfScalar(replacement, type) : convertCell(cell, old, type))),
    };
  });
  return frameOf(frame.rows, columns);
}
