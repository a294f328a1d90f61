/** The planner's first step: each column on its own, and one-hot blocks, as codes and tuples. */
import { slice } from '../matrix/indexing.ts';
import { consume, sparseMatrix, toDense, type Matrix } from '../matrix/matrix.ts';
import { transpose } from '../matrix/reorganize.ts';
import { blankColumns, type Coded } from './coded.ts';
import { counting } from './codes.ts';
import { numberValues } from './distinct.ts';
import { mapStrips } from './split-sparse.ts';
import { denseTuples, hasNegativeZero, isBlank, pickTuples, storedValues } from './tuples.ts';

/** A dense matrix is turned a band of columns at a time, so that each cache line is read about once. */
const BAND_CELLS = 2 ** 22;
/** Numbering stops at this share of distinct values, beyond which a dictionary saves nothing. */
const DISTINCT_SHARE = 0.5;
const ALWAYS_NUMBERED = 256;
const GLANCED_ROWS = 32;

function codeValues(height: number, col: number, values: Float64Array, rows?: Int32Array): Coded {
  const columns = Int32Array.of(col);
  if (values.length === 0) return blankColumns(height, columns);
  const all = denseTuples(values.length, 1, values);
  const each = (): Int32Array => counting(values.length);
  const limit = Math.max(DISTINCT_SHARE * values.length, ALWAYS_NUMBERED);
  const { codes, firsts } = numberValues(values, limit) ?? { codes: each(), firsts: each() };
  return { height, columns, tuples: pickTuples(all, firsts), codes, rows };
}

function diagonal(values: Float64Array): Matrix {
  const { length } = values;
  return sparseMatrix(length, length, counting(length + 1), counting(length), values);
}

/** Each column, or each one-hot block of a sparse matrix, listing the rows that are not +0 unless most are. */
export function codeColumns(matrix: Matrix): Coded[] {
  const { rows: height, cols } = matrix;
  if (matrix.kind === 'sparse') {
    return mapStrips(matrix, (strip) => {
      if (strip.kind === 'column') return codeValues(height, strip.first, strip.values, strip.rows);
      const { first, levels, codes, rows } = strip;
      return { height, columns: counting(levels.length, first), tuples: diagonal(levels), codes, rows };
    });
  }
  const coded: Coded[] = [];
  const [rows, values] = [new Int32Array(height), new Float64Array(height)];
  const width = Math.ceil(BAND_CELLS / height);
  for (let first = 0; first < cols; first += width) {
    const band = consume(slice(matrix, 0, height, first, Math.min(first + width, cols)), transpose);
    consume(consume(band, toDense), ({ cells }) => {
      for (let at = 0; at < cells.length; at += height) {
        const column = cells.subarray(at, at + height);
        if (isMostlyVaried(column)) {
          coded.push(codeValues(height, coded.length, column));
          continue;
        }
        const count = listValues(column, rows, values);
        const listed = count < height ? rows.slice(0, count) : undefined;
        coded.push(codeValues(height, coded.length, values.subarray(0, count), listed));
      }
    });
  }
  return coded;
}

/** Whether a glance shows few zeros and two other values. Listing the rows of such a column would gain nothing. */
function isMostlyVaried(column: Float64Array): boolean {
  if (column.length < GLANCED_ROWS ** 2) return false;
  const step = Math.floor(column.length / GLANCED_ROWS);
  const seen = Array.from({ length: GLANCED_ROWS }, (_, i) => column[i * step]).filter((value) => !isBlank(value));
  return seen.length >= 0.75 * GLANCED_ROWS && new Set(seen).size > 1;
}

function listValues(column: Float64Array, rows: Int32Array, values: Float64Array): number {
  let count = 0;
  for (let row = 0; row < column.length; row++) {
    if (isBlank(column[row])) continue;
    rows[count] = row;
    values[count++] = column[row];
  }
  return count;
}

type Indicator = Coded & { readonly rows: Int32Array };

function isIndicator(coded: Coded): coded is Indicator {
  const { rows, tuples } = coded;
  return rows !== undefined && rows.length > 0 && tuples.rows === 1 && tuples.cols === 1 && !hasNegativeZero(tuples);
}

/** One code for each column of a block in which no row has two values. `owners` has that code + 1 for each row. */
function joinBlock(block: readonly Indicator[], owners: Int32Array): Coded {
  const rows = new Int32Array(block.reduce((sum, column) => sum + column.rows.length, 0));
  if (rows.length * Math.log2(rows.length) > owners.length) {
    for (let row = 0, i = 0; i < rows.length; row++) if (owners[row] !== 0) rows[i++] = row;
  } else {
    block.reduce((at, column) => (rows.set(column.rows, at), at + column.rows.length), 0);
    rows.sort();
  }
  const codes = new Int32Array(rows.length);
  for (let i = 0; i < rows.length; i++) {
    codes[i] = owners[rows[i]] - 1;
    owners[rows[i]] = 0;
  }
  const tuples = diagonal(Float64Array.from(block, (column) => storedValues(column.tuples)[0]));
  return { height: owners.length, columns: Int32Array.from(block, ({ columns }) => columns[0]), tuples, codes, rows };
}

/** Joins neighbouring columns of one value each that never meet in a row, in one pass however many there are. */
export function joinOneHot(columns: readonly Coded[], height: number): Coded[] {
  const joined: Coded[] = [];
  const owners = new Int32Array(height);
  let block: Indicator[] = [];
  const endBlock = (): void => {
    if (block.length > 0) joined.push(joinBlock(block, owners));
    block = [];
  };
  for (const column of columns) {
    if (!isIndicator(column)) {
      joined.push(column);
      continue;
    }
    const { rows } = column;
    let free = 0;
    while (free < rows.length && owners[rows[free]] === 0) free++;
    if (free < rows.length) endBlock();
    block.push(column);
    for (let i = 0; i < rows.length; i++) owners[rows[i]] = block.length;
  }
  endBlock();
  return joined;
}
