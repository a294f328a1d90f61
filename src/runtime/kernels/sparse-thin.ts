/**
 * Products of a large sparse matrix and a few dense columns, as iterative algorithms repeat them. Copying the matrix
 * into the heap costs as much as one product, so the copy of a matrix that returns is kept.
 */
import { heap } from './heap.ts';
import type { SparseRows } from './multiply-sparse.ts';
import { MULTIPLY_THIN } from './protocol.ts';
import { allocateStorage, releaseStorage, type Storage } from './storage.ts';
import { CELL_COST, runJob } from './threads.ts';
import { fitsHeap, withWorkspace } from './workspace.ts';

type Sparse = SparseRows & { readonly rows: number; readonly cols: number };

const FEWEST_ENTRIES = 2 ** 15;
/** Sparse matrices count no references, so only the latest few are kept, and none that so many products have not used. */
const MOST_COPIES = 4;
const MOST_IDLE_PRODUCTS = 16;
const MOST_PARTS = 32;

const met = new WeakSet<Sparse>();
/** Weak, so that a copy does not keep its matrix from being collected. */
const copies = new WeakMap<Sparse, Storage>();
/** The copies that are kept, each with the count of products at its last use. The least recently used comes first. */
const lastUses = new Map<Storage, number>();
let products = 0;

function drop(copy: Storage): void {
  lastUses.delete(copy);
  releaseStorage(copy);
}

export function dropSparseCopies(): void {
  for (const copy of lastUses.keys()) drop(copy);
}

/** The values, then the columns, then the row starts. */
function copyOf(a: Sparse): Storage | undefined {
  const { rowStarts, columns, values } = a;
  const earlier = copies.get(a);
  const known = earlier && lastUses.delete(earlier) ? earlier : undefined;
  products++;
  for (const [other, lastUse] of lastUses) {
    if (lastUses.size >= MOST_COPIES || products - lastUse > MOST_IDLE_PRODUCTS) drop(other);
  }
  const copy = known ?? allocateStorage(values.length + Math.ceil((columns.length + rowStarts.length) / 2));
  if (copy.address === 0) return undefined;
  if (!known) {
    copy.cells.set(values);
    heap().ints.set(columns, copy.address / 4 + 2 * values.length);
    heap().ints.set(rowStarts, copy.address / 4 + 3 * values.length);
  }
  copies.set(a, copy);
  lastUses.set(copy, products);
  return copy;
}

/** c = a b or t(a) b, for a b of n columns. False if a plain loop is the better way, and nothing is written. */
export function multiplyThin(a: Sparse, transposed: boolean, b: Storage, n: number, c: Storage): boolean {
  const entries = a.values.length;
  const copy = entries >= FEWEST_ENTRIES && fitsHeap(b) && fitsHeap(c) ? copyOf(a) : undefined;
  if (!copy) return false;
  const cells = c.cells.length;
  // Each part of a transposed product has a result of its own. Their number depends on the matrix alone.
  const most = transposed ? Math.max(1, Math.min(MOST_PARTS, entries / (16 * a.cols))) : MOST_PARTS;
  const partRows = Math.ceil(a.rows / most);
  const units = Math.ceil(a.rows / partRows);
  withWorkspace((space) => {
    const matrix = {
      rowStarts: copy.address + 12 * entries,
      columns: copy.address + 8 * entries,
      values: copy.address,
    };
    const run = (to: number): void => {
      const fields = {
        ...matrix,
        rows: a.rows,
        cols: a.cols,
        partRows,
        b: space.read(b),
        n,
        c: to,
        transposed: Number(transposed),
      };
      runJob({ kernel: MULTIPLY_THIN, fields, units, cost: entries * (CELL_COST + 2 * n) });
    };
    if (!transposed || units === 1) return space.write(c, 0, cells, run);
    const partials = space.reserve(units * cells);
    run(partials);
    const { doubles } = heap();
    c.cells.fill(0);
    for (let part = 0, p = partials / 8; part < units; part++)
      for (let i = 0; i < cells; i++) c.cells[i] += doubles[p++];
  });
  if (!met.has(a)) {
    met.add(a);
    drop(copy);
  }
  return true;
}
