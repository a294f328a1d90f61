import {
  allocateDense,
  consume,
  entriesOf,
  fromCells,
  release,
  sparseMatrix,
  toCells,
  withZeros,
  type DenseMatrix,
  type Matrix,
  type SparseMatrix,
} from '../matrix/matrix.ts';
import { zeroAt, type SignTable } from '../matrix/sign-table.ts';
import { compact, SparseBuilder } from '../matrix/sparse.ts';
import { denseChain, runDense } from './dense.ts';
import { functionOf, type CellOperation } from './operations.ts';
import { zerosOfResult, type Operand } from './zero-signs.ts';

function isSparse(operand: Operand): operand is SparseMatrix {
  return typeof operand !== 'number' && operand.kind === 'sparse';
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
function mapEntries(
  operation: CellOperation,
  operands: readonly Operand[],
  pattern: SparseMatrix,
  signs: SignTable | undefined,
): Matrix {
  const { rows, cols, rowStarts, columns } = pattern;
  const count = pattern.values.length;
  const leaves = operands.map((operand) => (typeof operand === 'number' ? operand : atEntries(operand, pattern)));
  const chain = denseChain([{ operation, inputs: leaves.map((_, i) => i) }], leaves, count, 1);
  const values = consume(runDense(chain, leaves, count, 1), toCells);
  for (const leaf of leaves) if (typeof leaf !== 'number') release(leaf);
  if (!values.includes(0)) return compact(withZeros(sparseMatrix(rows, cols, rowStarts, columns, values), { signs }));
  const builder = new SparseBuilder(rows, cols, count).signed(signs);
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
  const apply = functionOf(operation);
  const zeros = zerosOfResult(apply, operands);
  if (!zeros) return undefined;
  const [pattern, ...others] = operands.filter(isSparse);
  if (others.every((other) => other === pattern))
    return mapEntries(operation, operands, entriesOf(pattern), zeros.signs);
  const builder = new SparseBuilder(rows, cols).signed(zeros.signs);
  const sparse = operands.map((operand) => (isSparse(operand) ? entriesOf(operand) : undefined));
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
          const { rowStarts, columns, values } = sparse[k]!;
          const stored = cursors[k] < rowStarts[row + 1] && columns[cursors[k]] === col;
          cell[k] = stored ? values[cursors[k]++] : zeroAt(operand.zeros?.signs, row, col);
        }
      }
      builder.add(col, apply(cell[0], cell[1], cell[2]));
    }
    builder.endRow();
  }
  return builder.finish();
}
