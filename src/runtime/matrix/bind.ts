import { ScriptError } from '../../errors.ts';
import { copyBlock } from '../kernels/copy.ts';
import { bindFloats } from '../kernels/native/copy.ts';
import { blockAt } from './indexing.ts';
import {
  allocateDense,
  checkShape,
  denseOver,
  describeShape,
  signsOf,
  sparseMatrix,
  withDense,
  type Matrix,
} from './matrix.ts';
import { signsSideBySide, transposeSigns } from './sign-table.ts';
import { prefersSparse, SparseBuilder } from './sparse.ts';

export function cbind(parts: readonly Matrix[]): Matrix {
  const rows = commonSize('cbind', parts, 'rows');
  const cols = parts.reduce((sum, part) => sum + part.cols, 0);
  if (!prefersSparse(rows, cols, storedCells(parts))) return bindDense(parts, rows, cols, 'cols');
  const plain = sideBySide(parts, rows, cols);
  if (plain) return plain;
  const builder = new SparseBuilder(rows, cols, storedCells(parts)).signed(
    signsSideBySide(parts.map((part) => ({ table: signsOf(part), cols: part.cols }))),
  );
  for (let row = 0; row < rows; row++) {
    let shift = 0;
    for (const part of parts) {
      builder.addRow(part, row, shift);
      shift += part.cols;
    }
    builder.endRow();
  }
  return builder.finish();
}

/** Adds the number of a part's entries in each row to `counts`. False if it has a -0, which needs a builder. */
function countEntries(part: Matrix, counts: Int32Array): boolean {
  const { rows, cols } = part;
  if (part.kind === 'sparse') {
    const { rowStarts } = part;
    for (let row = 0; row < rows; row++) counts[row] += rowStarts[row + 1] - rowStarts[row];
    return part.zeros === undefined;
  }
  const { cells } = part;
  for (let row = 0, at = 0; row < rows; row++) {
    for (const end = at + cols; at < end; at++) {
      if (cells[at] !== 0) counts[row]++;
      else if (1 / cells[at] < 0) return false;
    }
  }
  return true;
}

/** Puts each row's entries at its place in `next`, and moves that on. */
function placeEntries(part: Matrix, shift: number, next: Int32Array, columns: Int32Array, values: Float64Array): void {
  const { rows, cols } = part;
  if (part.kind === 'sparse') {
    const { rowStarts, columns: ownColumns, values: ownValues } = part;
    for (let row = 0; row < rows; row++) {
      let to = next[row];
      for (let p = rowStarts[row], end = rowStarts[row + 1]; p < end; p++, to++) {
        columns[to] = ownColumns[p] + shift;
        values[to] = ownValues[p];
      }
      next[row] = to;
    }
    return;
  }
  const { cells } = part;
  for (let row = 0, at = 0; row < rows; row++) {
    let to = next[row];
    for (let col = 0; col < cols; col++, at++) {
      if (cells[at] === 0) continue;
      columns[to] = col + shift;
      values[to++] = cells[at];
    }
    next[row] = to;
  }
}

/** A part at a time, since the parts of an encoder have one entry a row and a call for each would cost ten times that. */
function sideBySide(parts: readonly Matrix[], rows: number, cols: number): Matrix | undefined {
  checkShape(rows, cols);
  const rowStarts = new Int32Array(rows + 1);
  if (!parts.every((part) => countEntries(part, rowStarts.subarray(1)))) return undefined;
  for (let row = 0; row < rows; row++) rowStarts[row + 1] += rowStarts[row];
  const [next, columns, values] = [
    rowStarts.slice(),
    new Int32Array(rowStarts[rows]),
    new Float64Array(rowStarts[rows]),
  ];
  let shift = 0;
  for (const part of parts) {
    placeEntries(part, shift, next, columns, values);
    shift += part.cols;
  }
  return sparseMatrix(rows, cols, rowStarts, columns, values);
}

export function rbind(parts: readonly Matrix[]): Matrix {
  const cols = commonSize('rbind', parts, 'cols');
  const rows = parts.reduce((sum, part) => sum + part.rows, 0);
  if (!prefersSparse(rows, cols, storedCells(parts))) return bindDense(parts, rows, cols, 'rows');
  const turned = signsSideBySide(parts.map((part) => ({ table: transposeSigns(signsOf(part)), cols: part.rows })));
  const builder = new SparseBuilder(rows, cols, storedCells(parts)).signed(transposeSigns(turned));
  for (const part of parts) {
    for (let row = 0; row < part.rows; row++) {
      builder.addRow(part, row);
      builder.endRow();
    }
  }
  return builder.finish();
}

function bindDense(parts: readonly Matrix[], rows: number, cols: number, along: 'rows' | 'cols'): Matrix {
  checkShape(rows, cols);
  const filled = parts.filter((part) => part.rows * part.cols > 0);
  if (filled.every((part) => part.kind === 'dense')) {
    const floats = bindFloats(
      filled.map(({ storage }) => storage),
      along === 'rows' ? 1 : rows,
    );
    if (floats) return denseOver(rows, cols, floats);
  }
  const result = allocateDense(rows, cols);
  let position = 0;
  for (const part of parts) {
    const target = along === 'rows' ? blockAt(result, position, 0) : blockAt(result, 0, position);
    withDense(part, (dense) => copyBlock(blockAt(dense, 0, 0), target, part.rows, part.cols));
    position += part[along];
  }
  return result;
}

function storedCells(parts: readonly Matrix[]): number {
  return parts.reduce((sum, part) => sum + (part.kind === 'dense' ? part.rows * part.cols : part.values.length), 0);
}

function commonSize(name: string, parts: readonly Matrix[], side: 'rows' | 'cols'): number {
  const size = parts.at(0)?.[side] ?? 0;
  const odd = parts.find((part) => part[side] !== size);
  if (odd === undefined) return size;
  const shapes = `${describeShape(parts[0])} and ${describeShape(odd)}`;
  throw new ScriptError(`${name} needs the same number of ${side === 'rows' ? 'rows' : 'columns'}, but got ${shapes}`);
}
