import { codedFrame, type CodedText, type Data, type DataType } from '../data.ts';
import { ScriptError } from '../errors.ts';
import { cellIn, cellsAt, codedCells, type Column } from '../formats/column.ts';
import { arrayOf } from '../memory.ts';
import { cellText, stringFrame } from './frame/frame.ts';
import { fromCells, toCells } from './matrix/matrix.ts';
import { asBoolean, asInteger, asNumber, asString } from './scalars.ts';
import { describe, Int, isFrame, isList, isMatrix, listOf, type Value } from './values.ts';

/** A value of the runtime, with its own copy of the cells: the caller's arrays are never changed or pooled. */
export function valueOfData(data: Data): Value {
  switch (data.kind) {
    case 'matrix':
      return fromCells(data.rows, data.cols, data.cells);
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
  if (type === 'matrix' && isMatrix(value))
    return { kind: type, rows: value.rows, cols: value.cols, cells: toCells(value) };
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
