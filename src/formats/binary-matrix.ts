/**
 * SystemDS's binary matrices: one record a square block. The key is the block's row and column (longs, from 1), and the
 * value its rows and columns (ints), a byte for the layout, and the cells.
 */
import type { MatrixData } from '../data.ts';
import { InputError } from '../errors.ts';
import { asBuffer, bytesOnDisk } from './files.ts';
import { requiredSize, sizeEntry, type Metadata } from './metadata.ts';
import { damaged, encodeRecords, ints, readRecords, type Cursor } from './sequence-file.ts';
import { CellCollector, nonZeroCount, zeros, type AnyMatrixData, type SparseMatrixData } from './sparse.ts';

export const BLOCK_SIZE = 1000;

const classes = {
  key: 'org.apache.sysds.runtime.matrix.data.MatrixIndexes',
  value: 'org.apache.sysds.runtime.matrix.data.MatrixBlock',
};

const Layout = { empty: 0, ultraSparse: 1, sparse: 2, dense: 3, distinctRows: 4 } as const;

interface Block {
  readonly top: number;
  readonly left: number;
  readonly rows: number;
  readonly cols: number;
}

function blockAt(size: { rows: number; cols: number }, top: number, left: number, side: number): Block {
  return { top, left, rows: Math.min(side, size.rows - top), cols: Math.min(side, size.cols - left) };
}

/** Where the cells that are read go. `setRow` takes a run of cells. */
interface Target {
  set(row: number, col: number, value: number): void;
  setRow(row: number, col: number, values: Float64Array): void;
  finish(): AnyMatrixData;
}

function denseTarget(rows: number, cols: number): Target {
  const matrix = zeros(rows, cols);
  return {
    set: (row, col, value) => void (matrix.cells[row * cols + col] = value),
    setRow: (row, col, values) => matrix.cells.set(values, row * cols + col),
    finish: () => matrix,
  };
}

function sparseTarget(rows: number, cols: number): Target {
  const cells = new CellCollector();
  return {
    set: (row, col, value) => cells.add(row, col, value),
    setRow: (row, col, values) => values.forEach((value, j) => cells.add(row, col + j, value)),
    finish: () => cells.finish(rows, cols),
  };
}

function readDoubles(cursor: Cursor, count: number): Float64Array {
  const bytes = new Uint8Array(cursor.bytes(8 * count));
  asBuffer(bytes).swap64();
  return new Float64Array(bytes.buffer);
}

function readBlock(cursor: Cursor, { top, left, rows, cols }: Block, target: Target): void {
  function readCell(row: number, col: number): void {
    if (row < 0 || row >= rows || col < 0 || col >= cols) throw damaged('a cell lies outside its block');
    target.set(top + row, left + col, cursor.double());
  }

  const layout = cursor.byte();
  if (layout === Layout.dense) {
    const cells = readDoubles(cursor, rows * cols);
    for (let row = 0; row < rows; row++) target.setRow(top + row, left, cells.subarray(row * cols, (row + 1) * cols));
  } else if (layout === Layout.sparse) {
    let unread = rows * cols >= 2 ** 31 ? cursor.long() : cursor.int();
    for (let row = 0; row < rows; row++) {
      for (let count = cursor.int(); count > 0; count--, unread--) readCell(row, cursor.int());
    }
    if (unread !== 0) throw damaged('a block holds another number of cells than it states');
  } else if (layout === Layout.ultraSparse) {
    for (let count = cursor.int(); count > 0; count--) readCell(cursor.int(), cols > 1 ? cursor.int() : 0);
  } else if (layout === Layout.distinctRows) {
    throw new InputError('it holds deduplicated blocks, which only SystemDS reads; write it as csv');
  } else if (layout !== Layout.empty) {
    throw damaged(`a block has the unknown layout ${layout}`);
  }
  cursor.end();
}

