import { ScriptError } from '../../errors.ts';
import { assignInFrame, sliceFrame } from '../frame/reorganize.ts';
import { leftIndex, setCell, slice } from '../matrix/indexing.ts';
import { cellAt, type Shape } from '../matrix/matrix.ts';
import { asInteger, asNumber } from '../scalars.ts';
import { assignInTensor, sliceTensor } from '../tensor/operations.ts';
import { describe, isList, isMatrix, isScalar, isTensor, using, type Held, type Value } from '../values.ts';
import { toScalar } from './casts.ts';
import { matrixOrNumber, type Builtin, type Operation } from './define.ts';
import { assignInList, sliceList } from './lists.ts';

type Bound = Value | undefined;

function start(bound: Bound): number {
  return bound === undefined ? 0 : asInteger(bound, 'an index') - 1;
}

function end(bound: Bound, size: number): number {
  return bound === undefined ? size : asInteger(bound, 'an index');
}

/** From DML's bounds, which count from 1 and include both ends. An axis with no bounds may be empty. */
export function rangeOf(
  target: Held & Shape,
  top: Bound,
  bottom: Bound,
  left: Bound,
  right: Bound,
): [number, number, number, number] {
  const { rows, cols } = target;
  const [rowStart, rowEnd, colStart, colEnd] = [start(top), end(bottom, rows), start(left), end(right, cols)];
  const backwards = (top !== undefined && rowEnd <= rowStart) || (left !== undefined && colEnd <= colStart);
  if (!backwards && rowStart >= 0 && rowEnd <= rows && colStart >= 0 && colEnd <= cols)
    return [rowStart, rowEnd, colStart, colEnd];
  const span = (bound: Bound, from: number, to: number): string =>
    bound === undefined ? '' : from + 1 === to ? `${to}` : `${from + 1}:${to}`;
  const index = `the index [${span(top, rowStart, rowEnd)}, ${span(left, colStart, colEnd)}]`;
  throw new ScriptError(backwards ? `${index} runs backwards` : `${index} is outside ${describe(target)}`);
}

function notIndexable(target: Value): ScriptError {
  return new ScriptError(`only a matrix, a frame or a list can be indexed, not ${describe(target)}`);
}

function index(target: Value, top: Bound, bottom: Bound, left: Bound, right: Bound): Value {
  if (isScalar(target)) throw notIndexable(target);
  if (isList(target)) return sliceList(target, top, bottom);
  const range = rangeOf(target, top, bottom, left, right);
  if (isTensor(target)) return sliceTensor(target, ...range);
  return isMatrix(target) ? slice(target, ...range) : sliceFrame(target, ...range);
}

function isOneCell(top: Bound, bottom: Bound, left: Bound, right: Bound): boolean {
  return top !== undefined && top === bottom && left !== undefined && left === right;
}

function indexScalar(target: Value, top: Bound, bottom: Bound, left: Bound, right: Bound): Value {
  if (isMatrix(target) && isOneCell(top, bottom, left, right)) return cellAt(target, start(top), start(left));
  return using(index(target, top, bottom, left, right), toScalar);
}

function assign(target: Value, source: Value, top: Bound, bottom: Bound, left: Bound, right: Bound): Value {
  if (isScalar(target)) throw notIndexable(target);
  if (isList(target)) return assignInList(target, source, top, bottom);
  if (isTensor(target)) return assignInTensor(target, source, ...rangeOf(target, top, bottom, left, right));
  if (!isMatrix(target)) return assignInFrame(target, source, ...rangeOf(target, top, bottom, left, right));
  const role = 'what is assigned into a matrix';
  if (isScalar(source) && isOneCell(top, bottom, left, right))
    return setCell(target, start(top), start(left), asNumber(source, role));
  return leftIndex(target, matrixOrNumber(source, role), ...rangeOf(target, top, bottom, left, right));
}

/** The compiler always supplies the operands that are not bounds. */
function internal(run: (...operands: never[]) => Value, consumes = 0): Builtin & { readonly run: Operation } {
  return { results: 1, consumes, run: run as Operation, link: () => run as Operation };
}

/** `X[top:bottom, left:right]`, the same inside `as.scalar`, and the same on the left of `=`. */
export const INDEX = internal(index);
export const INDEX_SCALAR = internal(indexScalar);
export const LEFT_INDEX = internal(assign, 1);
