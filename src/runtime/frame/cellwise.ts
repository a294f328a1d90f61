import { ScriptError } from '../../errors.ts';
import { defaultName, isText, plainCells, type Column } from '../../formats/column.ts';
import { arrayOf } from '../../memory.ts';
import { functionOf, type CellOperation } from '../cellwise/operations.ts';
import { compareText } from '../cellwise/scalar.ts';
import { describe, isFrame, isMatrix, isScalar, type Value } from '../values.ts';
import { frameOfMatrix, frameOfScalar, numberOfCell } from './convert.ts';
import { cellText, frameOf, type Frame } from './frame.ts';

function asFrame(value: Value): Frame | undefined {
  return isFrame(value)
    ? value
    : isMatrix(value)
      ? frameOfMatrix(value)
      : isScalar(value)
        ? frameOfScalar(value)
        : undefined;
}

/** Compares as text where either column holds strings. Two missing cells are equal, and equal to nothing else. */
function compareColumns(operation: CellOperation, a: Column, b: Column, rows: number): boolean[] {
  const compare = functionOf(operation);
  const textual = [a, b].some(({ type }) => isText(type));
  const [left, right] = [plainCells(a.values), plainCells(b.values)];
  return arrayOf(rows, (row) => {
    const x = left[left.length === 1 ? 0 : row];
    const y = right[right.length === 1 ? 0 : row];
    if (x === null || y === null) return compare(x === y ? 0 : NaN, 0) !== 0;
    if (textual) return compare(compareText(cellText(x, a.type)!, cellText(y, b.type)!), 0) !== 0;
    return compare(numberOfCell(x), numberOfCell(y)) !== 0;
  });
}

/** A comparison in which an operand is a frame. Either operand may be a row, a column or one value. */
export function combineFrames(operation: CellOperation, left: Value, right: Value): Frame {
  const [a, b] = [asFrame(left), asFrame(right)];
  if (!a || !b || operation.typing !== 'boolean') {
    throw new ScriptError(`frames can only be compared; for ${operation.name}, convert with as.matrix first`);
  }
  const [rows, cols] = [a.rows === 1 ? b.rows : a.rows, a.cols === 1 ? b.cols : a.cols];
  if ((b.rows !== rows && b.rows !== 1) || (b.cols !== cols && b.cols !== 1)) {
    throw new ScriptError(`cannot compare ${describe(left)} with ${describe(right)}`);
  }
  const columns = Array.from({ length: cols }, (_, col): Column => {
    const values = compareColumns(operation, a.columns[col % a.cols], b.columns[col % b.cols], rows);
    return { name: defaultName(col), type: 'boolean', values };
  });
  return frameOf(rows, columns);
}
