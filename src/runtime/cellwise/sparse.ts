import {
  allocateDense,
  consume,
  fromCells,
  release,
  sparseMatrix,
  toCells,
  type DenseMatrix,
  type Matrix,
  type SparseMatrix,
} from '../matrix/matrix.ts';
import { compact, SparseBuilder } from '../matrix/sparse.ts';
import { denseChain, runDense } from './dense.ts';
import { functionOf, type CellOperation } from './operations.ts';

type Operand = number | DenseMatrix | SparseMatrix;

function isSparse(operand: Operand): operand is SparseMatrix {
  return typeof operand !== 'number' && operand.kind === 'sparse';
}

/** Whether the result is 0 wherever all sparse operands are. It tries the real values, since 0 * NaN is not 0. */
function keepsZeros(operation: CellOperation, operands: readonly Operand[]): boolean {
  const apply = functionOf(operation);
  const probe = operands.map((operand) => (typeof operand === 'number' ? operand : 0));
  const dense = operands.filter((operand) => typeof operand !== 'number' && operand.kind === 'dense');
  if (dense.length === 0) return apply(...probe) === 0;
  if (dense.length > 1) return false;
  const position = operands.indexOf(dense[0]);
  return dense[0].cells.every((cell) => {
    probe[position] = cell;
    return apply(probe[0], probe[1], probe[2]) === 0;
  });
}

/** An operand's cells at the entries of `pattern`, as a column. */
function atEntries(
  operand: DenseMatrix | SparseMatrix,
  { rows, rowStarts, columns, values }: SparseMatrix,
): DenseMatrix {
  if (operand.kind === 'sparse') return fromCells(values.length, 1, values);
  const result = allocateDense(values.length, 1);
  const [source, target] = [operand.cells, result.cells];
  const [down, across] = [operand.rows === 1 ? 0 : operand.cols, operand.cols === 1 ? 0 : 1];
  for (let row = 0, p = 0; row < rows; row++) {
    for (const end = rowStarts[row + 1]; p < end; p++) target[p] = source[row * down + columns[p] * across];
  }
  return result;
}

/** With one sparse operand, the work is a dense operation on its entries, and the result mostly has their places. */
function mapEntries(operation: CellOperation, operands: readonly Operand[], pattern: SparseMatrix): Matrix {
  const { rows, cols, rowStarts, columns } = pattern;
  const count = pattern.values.length;
  const leaves = operands.map((operand) => (typeof operand === 'number' ? operand : atEntries(operand, pattern)));
  const chain = denseChain([{ operation, inputs: leaves.map((_, i) => i) }], leaves, count, 1);
  const values = consume(runDense(chain, leaves, count, 1), toCells);
  for (const leaf of leaves) if (typeof leaf !== 'number') release(leaf);
  if (!values.includes(0)) return compact(sparseMatrix(rows, cols, rowStarts, columns, values));
  const builder = new SparseBuilder(rows, cols, count);
  for (let row = 0, p = 0; row < rows; row++) {
    for (const end = rowStarts[row + 1]; p < end; p++) builder.add(columns[p], values[p]);
    builder.endRow();
  }
  return builder.finish();
}

/**
 * Applies an operation only where a sparse operand has an entry, or gives undefined if the other cells would not all
 * be 0. Sparse operands have the result's shape; a dense one may be a row or a column.
 */
export function runSparse(
  operation: CellOperation,
  operands: readonly Operand[],
  rows: number,
  cols: number,
): Matrix | undefined {
  if (!keepsZeros(operation, operands)) return undefined;
  const [pattern, ...others] = operands.filter(isSparse);
  if (others.length === 0) return mapEntries(operation, operands, pattern);
  const apply = functionOf(operation);
  const builder = new SparseBuilder(rows, cols);
  const sparse = operands.map((operand) => (isSparse(operand) ? operand : undefined));
  // The next entry of each sparse operand: rows are merged as sorted lists are.
  const cursors = operands.map(() => 0);
  const cell = new Float64Array(3);
  for (let row = 0; row < rows; row++) {
    for (;;) {
      let col = cols;
      for (let k = 0; k < sparse.length; k++) {
        const matrix = sparse[k];
        if (matrix && cursors[k] < matrix.rowStarts[row + 1]) col = Math.min(col, matrix.columns[cursors[k]]);
      }
      if (col === cols) break;
      for (let k = 0; k < operands.length; k++) {
        const operand = operands[k];
        if (typeof operand === 'number') {
          cell[k] = operand;
        } else if (operand.kind === 'dense') {
          cell[k] = operand.cells[(operand.rows === 1 ? 0 : row) * operand.cols + (operand.cols === 1 ? 0 : col)];
        } else {
          const stored = cursors[k] < operand.rowStarts[row + 1] && operand.columns[cursors[k]] === col;
          cell[k] = stored ? operand.values[cursors[k]++] : 0;
        }
      }
      builder.add(col, apply(cell[0], cell[1], cell[2]));
    }
    builder.endRow();
  }
  return builder.finish();
}
