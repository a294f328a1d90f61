import type { DenseMatrix, Matrix, SparseMatrix } from '../matrix/matrix.ts';
import { SparseBuilder } from '../matrix/sparse.ts';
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
