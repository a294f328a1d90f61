import { elementTypes } from '../../onnx/element-types.ts';
import type { ElementType } from '../../onnx/element-types.ts';
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { ShapeError } from '../errors.ts';
import type { Variable } from '../script/code.ts';

/** Where a tensor's cells are. All are in row-major order, so a reshape changes the dimensions and nothing else. */
export type Store =
  /** Known now. `name` is that of the model's constant from which they come. */
  | { readonly kind: 'known'; readonly cells: () => ArrayLike<number>; readonly name?: string }
  /** A few integers or booleans, each a DML scalar: shape arithmetic. */
  | { readonly kind: 'symbolic'; readonly cells: readonly Dim[] }
  /** Every cell holds one number or DML scalar. */
  | { readonly kind: 'filled'; readonly value: number | Variable }
  | {
      readonly kind: 'matrix';
      readonly variable: Variable;
      readonly rows: Dim;
      readonly cols: Dim;
      /** If `cbind` made it: its blocks of columns, each with two axes. A product with it can do without the whole. */
      readonly blocks?: readonly Tensor[];
      /** If it is [batch, heads, tokens, size] or [batch, tokens, heads, size]: the other, from which it was made. */
      readonly swapped?: Tensor;
      /** If it is one-hot: the column of each row's 1, or `cols` for none. */
      readonly hot?: Tensor;
    };

/** The words of a string tensor, as a list or a frame of one column. They need not be distinct. */
export type Dictionary =
  | { readonly kind: 'known'; readonly words: readonly string[] }
  /** `codes` is the store, if there is one, whose cells name each row of the frame in turn. */
  | { readonly kind: 'frame'; readonly variable: Variable; readonly codes?: Store };

export interface Tensor {
  readonly kind: 'tensor';
  readonly type: ElementType;
  readonly dims: readonly Dim[];
  readonly store: Store;
  /** Whether the doubles are sure to be values of `type`. Float arithmetic is not rounded until something needs it. */
  readonly exact: boolean;
  /** For strings, whose cells are positions in it, from 0. They thus move as numbers do. */
  readonly dictionary?: Dictionary;
}

/** Constants of up to this many cells are written into the script, and as many DML scalars may stand for a tensor. */
export const FEW_CELLS = 32;
/** Folding never makes a constant larger than this, unless an operand already is. */
export const MOST_FOLDED_CELLS = 1 << 22;
const MOST_EAGER_CELLS = 4096;

export function isFloat(type: ElementType): boolean {
  return elementTypes[type].kind === 'float';
}

export function sizeOf(x: Tensor): Dim {
  return D.product(x.dims);
}

export function tensor(type: ElementType, dims: readonly Dim[], store: Store): Tensor {
  return { kind: 'tensor', type, dims, store, exact: !isFloat(type) };
}

/** Cells that come from `compute`. Large ones wait until the weights are written, which `inspect` never does. */
export function knownStore(count: number, compute: () => ArrayLike<number>, name?: string): Store {
  let cells = count <= MOST_EAGER_CELLS ? compute() : undefined;
  return { kind: 'known', cells: () => (cells ??= compute()), name };
}

export function constant(type: ElementType, dims: readonly number[], cells: ArrayLike<number>, name?: string): Tensor {
  return tensor(type, dims, { kind: 'known', cells: () => cells, name });
}

export function full(type: ElementType, dims: readonly Dim[], value: number | Variable): Tensor {
  if (dims.some((dim) => D.isKnown(dim) && dim < 0)) throw new ShapeError('a size of its result would be negative');
  return tensor(type, dims, { kind: 'filled', value });
}

export function storeOfDims(cells: readonly Dim[]): Store {
  return D.allKnown(cells) ? { kind: 'known', cells: () => cells } : { kind: 'symbolic', cells };
}

/** An int64 vector, such as a shape. */
export function vectorOf(cells: readonly Dim[]): Tensor {
  return tensor('int64', [cells.length], storeOfDims(cells));
}

/** A tensor of rank 0. */
export function scalarOf(value: Dim, type: ElementType = 'int64'): Tensor {
  return tensor(type, [], storeOfDims([value]));
}

/** A DML matrix that holds the axes before `split` in its rows and the others in its columns. */
export function fromMatrix(type: ElementType, dims: readonly Dim[], variable: Variable, split: number): Tensor {
  const [rows, cols] = [dims.slice(0, split), dims.slice(split)].map(D.product);
  return tensor(type, dims, { kind: 'matrix', variable, rows, cols });
}

/** The cells, if they are known now. */
export function knownCells(x: Tensor): ArrayLike<number> | undefined {
  const { store } = x;
  if (store.kind === 'known') return store.cells();
  const count = sizeOf(x);
  if (count === 0) return [];
  if (store.kind !== 'filled' || typeof store.value !== 'number') return undefined;
  return D.isKnown(count) && count <= FEW_CELLS ? new Float64Array(count).fill(store.value) : undefined;
}

/** Whether `knownCells` gives them. It decodes no weights. */
export function isKnown(x: Tensor): boolean {
  return x.store.kind === 'known' || knownCells(x) !== undefined;
}

/** Whether the script computes the cells as doubles. If not, they are constants, DML integers or an input as it came. */
export function isComputed({ store }: Tensor): boolean {
  const holder = store.kind === 'matrix' ? store.variable : store.kind === 'filled' ? store.value : undefined;
  return typeof holder === 'object' && !holder.isGiven;
}

/** The cells of a small tensor that is known now or made of DML integers. */
export function symbolicCells(x: Tensor): readonly Dim[] | undefined {
  if (x.store.kind === 'symbolic') return x.store.cells;
  const count = sizeOf(x);
  const cells = D.isKnown(count) && count <= FEW_CELLS ? knownCells(x) : undefined;
  return cells && Array.from(cells);
}

/** The same cells under another type's name. */
export function retype(x: Tensor, type: ElementType): Tensor {
  return type === x.type ? x : tensor(type, x.dims, x.store);
}

/** Names the matrix that holds a step of a long operator, unless it has a name. `name` never comes from a model. */
export function named(x: Tensor, name: string): Tensor {
  if (x.store.kind === 'matrix') x.store.variable.hint ??= name;
  return x;
}
