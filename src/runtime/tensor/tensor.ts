import { ScriptError } from '../../errors.ts';
import { defaultName, type Column } from '../../formats/column.ts';
import { arrayOf, claimArray } from '../../memory.ts';
import { cellOfScalar, scalarOfCell, typeOfScalar } from '../frame/convert.ts';
import { frameOf, type Frame } from '../frame/frame.ts';
import { product } from '../matrix/grid.ts';
import { fromCells, type Matrix } from '../matrix/matrix.ts';
import { asNumber } from '../scalars.ts';
import type { Scalar } from '../values.ts';

/**
 * Two or more axes of scalars, the last running fastest. A column is all the cells with one index on the second axis,
 * and has one type. Only the holder of its sole reference may change it.
 */
export interface Tensor {
  readonly kind: 'tensor';
  readonly dims: readonly number[];
  /** The first two of `dims`. */
  readonly rows: number;
  readonly cols: number;
  readonly cells: readonly Scalar[];
  references: number;
}

/** V8's arrays end a little beyond this. */
const MOST_CELLS = 10 ** 8;

/** `cell` is given each row-major position. A single dimension makes a column. */
export function tensorOf(given: readonly number[], cell: (position: number) => Scalar): Tensor {
  const dims = given.length === 1 ? [given[0], 1] : given;
  claimArray(dims.length, 64);
  const count = product(dims);
  if (dims.length === 0 || dims.some((dim) => !Number.isInteger(dim) || dim < 1) || count > MOST_CELLS) {
    throw new ScriptError(
      `a tensor cannot be [${dims.join(', ')}]: its sizes are whole, above 0, and at most ${MOST_CELLS} cells in all`,
    );
  }
  const cells = arrayOf(count, cell);
  return { kind: 'tensor', dims, rows: dims[0], cols: dims[1], cells, references: 1 };
}

/** From a row-major position in `dims` to the sum of its indexes, each times its stride. */
export function positionWith(dims: readonly number[], strides: readonly number[]): (position: number) => number {
  return (position) => {
    let result = 0;
    for (let axis = dims.length - 1, rest = position; axis >= 0; rest = Math.floor(rest / dims[axis--])) {
      result += (rest % dims[axis]) * strides[axis];
    }
    return result;
  };
}

/** Each column of the frame fills one of the tensor. */
export function tensorOfFrame({ rows, cols, columns }: Frame, dims: readonly number[]): Tensor {
  if ((dims[1] ?? 1) !== cols || product(dims) !== rows * cols) {
    throw new ScriptError(
      `a ${rows} x ${cols} frame fills a tensor of ${rows * cols} cells whose second size is ${cols}, not [${dims.join(', ')}]`,
    );
  }
  const depth = product(dims.slice(2));
  return tensorOf(dims, (at) =>
    scalarOfCell(columns[Math.floor(at / depth) % cols], Math.floor(at / (depth * cols)) * depth + (at % depth)),
  );
}

export function frameOfTensor({ dims, cols, cells }: Tensor): Frame {
  const depth = product(dims.slice(2));
  const rows = cells.length / cols;
  const columns = Array.from({ length: cols }, (_, col): Column => {
    const type = typeOfScalar(cells[col * depth]);
    const cellAt = (row: number): Scalar => cells[(Math.floor(row / depth) * cols + col) * depth + (row % depth)];
    return {
      name: defaultName(col),
      type,
      values: arrayOf(rows, (row) => cellOfScalar(cellAt(row), type)),
    };
  });
  return frameOf(rows, columns);
}

/** The first axis by all the others. */
export function matrixOfTensor({ rows, cells }: Tensor): Matrix {
  return fromCells(
    rows,
    cells.length / rows,
    Float64Array.from(cells, (cell) => asNumber(cell, 'each cell of the tensor')),
  );
}
