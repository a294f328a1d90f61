/** What a matrix costs in memory, and in time for a product with a vector. */
import type { Matrix } from '../matrix/matrix.ts';
import { ENTRY_WORK } from './cocode.ts';
import { skipsUsual } from './coded.ts';
import type { ColumnGroup, CompressedMatrix } from './compressed.ts';
import { nonZeroCount } from './decompress.ts';
import { entryCount } from './dictionary.ts';
import { ARRAY_OVERHEAD, EXCEPTION_WORK, OBJECT_OVERHEAD, RUN_WORK } from './row-map.ts';

/** The memory of a part and of all that it holds, except what is in `counted` already. */
export function bytesOf(part: unknown, counted: Set<object> = new Set()): number {
  if (typeof part !== 'object' || part === null || counted.has(part)) return 0;
  counted.add(part);
  if (ArrayBuffer.isView(part)) return ARRAY_OVERHEAD + part.byteLength;
  return Object.values(part).reduce((sum: number, item) => sum + bytesOf(item, counted), OBJECT_OVERHEAD);
}

export function compressedBytes({ groups }: CompressedMatrix): number {
  return OBJECT_OVERHEAD + 8 * groups.length + bytesOf(groups);
}

export function plainBytes(matrix: Matrix): number {
  return matrix.kind === 'dense' ? 8 * matrix.cells.length : 12 * matrix.values.length + 4 * matrix.rows;
}

/** Work is counted in rows of a dense map. These are a cell and a non-zero in the plain kernels. */
const CELL_WORK = 0.6;
const NON_ZERO_WORK = 1;

export function plainWork(matrix: Matrix): number {
  return matrix.kind === 'dense'
    ? CELL_WORK * matrix.cells.length
    : NON_ZERO_WORK * (matrix.values.length + matrix.rows);
}

/** The same two for the matrix that a compressed one stands for. */
export function costsIfPlain(matrix: CompressedMatrix): { bytes: number; work: number } {
  const { rows, cols, sparse } = matrix;
  if (!sparse) return { bytes: 8 * rows * cols, work: CELL_WORK * rows * cols };
  const nonZeros = nonZeroCount(matrix);
  return { bytes: 12 * nonZeros + 4 * rows, work: NON_ZERO_WORK * (nonZeros + rows) };
}

export function mapWork(group: ColumnGroup, height: number): number {
  const { map } = group;
  if (map.kind === 'runs') return height / 2 + RUN_WORK * map.runs.codes.length;
  if (map.kind !== 'sparse') return height;
  const exceptions = map.lists.reduce((sum, { codes }) => sum + codes.length, 0);
  return EXCEPTION_WORK * exceptions + (skipsUsual(group) ? 0 : height);
}

export function compressedWork({ rows, groups }: CompressedMatrix): number {
  return groups.reduce((sum, group) => sum + mapWork(group, rows) + (ENTRY_WORK * entryCount(group.dictionary)) / 2, 0);
}

/** Roughly how many values of a row the group gives. */
export function entriesPerRow(group: ColumnGroup, height: number): number {
  const { dictionary, map } = group;
  const share = map.kind === 'sparse' ? Math.min(mapWork(group, height) / EXCEPTION_WORK / height, 1) : 1;
  return (share * entryCount(dictionary)) / dictionary.size;
}
