import { ScriptError } from '../../errors.ts';
import { allocateBytes, freeBytes, heap } from './heap.ts';
import type { Storage } from './storage.ts';

/** From this length on, a bulk copy repays the view that it needs. */
const BULK_CELLS = 48;

export function copyCells(from: Float64Array, start: number, to: Float64Array, target: number, count: number): void {
  if (count >= BULK_CELLS) to.set(count === from.length ? from : from.subarray(start, start + count), target);
  else for (let i = 0; i < count; i++) to[target + i] = from[start + i];
}

/** A block of the heap, which may lie in the part that matrices leave free. */
export function allocateWorkspace(bytes: number): number {
  const address = allocateBytes(bytes);
  if (address !== 0) return address;
  const megabytes = Math.ceil(bytes / 1e6);
  throw new ScriptError(`no room for ${megabytes} MB of working memory, which ends at 4 GiB; use smaller operands`);
}

/** The heap blocks of one operation. It gives kernels an address for cells wherever those are stored. */
export class Workspace {
  /** Each block's address, then its size. */
  private readonly blocks: number[] = [];

  reserve(cells: number): number {
    const address = allocateWorkspace(cells * 8);
    this.blocks.push(address, cells * 8);
    return address;
  }

  /** The address of the given cells, or of a copy if they lie outside the heap. */
  read({ address, cells }: Storage, start: number = 0, count: number = cells.length): number {
    if (address !== 0) return address + start * 8;
    const copy = this.reserve(count);
    copyCells(cells, start, heap().doubles, copy / 8, count);
    return copy;
  }

  /** Lets `compute` write the given cells, through a copy if they lie outside the heap. */
  write({ address, cells }: Storage, start: number, count: number, compute: (address: number) => void): void {
    if (address !== 0) return compute(address + start * 8);
    const copy = this.reserve(count);
    compute(copy);
    copyCells(heap().doubles, copy / 8, cells, start, count);
  }

  table(entries: Int32Array): number {
    const address = this.reserve(Math.ceil(entries.length / 2));
    heap().ints.set(entries, address / 4);
    return address;
  }

  free(): void {
    for (let i = this.blocks.length - 2; i >= 0; i -= 2) freeBytes(this.blocks[i], this.blocks[i + 1]);
  }
}

export function withWorkspace<T>(use: (workspace: Workspace) => T): T {
  const workspace = new Workspace();
  try {
    return use(workspace);
  } finally {
    workspace.free();
  }
}

/** Visits `total` items in runs of at most `size`, each with a workspace of its own. */
export function inRuns(
  total: number,
  size: number,
  visit: (space: Workspace, start: number, count: number) => void,
): void {
  const step = Math.max(1, Math.floor(size));
  for (let start = 0; start < total; start += step) {
    withWorkspace((space) => visit(space, start, Math.min(step, total - start)));
  }
}

/** How many cells of a matrix outside the heap are copied in at a time: few enough to stay in the last-level cache. */
export const RUN_CELLS = 2 ** 20;

/** Whether cells lie in the heap, or are few enough to be copied there whole. */
export function fitsHeap({ address, cells }: Storage): boolean {
  return address !== 0 || cells.length <= RUN_CELLS;
}
