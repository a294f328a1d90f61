// How a function of cells is applied to tensors: folded where it can be, and otherwise in the layout that lets DML
// broadcast, which it does only for a scalar, and for a row or a column on the right.
import type { ElementType } from '../../onnx/element-types.ts';
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { dml, literal } from '../script/code.ts';
import type { Code, Operand, Variable } from '../script/code.ts';
import { call, define, lowerings } from '../script/recorder.ts';
import { matrixUnlessEmpty } from './empty.ts';
import { conform } from './fitting.ts';
import { matrix, matrixOf, scalar } from './layout.ts';
import { broadcastDims, expand, reshape, withRank } from './movement.ts';
import { positions, rowMajorStrides } from './strides.ts';
import {
  FEW_CELLS,
  isFloat,
  isKnown,
  knownCells,
  knownStore,
  sizeOf,
  storeOfDims,
  symbolicCells,
  tensor,
} from './tensor.ts';
import type { Store, Tensor } from './tensor.ts';

/** A number stands for a scalar of the other operands' type. */
export type TensorLike = Tensor | number;

export interface CellFunction {
  /** Its DML: an expression, or the variable of a library call. */
  readonly write: (...operands: Operand[]) => Code | Variable;
  readonly fold?: (...cells: number[]) => number;
  /** Its value on integers that are DML scalars, if that is an integer. */
  readonly symbolic?: (...cells: Dim[]) => Dim;
  /**
   * What `write` takes in place of a matrix of the result's size.
   * - `nothing`, as a library function does. It is the default.
   * - `vectors`: either operand may be a scalar, and the second operand may be a row or a column.
   */
  readonly accepts?: 'nothing' | 'vectors';
  /** The position of an operand that has one value, and that `write` takes as a scalar. */
  readonly scalarOperand?: number;
  /** Whether `write` also works when all of its operands are scalars. */
  readonly onScalars?: boolean;
  /** The same function with its two operands exchanged. */
  readonly exchanged?: (a: Operand, b: Operand) => Code;
  /** Its name for `outer`. */
  readonly outer?: string;
  /** The built-in that applies it to an image and one value a channel. */
  readonly channels?: string;
  /** A second operand that leaves the first as it is. */
  readonly neutral?: number;
  /** 1 for a sum, and -1 for a difference. */
  readonly sign?: number;
  /** Whether it is the product. */
  readonly scales?: boolean;
  readonly type?: ElementType;
  /** Whether operands that are values of their type give one too. */
  readonly exact?: boolean;
}

function fold(
  f: CellFunction,
  operands: readonly Tensor[],
  dims: readonly Dim[],
  type: ElementType,
): Store | undefined {
  const count = D.product(dims);
  if (count === 0) return { kind: 'filled', value: 0 };
  const { fold: real } = f;
  // Adding 0 takes the sign off an integer's zero.
  const onCells = real && !isFloat(type) ? (...cells: number[]): number => real(...cells) + 0 : real;
  if (onCells && D.isKnown(count) && operands.every(isKnown)) {
    const largest = operands.reduce((a, b) => (Number(sizeOf(b)) > Number(sizeOf(a)) ? b : a));
    if (count > Math.max(Number(sizeOf(largest)), FEW_CELLS)) return undefined;
    const cells = (): Float64Array => {
      const inputs = operands.map((x) => {
        const strides = rowMajorStrides(x.dims as number[]).map((stride, i) => (x.dims[i] === 1 ? 0 : stride));
        return { cells: knownCells(x) ?? [], places: positions(dims as number[], strides) };
      });
      return new Float64Array(count).map((_, i) => onCells(...inputs.map((input) => input.cells[input.places[i]])));
    };
    return knownStore(count, cells);
  }
  if (operands.every(isUniform)) {
    const values = operands.map((x) => (x.store.kind === 'filled' ? x.store.value : knownCells(x)?.[0]));
    if (onCells && values.every((value) => typeof value === 'number'))
      return { kind: 'filled', value: onCells(...values) };
  }
  const compute = f.symbolic;
  if (!compute || isFloat(type) || operands.some((x) => isFloat(x.type) || !symbolicCells(x))) return undefined;
  const scalars = operands.map((x) => symbolicCells(expand(x, dims)));
  if (!scalars.every((cells) => cells !== undefined)) return undefined;
  return storeOfDims(scalars[0].map((_, i) => compute(...scalars.map((cells) => cells[i]))));
}

/** Whether one DML scalar gives all of its cells. */
export function isUniform(x: Tensor): boolean {
  return x.store.kind === 'filled' || x.dims.every((dim) => dim === 1);
}

/** The first and one past the last axis that is not 1. */
function extent(x: Tensor): [number, number] {
  return [x.dims.findIndex((dim) => dim !== 1), x.dims.findLastIndex((dim) => dim !== 1) + 1];
}

function result(write: () => Code | Variable, dims: readonly Dim[], split: number): Store {
  return matrixUnlessEmpty('float64', dims, split, write).store;
}

/** `big` has the result's shape and `small` does not. */
function withVector(
  f: CellFunction,
  write: CellFunction['write'],
  big: Tensor,
  small: Tensor,
  dims: readonly Dim[],
): Store | undefined {
  const [start, end] = extent(small);
  const sizeTo = (from: number, to?: number): Dim => D.product(dims.slice(from, to));
  const spread = (from: number, to: number): Tensor =>
    expand(reshape(small, small.dims.slice(from, to)), dims.slice(from, to));
  if (sizeTo(0, start) === 1) {
    return sizeTo(end) === 1
      ? undefined
      : result(() => write(matrix(big, end), matrix(spread(0, end), end)), dims, end);
  }
  if (f.channels && lowerings().hasNeuralBuiltins && sizeTo(end) !== 1 && D.atLeast(sizeTo(start, end), 1)) {
    const { channels } = f;
    return result(() => dml`${channels}(${matrix(big, start)}, ${matrix(spread(start, end), end)})`, dims, start);
  }
  return result(() => write(matrix(big, start), matrix(spread(start, dims.length), 0)), dims, start);
}

