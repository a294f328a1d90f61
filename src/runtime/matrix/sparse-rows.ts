/** Growable sparse rows, for a large sparse matrix that a loop fills by left indexing. */
import { withZeros, type Matrix, type SparseMatrix, type SparseRow } from './matrix.ts';
import { SparseBuilder } from './sparse.ts';

/** A persistent array: a write copies only the path to its entry, so earlier versions stay as they were. */
type Trie = readonly (Trie | SparseMatrix | undefined)[];

const BITS = 4;
/** The shift of the first digit of a 31-bit row number. */
const TOP = 28;
const digit = (row: number, shift: number): number => (row >>> shift) & (2 ** BITS - 1);

function withEntry(trie: Trie | undefined, row: number, entry: SparseMatrix, shift = TOP): Trie {
  const copy = trie?.slice() ?? [];
  const i = digit(row, shift);
  copy[i] = shift === 0 ? entry : withEntry(copy[i] as Trie | undefined, row, entry, shift - BITS);
  return copy;
}

function entryOf(trie: Trie, row: number): SparseMatrix | undefined {
  let node: Trie | undefined = trie;
  for (let shift = TOP; node && shift > 0; shift -= BITS) node = node[digit(row, shift)] as Trie | undefined;
  return node?.[digit(row, 0)] as SparseMatrix | undefined;
}

/** Packing costs a pass over the matrix, and a row held apart costs as much as this many of its steps. */
const ROW_COST = 32;

/**
 * Compressed rows, some of which are replaced by rows of their own (what SystemDS calls MCSR). Indexing reads it as it
 * is; any other operation makes it pack itself, once.
 */
class EditedRows implements SparseMatrix {
  readonly kind = 'sparse';
  readonly rows: number;
  readonly cols: number;
  readonly nonZeros: number;
  base: SparseMatrix;
  edits: Trie;
  editCount: number;

  constructor(base: SparseMatrix, edits: Trie, editCount: number, nonZeros: number) {
    this.rows = base.rows;
    this.cols = base.cols;
    this.nonZeros = nonZeros;
    this.base = base;
    this.edits = edits;
    this.editCount = editCount;
  }

  get rowStarts(): Int32Array {
    return this.packed().rowStarts;
  }

  get columns(): Int32Array {
    return this.packed().columns;
  }

  get values(): Float64Array {
    return this.packed().values;
  }

  locateRow(row: number): SparseRow {
    const own = entryOf(this.edits, row);
    return own ? [own, 0] : [this.base, row];
  }

  packed(): SparseMatrix {
    if (this.editCount === 0) return this.base;
    const builder = new SparseBuilder(this.rows, this.cols, this.nonZeros);
    for (let row = 0; row < this.rows; row++) {
      builder.addRow(...this.locateRow(row));
      builder.endRow();
    }
    [this.base, this.edits, this.editCount] = [builder.finishSparse(), [], 0];
    return this.base;
  }
}

export function storedCells(matrix: SparseMatrix): number {
  return matrix instanceof EditedRows ? matrix.nonZeros : matrix.values.length;
}

/** `target` with the cells from a corner on replaced by `source`. Only the rows that change cost time, and -0 becomes 0. */
export function spliceRows(target: SparseMatrix, source: Matrix, top: number, left: number): SparseMatrix {
  const { rows, cols } = target;
  const current =
    target instanceof EditedRows ? target : new EditedRows(withZeros(target, undefined), [], 0, target.values.length);
  const splice = (builder: SparseBuilder, row: number): void => {
    const [holder, position] = current.locateRow(row);
    builder.addRow(holder, position, 0, 0, left);
    builder.addRow(source, row - top, left);
    builder.addRow(holder, position, 0, left + source.cols);
  };
  if ((current.editCount + source.rows) * ROW_COST > rows + current.nonZeros) {
    const builder = new SparseBuilder(rows, cols, current.nonZeros);
    for (let row = 0; row < rows; row++) {
      if (row >= top && row < top + source.rows) splice(builder, row);
      else builder.addRow(...current.locateRow(row));
      builder.endRow();
    }
    return builder.finishSparse();
  }
  let { edits, nonZeros } = current;
  for (let row = top; row < top + source.rows; row++) {
    const [{ rowStarts }, position] = current.locateRow(row);
    const before = rowStarts[position + 1] - rowStarts[position];
    const builder = new SparseBuilder(1, cols, before + 1);
    splice(builder, row);
    const entry = builder.finishSparse();
    edits = withEntry(edits, row, entry);
    nonZeros += entry.values.length - before;
  }
  return new EditedRows(current.base, edits, current.editCount + source.rows, nonZeros);
}
