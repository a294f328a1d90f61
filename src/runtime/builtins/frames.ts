import { ScriptError } from '../../errors.ts';
import { defaultName } from '../../formats/column.ts';
import { claimColumns } from '../../formats/table.ts';
import { arrayOf } from '../../memory.ts';
import { cellOfScalar, convertColumn } from '../frame/convert.ts';
import { columnType, frameOf, stringRow, type Frame } from '../frame/frame.ts';
import { mapFrame } from '../frame/map.ts';
import { selectRows } from '../frame/reorganize.ts';
import { applySchema, detectSchema, dropInvalidLength, dropInvalidType, swapMisplaced } from '../frame/schema.ts';
import { checkShape } from '../matrix/matrix.ts';
import { frameOfTensor } from '../tensor/tensor.ts';
import { isList, isMatrix, isTensor, type Value } from '../values.ts';
import { anything, builtin, frame, int, integers, mismatch, optional, scalar, string } from './define.ts';

function itemsOf(value: Value): readonly Value[] {
  return isList(value) ? value.items : [value];
}

/** `data` is one value for all cells, one row for all rows, or every cell by rows. */
function literalFrame(data: readonly Value[], rows: number, cols: number, schema: readonly Value[]): Frame {
  checkShape(rows, cols);
  if (schema.length !== 1 && schema.length !== cols)
    throw new ScriptError(`the schema has ${schema.length} types for ${cols} columns`);
  if (![1, cols, rows * cols].includes(data.length)) {
    throw new ScriptError(`a ${rows} x ${cols} frame takes 1, ${cols} or ${rows * cols} values, not ${data.length}`);
  }
  claimColumns(cols, rows);
  const columns = Array.from({ length: cols }, (_, col) => {
    const type = columnType(string(schema[col % schema.length], 'a type'));
    const values = arrayOf(rows, (row) => cellOfScalar(scalar(data[(row * cols + col) % data.length], 'a cell'), type));
    return { name: defaultName(col), type, values };
  });
  return frameOf(rows, columns);
}

/** A frame like `target` with `row` in every row. */
function replicateRow(target: Frame, row: Frame): Frame {
  if (row.rows !== 1 || row.cols !== target.cols)
    throw mismatch('what freplicate repeats', `a 1 x ${target.cols} frame`, row);
  const columns = target.columns.map(({ name, type }, col) => ({ ...convertColumn(row.columns[col], type), name }));
  return selectRows(frameOf(1, columns), new Int32Array(target.rows));
}

export const frames = {
  frame: builtin(
    { data: anything, rows: int, cols: int, schema: optional(anything, 'STRING') },
    ({ data, rows, cols, schema }) => literalFrame(itemsOf(data), rows, cols, itemsOf(schema)),
    { named: true },
  ),
  colnames: builtin({ target: frame }, ({ target }) => stringRow(target.columns.map(({ name }) => name))),
  typeof: builtin({ target: anything }, ({ target }, { label }) => {
    if (isMatrix(target)) return stringRow(arrayOf(target.cols, () => 'FP64'));
    const { columns } = isTensor(target) ? frameOfTensor(target) : frame(target, `the argument of ${label}`);
    return stringRow(columns.map(({ type }) => type.toUpperCase()));
  }),
  detectSchema: builtin({ target: frame }, ({ target }) => detectSchema(target)),
  applySchema: builtin({ target: frame, schema: frame }, ({ target, schema }) => applySchema(target, schema)),
  dropInvalidType: builtin({ target: frame, schema: frame }, ({ target, schema }) => dropInvalidType(target, schema)),
  dropInvalidLength: builtin({ target: frame, lengths: integers }, ({ target, lengths }) =>
    dropInvalidLength(target, lengths),
  ),
  valueSwap: builtin({ target: frame, schema: frame }, ({ target, schema }) => swapMisplaced(target, schema)),
  freplicate: builtin({ target: frame, row: frame }, ({ target, row }) => replicateRow(target, row)),
  map: builtin({ target: frame, lambda: string, margin: optional(int, 0) }, ({ target, lambda, margin }) =>
    mapFrame(target, lambda, margin),
  ),
};
