import { ScriptError } from '../../errors.ts';
import { isCompressed } from '../compress/compressed.ts';
import { frameOfMatrix, frameOfScalar, matrixOfFrame, scalarOfCell } from '../frame/convert.ts';
import { copyOf, withNames } from '../frame/frame.ts';
import { cellAt, fromCells } from '../matrix/matrix.ts';
import { frameOfTensor, matrixOfTensor } from '../tensor/tensor.ts';
import {
  describe,
  heldItems,
  Int,
  isFrame,
  isList,
  isMatrix,
  isScalar,
  isTensor,
  retain,
  type Held,
  type List,
  type Scalar,
  type Value,
} from '../values.ts';
import { anything, boolean, builtin, double, int, list, optional, string, type Builtin } from './define.ts';

/** The item of a list of one, which is what indexing a list gives; any other value as it is. Borrowed. */
function unwrapped(value: Value): Value {
  return isList(value) && value.names.length === 1 ? value.items[0] : value;
}

/** The same, but an item that is compressed stays so. */
function unwrappedAsHeld(value: Value): Held {
  return isList(value) && value.names.length === 1 ? heldItems(value)[0] : value;
}

export function toScalar(wrapped: Value): Scalar {
  const value = unwrapped(wrapped);
  if (isScalar(value)) return value;
  if (isTensor(value) && value.cells.length === 1) return value.cells[0];
  if (isList(value) || isTensor(value) || value.rows !== 1 || value.cols !== 1) {
    throw new ScriptError(`only a single cell or item can become a scalar, not ${describe(value)}`);
  }
  return isMatrix(value) ? cellAt(value, 0, 0) : scalarOfCell(value.columns[0], 0);
}

export function toMatrix(wrapped: Value): Value {
  const value = unwrapped(wrapped);
  if (isMatrix(value)) return retain(value);
  if (isFrame(value)) return matrixOfFrame(value);
  if (isTensor(value)) return matrixOfTensor(value);
  const items = isList(value) ? value.items : [value];
  return fromCells(
    items.length,
    1,
    items.map((item) => double(item, 'each value given to as.matrix')),
  );
}

function toFrame(wrapped: Value, names?: List): Value {
  const value = unwrapped(wrapped);
  if (isList(value)) throw new ScriptError(`as.frame takes one item of a list, not ${describe(value)}`);
  if (isTensor(value)) return toFrame(frameOfTensor(value), names);
  if (isFrame(value) && !names) return retain(value);
  const result = isFrame(value) ? copyOf(value) : isMatrix(value) ? frameOfMatrix(value) : frameOfScalar(value);
  return names
    ? withNames(
        result,
        names.items.map((name) => string(name, 'a column name')),
      )
    : result;
}

function scalarCast(convert: (value: Scalar) => Scalar): Builtin {
  return builtin({ x: anything }, ({ x }) => convert(toScalar(x)));
}

export const casts = {
  'as.scalar': builtin({ x: anything }, ({ x }) => toScalar(x)),
  'as.matrix': builtin({ x: anything }, ({ x }) =>
    isCompressed(unwrappedAsHeld(x)) ? retain(unwrappedAsHeld(x)) : toMatrix(x),
  ),
  'as.frame': builtin({ x: anything, names: optional(list) }, ({ x, names }) => toFrame(x, names)),
  'as.list': builtin({ x: list }, ({ x }) => retain(isList(unwrappedAsHeld(x)) ? unwrappedAsHeld(x) : x)),
  'as.double': scalarCast((value) => double(value, 'the argument of as.double')),
  'as.integer': scalarCast((value) => new Int(int(value, 'the argument of as.integer'))),
  'as.logical': scalarCast((value) => boolean(value, 'the argument of as.logical')),
};