/** Where an operand is all zeros, SystemDS gives `outer` with +, - or * the size of the column. */
function outerOf(operator: string, column: Variable, row: Variable): Code | Variable {
  if (operator === '*') return dml`${column} %*% ${row}`;
  if (operator === '+' || operator === '-') return call('outer_sum', [column, operator === '+' ? row : dml`-${row}`]);
  return dml`outer(${column}, ${row}, ${literal(`"${operator}"`)})`;
}

function broadcastInDml(f: CellFunction, a: Tensor, b: Tensor, dims: readonly Dim[]): Store | undefined {
  const [wholeA, wholeB] = [a, b].map((x) => D.allSame(x.dims, dims));
  if (wholeA && wholeB) return undefined;
  if (wholeA) return withVector(f, f.write, a, b, dims);
  if (wholeB) return f.exchanged && withVector(f, f.exchanged, b, a, dims);
  const split = extent(a)[1];
  if (f.outer && split <= extent(b)[0]) {
    const { outer } = f;
    return result(() => outerOf(outer, matrix(a, split), matrix(b, split)), dims, split);
  }
  return withVector(f, f.write, expand(a, dims), b, dims);
}

function compute(f: CellFunction, inputs: readonly Tensor[], dims: readonly Dim[]): Store {
  const operands = inputs.map((x) => (isUniform(x) ? x : conform(x, dims)));
  const varying = operands.filter((x) => !isUniform(x));
  if (varying.length === 0 && f.onScalars && operands.every((x) => x.store.kind !== 'matrix')) {
    return { kind: 'filled', value: define('double', f.write(...operands.map(asDouble))) };
  }
  if (f.accepts === 'vectors' && varying.length === 2) {
    const store = broadcastInDml(f, operands[0], operands[1], dims);
    if (store) return store;
  }
  // Keep the layout of a matrix that is already there.
  const leader = [...varying, ...operands].find((x) => x.store.kind === 'matrix' && D.allSame(x.dims, dims));
  const { rows, cols } =
    leader?.store.kind === 'matrix' ? leader.store : { rows: dims[0] ?? 1, cols: D.product(dims.slice(1)) };
  const anchor = varying[0] ?? leader ?? operands[0];
  const takesScalars = f.accepts === 'vectors';
  const holes = operands.map((x, i) =>
    i === f.scalarOperand || (takesScalars && isUniform(x) && x !== anchor)
      ? scalar(x)
      : matrixOf(expand(x, dims), rows, cols),
  );
  const fused = f.sign && varying.length === 2 ? withScaled(f.sign, holes, dims) : undefined;
  const variable = define('matrix', fused ?? f.write(...holes));
  const isScaling = f.scales && operands.some((x) => isUniform(x) && x !== anchor);
  if (isScaling) scalings.set(variable, operands[0] === anchor ? [holes[0], holes[1]] : [holes[1], holes[0]]);
  // SystemDS takes X + X for X * 2.
  if (f.sign === 1 && holes[0] === holes[1]) scalings.set(variable, [holes[0], 2]);
  return { kind: 'matrix', variable, rows, cols };
}

/** The matrices that are a matrix times a scalar. */
const scalings = new WeakMap<Operand & object, readonly [matrix: Operand, factor: Operand]>();

/** A sum or a difference with such a product, where they may have no cells: see the library's `add_scaled`. */
function withScaled(sign: number, holes: readonly Operand[], dims: readonly Dim[]): Variable | undefined {
  const [first, second] = holes.map((hole) => (typeof hole === 'object' ? scalings.get(hole) : undefined));
  if (D.atLeast(D.product(dims), 1)) return undefined;
  if (second) return call('add_scaled', [holes[0], second[0], sign > 0 ? second[1] : dml`-${second[1]}`]);
  return first && sign > 0 ? call('add_scaled', [holes[1], ...first]) : undefined;
}

/** DML's integer scalars overflow where doubles do not. */
function asDouble(x: Tensor): Operand {
  const value = scalar(x);
  return typeof value === 'object' && value.kind === 'sum' ? dml`as.double(${value})` : value;
}

/** `f` as a function of tensors, with ONNX's broadcasting. The result has the type of the first tensor, unless `f` says. */
export function cellwise(f: CellFunction): (...operands: TensorLike[]) => Tensor {
  return (...given) => {
    const tensors = given.filter((x) => typeof x !== 'number');
    const dims = broadcastDims(...tensors.map((x) => x.dims));
    const operands = given.map((x) => withRank(typeof x === 'number' ? number(x, tensors[0].type) : x, dims.length));
    const type = f.type ?? tensors[0].type;
    const isNeutral =
      f.neutral !== undefined && sizeOf(operands[1]) === 1 && knownCells(operands[1])?.[0] === f.neutral;
    if (isNeutral && typeof given[0] !== 'number') return operands[0];
    const made = tensor(type, dims, fold(f, operands, dims, type) ?? compute(f, operands, dims));
    return f.exact && operands.every((x) => x.exact) ? { ...made, exact: true } : made;
  };
}

function number(value: number, beside: ElementType): Tensor {
  const type = isFloat(beside) || Number.isInteger(value) ? beside : 'float64';
  // It is exact where every float type has it. Otherwise it is a double, so that all of its digits are written.
  const simple = !isFloat(type) || [0, 1, -1].includes(value);
  return { ...tensor(simple ? type : 'float64', [], { kind: 'filled', value }), exact: simple };
}
