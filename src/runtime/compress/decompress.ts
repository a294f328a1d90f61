import {
  allocateDense,
  consume,
  filledDense,
  sparseMatrix,
  withZeros,
  type DenseMatrix,
  type Matrix,
  type SparseMatrix,
} from '../matrix/matrix.ts';
import { transpose } from '../matrix/reorganize.ts';
import { selectRows } from '../matrix/select.ts';
import { accumulateStarts, toSparse, transposeSparse } from '../matrix/sparse.ts';
import { open, type Coded } from './coded.ts';
import { concatenate } from './codes.ts';
import { oncePer, type CompressedMatrix } from './compressed.ts';
import { unpackDictionary, type Dictionary } from './dictionary.ts';
import { countCodes } from './row-map.ts';

/** A block has about this many values, and no fewer rows than make it worth opening every group. */
const BLOCK_VALUES = 2 ** 19;
const FEWEST_BLOCK_ROWS = 256;

/** In an overlapping matrix, an upper bound. */
export function nonZeroCount({ rows, groups }: CompressedMatrix): number {
  const rowStartsOf = oncePer((dictionary: Dictionary) => toSparse(unpackDictionary(dictionary)).rowStarts);
  let total = 0;
  for (const { map, dictionary } of groups) {
    const starts = rowStartsOf(dictionary);
    const counts = countCodes(map, rows, dictionary.size);
    for (let code = 0; code < counts.length; code++) total += counts[code] * (starts[code + 1] - starts[code]);
  }
  return total;
}

/** Writes or adds a group's rows to cells that are `stride` wide. */
function paint({ columns, tuples, codes, rows }: Coded, out: Float64Array, stride: number, adds: boolean): void {
  const width = columns.length;
  if (tuples.kind === 'sparse') {
    const { rowStarts, columns: places, values } = tuples;
    for (let i = 0; i < codes.length; i++) {
      const origin = (rows ? rows[i] : i) * stride;
      for (let p = rowStarts[codes[i]], end = rowStarts[codes[i] + 1]; p < end; p++) {
        const at = origin + columns[places[p]];
        out[at] = adds ? out[at] + values[p] : values[p];
      }
    }
    return;
  }
  const { cells } = tuples;
  for (let i = 0; i < codes.length; i++) {
    const origin = (rows ? rows[i] : i) * stride;
    const from = codes[i] * width;
    if (adds) for (let j = 0; j < width; j++) out[origin + columns[j]] += cells[from + j];
    else for (let j = 0; j < width; j++) out[origin + columns[j]] = cells[from + j];
  }
}

export function denseRows(matrix: CompressedMatrix, start: number, end: number): DenseMatrix {
  const { cols, groups, overlapping } = matrix;
  if (groups.length === 1 && groups[0].columns.kind === 'range') {
    const { tuples, codes, rows } = open(groups[0], start, end);
    if (tuples.kind === 'dense' && !rows && cols > 1) return lookUpRows(tuples, codes);
  }
  const result = filledDense(end - start, cols, 0);
  const step = Math.max(FEWEST_BLOCK_ROWS, 4 * groups.length, Math.ceil(BLOCK_VALUES / cols));
  for (let first = start; first < end; first += step) {
    const out = result.cells.subarray((first - start) * cols);
    for (const group of groups) paint(open(group, first, Math.min(first + step, end)), out, cols, overlapping);
  }
  return result;
}

/** The kernels copy whole rows faster than `paint`, once the tuples are in their memory. */
function lookUpRows(tuples: DenseMatrix, codes: Int32Array): DenseMatrix {
  return consume(allocateDense(tuples.rows, tuples.cols), (pooled) => {
    pooled.cells.set(tuples.cells);
    return selectRows(pooled, codes) as DenseMatrix;
  });
}

