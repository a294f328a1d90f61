import { checkShape, filledDense, type Matrix } from '../matrix/matrix.ts';
import { prefersSparse, SparseBuilder } from '../matrix/sparse.ts';

/** `width` columns with a 1 in the column that a row's code names, from 1. The code 0 leaves the row all zeros. */
interface OneHotColumns {
  readonly codes: Int32Array;
  readonly width: number;
}

export type EncodedPart = Float64Array | OneHotColumns;

/** The matrix that has the parts side by side. */
export function assembleEncoded(rows: number, parts: readonly EncodedPart[]): Matrix {
  const starts = [0];
  for (const part of parts) starts.push(starts.at(-1)! + (part instanceof Float64Array ? 1 : part.width));
  const cols = starts.at(-1)!;
  checkShape(rows, cols);
  if (prefersSparse(rows, cols, rows * parts.length)) {
    const builder = new SparseBuilder(rows, cols, rows * parts.length);
    for (let row = 0; row < rows; row++) {
      for (let k = 0; k < parts.length; k++) {
        const part = parts[k];
        if (part instanceof Float64Array) builder.add(starts[k], part[row]);
        else if (part.codes[row] > 0) builder.add(starts[k] + part.codes[row] - 1, 1);
      }
      builder.endRow();
    }
    return builder.finishSparse();
  }
  const result = filledDense(rows, cols, 0);
  const { cells } = result;
  parts.forEach((part, k) => {
    for (let row = 0, at = starts[k]; row < rows; row++, at += cols) {
      if (part instanceof Float64Array) cells[at] = part[row];
      else if (part.codes[row] > 0) cells[at + part.codes[row] - 1] = 1;
    }
  });
  return result;
}
