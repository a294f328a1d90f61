// From tensors to the DML matrices and scalars that hold them.
import { areNarrowCells, narrowMatrixData, type MatrixData } from '../../data.ts';
import { InputError } from '../../errors.ts';
import { limits } from '../../onnx/limits.ts';
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { ShapeError, UnknownLength } from '../errors.ts';
import { dml, literal } from '../script/code.ts';
import type { Operand, Variable } from '../script/code.ts';
import { currentOrigin, define, defineConstant, inHeader, isTopLevel, weight } from '../script/recorder.ts';
import { shortestFloat32 } from '../script/text.ts';
import { FEW_CELLS, fromMatrix, isComputed, isFloat, knownCells, sizeOf, symbolicCells } from './tensor.ts';
import type { Dictionary, Store, Tensor } from './tensor.ts';

const identities = new WeakMap<object, number>();
let identityCount = 0;

function identity(of: object): number {
  const id = identities.get(of) ?? identityCount++;
  identities.set(of, id);
  return id;
}

/** The limits of int64 and uint64 stand for "no bound". Any other integer so large has lost digits. */
function checkInteger(x: Tensor, value: number): number {
  const magnitude = Math.abs(value);
  if (magnitude <= 2 ** 53 || magnitude === 2 ** 63 || magnitude === 2 ** 64 || !Number.isFinite(value)) return value;
  throw new InputError(`the ${x.type} constant ${value} is beyond 2^53, and DML's doubles cannot hold it`);
}

/** A constant cell as the script spells it: short where the last digits cannot matter. */
function spelled(x: Tensor, value: number): number {
  if (!isFloat(x.type)) return checkInteger(x, value);
  return x.type === 'float32' && !x.exact ? shortestFloat32(value) : value;
}

function knownMatrix(x: Tensor, store: Store & { kind: 'known' }, rows: number, cols: number): Variable {
  const hint = store.name ?? `${currentOrigin()?.stem ?? 'the'}_constant`;
  if (rows * cols > FEW_CELLS) {
    const data = (): MatrixData => {
      const stored = store.cells();
      if (areNarrowCells(stored)) return narrowMatrixData(rows, cols, stored);
      const cells = new Float64Array(stored);
      if (!isFloat(x.type)) cells.forEach((value) => checkInteger(x, value));
      return { kind: 'matrix', rows, cols, cells };
    };
    return weight(`${identity(store)} ${rows}`, 'matrix', { kind: 'file', rows, cols, data }, hint);
  }
  const cells = Array.from(store.cells(), (value) => spelled(x, value));
  const data = cells.length === 1 ? cells[0] : literal(`"${cells.join(' ')}"`);
  const write = (): Variable =>
    defineConstant(
      dml`matrix(${data}, rows=${rows}, cols=${cols})`,
      { kind: 'file', rows, cols, data: () => ({ kind: 'matrix', rows, cols, cells: Float64Array.from(cells) }) },
      hint,
    );
  return isTopLevel() ? inHeader(write) : write();
}

/** `x` as a DML matrix of the given size, which must have as many cells. */
export function matrixOf(x: Tensor, rows: Dim, cols: Dim): Variable {
  const { store } = x;
  const resized = (data: Operand): Variable => define('matrix', dml`matrix(${data}, rows=${rows}, cols=${cols})`);
  if (rows === 0 || cols === 0) return resized(0);
  switch (store.kind) {
    case 'filled':
      return resized(scalar(x));
    case 'matrix':
      return D.same(store.rows, rows) && D.same(store.cols, cols) ? store.variable : resized(store.variable);
    case 'known':
      if (D.isKnown(rows) && D.isKnown(cols)) return knownMatrix(x, store, rows, cols);
      return resized(matrixOf(x, 1, store.cells().length));
    case 'symbolic': {
      if (store.cells.length === 1) return resized(store.cells[0]);
      const column = define('matrix', dml`as.matrix(list(${store.cells}))`);
      if (cols === 1) return column;
      return rows === 1 ? define('matrix', dml`t(${column})`) : resized(column);
    }
  }
}

/** `x` as a DML matrix with the axes before `split` in its rows and the others in its columns. */
export function matrix(x: Tensor, split: number): Variable {
  return matrixOf(x, D.product(x.dims.slice(0, split)), D.product(x.dims.slice(split)));
}

/** `x`, held from here on by the matrix of that split. A loop that reads parts of it then never reshapes the whole. */
export function laidOut(x: Tensor, split: number): Tensor {
  return { ...x, store: fromMatrix(x.type, x.dims, matrix(x, split), split).store };
}

/** `x` as a DML column. */
export function column(x: Tensor): Variable {
  return matrix(x, x.dims.length);
}

/** The one value of a tensor that has one cell or is filled, as a DML scalar. */
export function scalar(x: Tensor): Dim | Variable {
  const { store } = x;
  if (store.kind === 'filled') return typeof store.value === 'number' ? spelled(x, store.value) : store.value;
  if (D.differ(sizeOf(x), 1)) throw new ShapeError(`expected one value, but the shape is ${D.describe(x.dims)}`);
  if (store.kind !== 'matrix') return store.kind === 'known' ? spelled(x, store.cells()[0]) : store.cells[0];
  // SystemDS turns `as.scalar` of a comparison into a boolean, which it writes as one, and with which it fills a matrix with -1.
  const cell = dml`as.scalar(${store.variable})`;
  return define('double', x.exact && isComputed(x) ? dml`${cell} * 1` : cell);
}

/** The cells of a tensor of known size as integers: a shape, axes, or pads, of which each axis has two. */
export function integers(x: Tensor, most: number = 2 * limits.rank): readonly Dim[] {
  const count = sizeOf(x);
  if (D.isKnown(count) && count > most) {
    throw new InputError(`its shape, axes or pads have ${count} entries, but the limit of the rank is ${limits.rank}`);
  }
  const cells = symbolicCells(x) ?? knownCells(x);
  const fraction = cells && Array.from(cells).find((cell) => D.isKnown(cell) && !Number.isInteger(cell));
  if (typeof fraction === 'number')
    throw new InputError(`its shape, axes or pads hold ${fraction}, which is no integer`);
  if (cells) return Array.from(cells);
  if (!D.isKnown(count)) throw new UnknownLength(count);
  const [low, high] = x.type === 'bool' ? [0, 1] : [-Infinity, Infinity];
  return Array.from({ length: count }, (_, i) => {
    const value =
      x.store.kind === 'filled' ? scalar(x) : dml`as.scalar(${column(x)}${count === 1 ? '' : `[${i + 1}, 1]`})`;
    return D.cell(define('int', dml`as.integer(${value})`), low, high);
  });
}

/** The one cell of an integer or boolean tensor. */
export function integer(x: Tensor): Dim {
  if (D.differ(sizeOf(x), 1)) throw new ShapeError(`expected one value, but the shape is ${D.describe(x.dims)}`);
  return integers({ ...x, dims: [] })[0];
}

/** The words as a DML frame of one column. Known words go to a file, since DML cannot spell every string. */
export function frameOf(dictionary: Dictionary): Variable {
  if (dictionary.kind === 'frame') return dictionary.variable;
  // SystemDS cannot read a frame without rows.
  const cells = dictionary.words.length > 0 ? dictionary.words : [''];
  const hint = `${currentOrigin()?.stem ?? 'the'}_words`;
  const size = { rows: cells.length, cols: 1 };
  return weight(
    `${identity(dictionary)}`,
    'frame',
    { kind: 'file', ...size, data: () => ({ kind: 'frame', ...size, cells }) },
    hint,
  );
}
