/** Cells seen as a grid with any number of axes. */
import { gatherCells } from '../kernels/copy.ts';
import { gatherFloats } from '../kernels/native/copy.ts';
import { checkShape, computeDense, denseOver, narrowOf, withDense, type DenseMatrix, type Matrix } from './matrix.ts';

export function product(sizes: readonly number[]): number {
  return sizes.reduce((total, size) => total * size, 1);
}

/** How far apart neighbours along each axis are in row-major order. */
export function pitchesOf(sizes: readonly number[]): number[] {
  return sizes.map((_, axis) => product(sizes.slice(axis + 1)));
}

/** The offset of each point of a grid, in row-major order. */
export function gridOffsets(sizes: readonly number[], pitches: readonly number[], origin: number = 0): Int32Array {
  let offsets = Int32Array.of(origin);
  sizes.forEach((size, axis) => {
    const finer = new Int32Array(offsets.length * size);
    const pitch = pitches[axis];
    for (let i = 0; i < offsets.length; i++) {
      for (let j = 0; j < size; j++) finer[i * size + j] = offsets[i] + j * pitch;
    }
    offsets = finer;
  });
  return offsets;
}

/** The cells at the points of a grid laid over a matrix, with the grid's last axis in the columns. No size is 0. */
export function takeGrid(matrix: Matrix, sizes: readonly number[], pitches: readonly number[]): DenseMatrix {
  const cells = product(sizes);
  // Cut near the square root, so that both tables are short.
  let split = sizes.length - 1;
  while (split > 0 && product(sizes.slice(split - 1)) ** 2 <= 16 * cells) split--;
  const rows = gridOffsets(sizes.slice(0, split), pitches);
  const cols = gridOffsets(sizes.slice(split), pitches.slice(split));
  return withDense(matrix, (dense) => takeCells(dense, rows, cols, sizes[sizes.length - 1]));
}

/** The cells at `rows[i] + cols[j]`, in rows of `width`. */
export function takeCells(matrix: DenseMatrix, rows: Int32Array, cols: Int32Array, width: number): DenseMatrix {
  const height = width === cols.length ? rows.length : (rows.length * cols.length) / width;
  checkShape(height, width);
  const narrow = narrowOf(matrix);
  if (narrow && height * width > 0) return denseOver(height, width, gatherFloats(narrow, rows, cols));
  return computeDense(height, width, (result) => gatherCells(matrix.storage, result, rows, cols));
}