function sparseRows(matrix: CompressedMatrix, start: number, end: number): SparseMatrix {
  const parts = matrix.groups.map((group) => open(group, start, end));
  const tuplesOf = parts.map(({ tuples }) => toSparse(tuples));
  const starts = new Int32Array(end - start + 1);
  parts.forEach(({ codes, rows }, k) => {
    const { rowStarts } = tuplesOf[k];
    for (let i = 0; i < codes.length; i++) {
      starts[(rows ? rows[i] : i) + 1] += rowStarts[codes[i] + 1] - rowStarts[codes[i]];
    }
  });
  accumulateStarts(starts);
  const next = starts.slice();
  const total = starts[end - start];
  const result = sparseMatrix(end - start, matrix.cols, starts, new Int32Array(total), new Float64Array(total));
  parts.forEach(({ columns, codes, rows }, k) => {
    const { rowStarts, columns: places, values } = tuplesOf[k];
    for (let i = 0; i < codes.length; i++) {
      const row = rows ? rows[i] : i;
      let at = next[row];
      for (let p = rowStarts[codes[i]], stop = rowStarts[codes[i] + 1]; p < stop; p++, at++) {
        result.columns[at] = columns[places[p]];
        result.values[at] = values[p];
      }
      next[row] = at;
    }
  });
  const inOrder = concatenate(parts.map(({ columns }) => columns)).every((col, i) => col === i);
  return inOrder ? result : withSortedRows(result);
}

/** Insertion sorts a row of this many entries faster than two transposes do. */
const SHORT_ROW = 48;

function withSortedRows(matrix: SparseMatrix): SparseMatrix {
  const { rows, rowStarts, columns, values } = matrix;
  for (let row = 0; row < rows; row++) {
    const start = rowStarts[row];
    const end = rowStarts[row + 1];
    if (end - start > SHORT_ROW) return transposeSparse(transposeSparse(matrix));
    for (let p = start + 1; p < end; p++) {
      const col = columns[p];
      const value = values[p];
      let at = p;
      for (; at > start && columns[at - 1] > col; at--) {
        columns[at] = columns[at - 1];
        values[at] = values[at - 1];
      }
      columns[at] = col;
      values[at] = value;
    }
  }
  return matrix;
}

function decompressesSparse({ sparse, overlapping }: CompressedMatrix): boolean {
  return sparse && !overlapping;
}

export function plainRows(matrix: CompressedMatrix, start: number, end: number): Matrix {
  return decompressesSparse(matrix) ? sparseRows(matrix, start, end) : denseRows(matrix, start, end);
}

/** Visits the matrix in ranges of rows whose plain form is small. */
export function inBlocks(matrix: CompressedMatrix, visit: (start: number, end: number) => void, dense = false): void {
  const { rows, cols } = matrix;
  const perRow = decompressesSparse(matrix) && !dense ? Math.max(nonZeroCount(matrix) / rows, 8) : cols;
  const step = Math.max(FEWEST_BLOCK_ROWS, Math.ceil((4 * BLOCK_VALUES) / perRow));
  for (let start = 0; start < rows; start += step) visit(start, Math.min(start + step, rows));
}

export function decompress(matrix: CompressedMatrix): Matrix {
  const { rows, source } = matrix;
  if (source) return consume(decompress(source), transpose);
  return decompressesSparse(matrix) ? withZeros(allSparseRows(matrix), matrix.zeros) : denseRows(matrix, 0, rows);
}

function allSparseRows(matrix: CompressedMatrix): SparseMatrix {
  const { rows, cols } = matrix;
  const total = nonZeroCount(matrix);
  if (total <= 4 * BLOCK_VALUES) return sparseRows(matrix, 0, rows);
  const result = sparseMatrix(rows, cols, new Int32Array(rows + 1), new Int32Array(total), new Float64Array(total));
  inBlocks(matrix, (start, end) => {
    const { rowStarts, columns, values } = sparseRows(matrix, start, end);
    const at = result.rowStarts[start];
    result.columns.set(columns, at);
    result.values.set(values, at);
    for (let row = start; row < end; row++) result.rowStarts[row + 1] = at + rowStarts[row - start + 1];
  });
  return result;
}
