/** A sparse matrix taken apart into columns, in two passes over its entries. One-hot blocks stay whole. */
import { heap } from '../kernels/heap.ts';
import { CENSUS, SCATTER_STRIPS } from '../kernels/protocol.ts';
import { runJob } from '../kernels/threads.ts';
import { inRuns, withWorkspace, type Workspace } from '../kernels/workspace.ts';
import type { SparseMatrix } from '../matrix/matrix.ts';
import { transposeSparse } from '../matrix/sparse.ts';

/** `rows` says where the entries lie, unless there is one in every row. */
export type Strip = { readonly first: number; readonly rows?: Int32Array } & (
  | { readonly kind: 'column'; readonly values: Float64Array }
  /** Neighbouring columns of one value each that never meet in a row. A code is a column, counted from `first`. */
  | { readonly kind: 'block'; readonly levels: Float64Array; readonly codes: Int32Array }
);

/** The fields of `Column` in assembly/strips.ts, as positions among its 32-bit integers. */
const COLUMN = { count: 2, fence: 3, strip: 4, code: 5, ints: 6 };
const RUN_ENTRIES = 2 ** 14;
/** The strips lie in the heap, which never shrinks, so a matrix with more entries or columns is transposed instead. */
const MOST_ENTRIES = 2 ** 24;
const MOST_COLUMNS = 2 ** 20;

function passOver(matrix: SparseMatrix, table: number, kernel: typeof CENSUS | typeof SCATTER_STRIPS): void {
  const { rows, rowStarts, columns, values } = matrix;
  inRuns(rows, Math.min(RUN_ENTRIES, (RUN_ENTRIES * rows) / values.length), (space, first, count) => {
    const [start, end] = [rowStarts[first], rowStarts[first + count]];
    const starts = space.table(rowStarts.subarray(first, first + count + 1));
    const entries = {
      columns: space.table(columns.subarray(start, end)),
      values: space.copy(values, start, end - start),
    };
    const fields = { table, firstRow: first, rows: count, rowStarts: starts, ...entries };
    runJob({ kernel, fields, units: 1, cost: end - start });
  });
}

/** The columns from `first` on, with the number of their entries. A level is a column's one value. */
interface Span {
  readonly first: number;
  readonly levels: number[];
  count: number;
}

function findSpans(table: number, cols: number): Span[] {
  const { ints, doubles } = heap();
  const spans: Span[] = [];
  for (let col = 0, at = table / 4; col < cols; col++, at += COLUMN.ints) {
    const [level, count, last] = [doubles[at / 2], ints[at + COLUMN.count], spans.at(-1)];
    if (last && Math.abs(level) > 0 && Math.abs(last.levels[0]) > 0 && ints[at + COLUMN.fence] <= last.first) {
      last.levels.push(level);
      last.count += count;
    } else {
      spans.push({ first: col, levels: [level], count });
    }
  }
  return spans;
}

/** Makes room for a span's entries, and points its columns there. The strip is filled by the second pass. */
function layOut(space: Workspace, { first, levels, count }: Span, height: number, table: number): () => Strip {
  const isBlock = levels.length > 1;
  const entries = space.reserve(isBlock ? Math.ceil(count / 2) : count);
  const listed = count < height ? space.reserve(Math.ceil(count / 2)) : 0;
  const strip = space.table(Int32Array.of(entries, listed));
  const { ints, doubles } = heap();
  levels.forEach((_, code) => {
    const at = table / 4 + (first + code) * COLUMN.ints;
    ints[at + COLUMN.strip] = strip;
    ints[at + COLUMN.code] = isBlock ? code : -1;
  });
  const copied = (address: number): Int32Array => new Int32Array(ints.subarray(address / 4, address / 4 + count));
  return () => {
    const rows = listed === 0 ? undefined : copied(listed);
    if (isBlock) return { kind: 'block', first, rows, levels: Float64Array.from(levels), codes: copied(entries) };
    return { kind: 'column', first, rows, values: doubles.subarray(entries / 8, entries / 8 + count) };
  };
}

/** What `use` makes of each strip. The values of a column are only lent to it. */
export function mapStrips<T>(matrix: SparseMatrix, use: (strip: Strip) => T): T[] {
  const { rows: height, cols } = matrix;
  if (matrix.values.length > MOST_ENTRIES || cols > MOST_COLUMNS) {
    const { rowStarts, columns: rows, values } = transposeSparse(matrix);
    return Array.from({ length: cols }, (_, first) => {
      const [start, end] = [rowStarts[first], rowStarts[first + 1]];
      return use({ kind: 'column', first, values: values.subarray(start, end), rows: rows.subarray(start, end) });
    });
  }
  return withWorkspace((space) => {
    const table = space.table(new Int32Array(cols * COLUMN.ints));
    passOver(matrix, table, CENSUS);
    const strips = findSpans(table, cols).map((span) => layOut(space, span, height, table));
    passOver(matrix, table, SCATTER_STRIPS);
    return strips.map((strip) => use(strip()));
  });
}
