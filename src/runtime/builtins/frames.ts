import { ScriptError } from '../../errors.ts';
import { defaultName } from '../../formats/column.ts';
import { cellOfScalar } from '../frame/convert.ts';
import { columnType, frameOf, stringRow, type Frame } from '../frame/frame.ts';
import { mapFrame } from '../frame/map.ts';
import { checkShape } from '../matrix/matrix.ts';
import { isList, type Value } from '../values.ts';
import { anything, builtin, frame, int, optional, scalar, string } from './define.ts';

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
  const columns = Array.from({ length: cols }, (_, col) => {
    const type = columnType(string(schema[col % schema.length], 'a type'));
    const values = Array.from({ length: rows }, (_, row) =>
      cellOfScalar(scalar(data[(row * cols + col) % data.length], 'a cell'), type),
    );
    return { name: defaultName(col), type, values };
  });
  return frameOf(rows, columns);
}

export const frames = {
  frame: builtin(
    { data: anything, rows: int, cols: int, schema: optional(anything, 'STRING') },
    ({ data, rows, cols, schema }) => literalFrame(itemsOf(data), rows, cols, itemsOf(schema)),
    { named: true },
  ),
  colnames: builtin({ target: frame }, ({ target }) => stringRow(target.columns.map(({ name }) => name))),
  map: builtin({ target: frame, lambda: string, margin: optional(int, 0) }, ({ target, lambda, margin }) =>
    mapFrame(target, lambda, margin),
  ),
};