export function readBinaryMatrix(file: string, metadata: Metadata): AnyMatrixData {
  const size = requiredSize(metadata);
  const side = sizeEntry(metadata, 'rows_in_block') || BLOCK_SIZE;
  const [down, across] = [Math.ceil(size.rows / side), Math.ceil(size.cols / side)];
  // The bytes on disk decide, so that no stated size makes us allocate much more than the file holds.
  const stored = bytesOnDisk(file);
  const target = (stored >= 4 * size.rows * size.cols ? denseTarget : sparseTarget)(size.rows, size.cols);

  const seen = new Set<number>();
  for (const [key, value] of readRecords(file, classes)) {
    const [i, j] = [key.long() - 1, key.long() - 1];
    key.end();
    const [rows, cols] = [value.int(), value.int()];
    // Even a matrix without cells may have one empty block.
    if (down * across === 0 && value.byte() === Layout.empty) continue;
    const block = blockAt(size, i * side, j * side, side);
    if (i < 0 || i >= down || j < 0 || j >= across || rows !== block.rows || cols !== block.cols) {
      throw new InputError(
        `its block (${i + 1}, ${j + 1}) of ${rows} x ${cols} does not fit the stated size of ${size.rows} x ${size.cols}`,
      );
    }
    if (seen.has(i * across + j)) throw damaged(`block (${i + 1}, ${j + 1}) occurs twice`);
    seen.add(i * across + j);
    readBlock(value, block, target);
  }

  const matrix = target.finish();
  // Empty blocks may be left out. The count of non-zero cells then shows that nothing else is.
  if (seen.size < down * across && nonZeroCount(matrix) !== sizeEntry(metadata, 'nnz')) {
    throw new InputError(`it holds ${seen.size} of ${down * across} blocks: it is cut short, or a part is missing`);
  }
  return matrix;
}

function encodeDenseBlock(matrix: MatrixData, { top, left, rows, cols }: Block, room: Float64Array): Uint8Array[] {
  const [source, cells] = [matrix.narrow ?? matrix.cells, room.subarray(0, rows * cols)];
  for (let row = 0; row < rows; row++) {
    const start = (top + row) * matrix.cols + left;
    cells.set(source.subarray(start, start + cols), row * cols);
  }
  return [Uint8Array.of(Layout.dense), asBuffer(cells).swap64()];
}

/** `next` holds, for each row of the block, its first entry that no block to the left has taken. */
function encodeSparseBlock(matrix: SparseMatrixData, { top, left, rows, cols }: Block, next: Int32Array): Uint8Array[] {
  const { rowStarts, columns, values } = matrix;
  const starts = next.slice();
  let count = 0;
  for (let row = 0; row < rows; row++) {
    for (; next[row] < rowStarts[top + row + 1] && columns[next[row]] < left + cols; next[row]++) {
      if (values[next[row]] !== 0) count++;
    }
  }
  if (count === 0) return [Uint8Array.of(Layout.empty)];
  const ultra = count < rows;
  const bytes = Buffer.alloc(5 + 4 * rows + 12 * count);
  let at = bytes.writeInt32BE(count, bytes.writeInt8(ultra ? Layout.ultraSparse : Layout.sparse));
  for (let row = 0; row < rows; row++) {
    const rowStart = at;
    if (!ultra) at += 4;
    for (let k = starts[row]; k < next[row]; k++) {
      if (values[k] === 0) continue;
      if (ultra) at = bytes.writeInt32BE(row, at);
      if (!ultra || cols > 1) at = bytes.writeInt32BE(columns[k] - left, at);
      at = bytes.writeDoubleBE(values[k], at);
    }
    if (!ultra) bytes.writeInt32BE((at - rowStart - 4) / 12, rowStart);
  }
  return [bytes.subarray(0, at)];
}

function* blockRecords(matrix: AnyMatrixData): Generator<[Uint8Array, Uint8Array[]]> {
  const first = blockAt(matrix, 0, 0, BLOCK_SIZE);
  const room = new Float64Array(matrix.kind === 'sparse' ? 0 : first.rows * first.cols);
  for (let top = 0; top < matrix.rows; top += BLOCK_SIZE) {
    const next = matrix.kind === 'sparse' ? matrix.rowStarts.slice(top, top + BLOCK_SIZE) : new Int32Array();
    for (let left = 0; left < matrix.cols; left += BLOCK_SIZE) {
      const block = blockAt(matrix, top, left, BLOCK_SIZE);
      const cells =
        matrix.kind === 'sparse' ? encodeSparseBlock(matrix, block, next) : encodeDenseBlock(matrix, block, room);
      yield [ints(0, top / BLOCK_SIZE + 1, 0, left / BLOCK_SIZE + 1), [ints(block.rows, block.cols), ...cells]];
    }
  }
}

/** The blocks share one buffer, so each piece must be written before the next is asked for. */
export function encodeBinaryMatrix(matrix: AnyMatrixData): Iterable<Uint8Array> {
  return encodeRecords(classes, blockRecords(matrix));
}
