/** One-hot matrices, whose columns are a map over an identity dictionary. */
import type { Matrix } from '../matrix/matrix.ts';
import { close, open } from './coded.ts';
import { counting, lookUp } from './codes.ts';
import { CompressedMatrix, isCompressed, type AnyMatrix, type ColumnGroup } from './compressed.ts';
import { identityDictionary, unpackDictionary } from './dictionary.ts';
import { plan } from './plan.ts';
import { shifted } from './reorganize.ts';
import { denseTuples, isBlank } from './tuples.ts';

/** Columns for `width` categories. A code counts from 1, and 0 makes a row of zeros. */
export interface Categories {
  readonly codes: Int32Array;
  readonly width: number;
}

function hotInPlain(matrix: Matrix): Int32Array | undefined {
  const hot = new Int32Array(matrix.rows);
  if (matrix.kind === 'sparse') {
    const { rowStarts, columns, values } = matrix;
    for (let row = 0; row < hot.length; row++) {
      const at = rowStarts[row];
      if (at === rowStarts[row + 1]) continue;
      if (at + 1 < rowStarts[row + 1] || values[at] !== 1) return undefined;
      hot[row] = columns[at] + 1;
    }
    return hot;
  }
  const { cells, cols } = matrix;
  for (let row = 0, at = 0; row < hot.length; row++) {
    for (let col = 1; col <= cols; col++, at++) {
      if (isBlank(cells[at])) continue;
      if (cells[at] !== 1 || hot[row] !== 0) return undefined;
      hot[row] = col;
    }
  }
  return hot;
}

/** For each row the column of its 1, counted from 1, or 0 if it has none. Undefined if it has anything else. */
export function hotColumns(matrix: AnyMatrix): Int32Array | undefined {
  if (!isCompressed(matrix)) return hotInPlain(matrix);
  if (matrix.groups.length > 1 || matrix.groups[0].columns.kind !== 'range') return undefined;
  const { tuples, codes, rows } = open(matrix.groups[0], 0, matrix.rows);
  const byCode = hotInPlain(tuples);
  if (!byCode || !rows) return byCode && lookUp(byCode, codes);
  const hot = new Int32Array(matrix.rows);
  rows.forEach((row, i) => (hot[row] = byCode[codes[i]]));
  return hot;
}

function oneHotGroup({ codes, width }: Categories, first: number): ColumnGroup {
  // Without a row of zeros no code is spent on one, so that 2 or 256 categories fit in 1 or 8 bits.
  const shift = codes.includes(0) ? 1 : 0;
  const tuples = unpackDictionary(identityDictionary(width + shift, width, shift));
  const own = shift === 1 ? codes : codes.map((code) => code - 1);
  return close({ height: codes.length, columns: counting(width, first), tuples, codes: own });
}

/** Plain columns and one-hot blocks, side by side. The wide matrix is never made. */
export function encodedMatrix(
  rows: number,
  parts: readonly (Float64Array | Categories)[],
  sparse: boolean,
): CompressedMatrix {
  const groups: ColumnGroup[] = [];
  let cols = 0;
  for (const part of parts) {
    if (part instanceof Float64Array) groups.push(...shifted(plan(denseTuples(rows, 1, part)).groups, cols));
    else if (part.width > 0) groups.push(oneHotGroup(part, cols));
    cols += part instanceof Float64Array ? 1 : part.width;
  }
  return new CompressedMatrix(rows, cols, groups, sparse);
}
