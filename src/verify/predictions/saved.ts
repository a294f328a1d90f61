// Predictions as a user saved them, before it is known which outputs they are for.
import { InputError } from '../../errors.ts';
import { elementTypes } from '../../onnx/element-types.ts';
import type { TensorValue } from '../../onnx/graph.ts';
import { elementCount, tensorOf } from '../../onnx/tensor-data.ts';

export type Cell = number | bigint | string;

export interface SavedArray {
  /** Its key, or its column's name. */
  readonly name?: string;
  readonly dims: readonly number[];
  /** Row-major. Text that spells a number is that number. */
  readonly cells: ArrayLike<Cell>;
  /** Where the file has text: the cells as they are spelled, which matters for a label such as 007. */
  readonly texts?: readonly string[];
  /** The classes that its columns are for, where it is a list of records. */
  readonly keys?: readonly string[];
}

export interface Contents {
  /** The columns of a table, several of which may make one output, or arrays that each are one. */
  readonly form: 'columns' | 'arrays';
  /** `heights` are the numbers of rows that would fit an output, and `words` the model's labels. */
  readonly arrays: (heights: ReadonlySet<number>, words: ReadonlySet<string>) => readonly SavedArray[];
}

export interface Predictions extends Contents {
  /** The file, as the report names it. */
  readonly source: string;
  /** The output that the user said it is for. */
  readonly output?: string;
}

/** Columns of one height, side by side. */
export function joinColumns(columns: readonly SavedArray[]): SavedArray {
  if (columns.length === 1) return columns[0];
  const [height, width] = [columns[0].cells.length, columns.length];
  const joined = <T>(cellsOf: (column: SavedArray) => ArrayLike<T>): T[] =>
    Array.from({ length: height * width }, (_, i) => cellsOf(columns[i % width])[Math.floor(i / width)]);
  const texts = columns.every((column) => column.texts) ? joined((column) => column.texts!) : undefined;
  return { dims: [height, width], cells: joined((column) => column.cells), texts };
}

/** Axes of size 1 do not count, and a table or a flat list has the cells in order. */
export function fitsShape({ dims }: SavedArray, shape: readonly number[]): boolean {
  if (elementCount(dims) !== elementCount(shape)) return false;
  const [ours, theirs] = [dims, shape].map((sizes) => sizes.filter((size) => size !== 1));
  return ours.length <= 1 || ours.join() === theirs.join() || (ours.length === 2 && ours[0] === theirs[0]);
}

/** The place of the first cell that is no value of the type. */
export function firstMisfit({ cells }: SavedArray, { type }: TensorValue): number | undefined {
  const info = elementTypes[type];
  if (info.kind === 'string') return undefined;
  const bound = info.kind === 'int' ? 2 ** (info.bits - Number(info.signed)) : 2;
  const least = info.kind === 'int' && info.signed ? -bound : 0;
  for (let i = 0; i < cells.length; i++) {
    const cell = cells[i];
    if (typeof cell === 'string') return i;
    if (info.kind !== 'float' && !(Number.isInteger(Number(cell)) && cell >= least && cell < bound)) return i;
  }
  return undefined;
}

/** The array with the type and the shape of an output. */
export function tensorLike(saved: SavedArray, output: TensorValue, what: string): TensorValue {
  const { type, dims } = output;
  if (!fitsShape(saved, dims)) {
    throw new InputError(
      `it has [${saved.dims.join(', ')}] values for ${what}, which is [${dims.join(', ')}]; give the inputs that they were predicted from`,
    );
  }
  const misfit = firstMisfit(saved, output);
  if (misfit === undefined) return tensorOf(type, dims, type === 'string' ? (saved.texts ?? saved.cells) : saved.cells);
  const row = Math.floor(misfit / elementCount(saved.dims.slice(1))) + 1;
  const cell = saved.texts?.[misfit] ?? String(saved.cells[misfit]);
  throw new InputError(`row ${row} of its data has ${JSON.stringify(cell)} for ${what}, which is ${type}`);
}
