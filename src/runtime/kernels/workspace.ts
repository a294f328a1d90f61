import { ScriptError } from '../../errors.ts';
import { aligned, allocateBytes, freeBytes, heap, PAGE_BYTES, STACK } from './heap.ts';
import type { Storage } from './storage.ts';

/** From this length on, a bulk copy repays the view that it needs. */
const BULK_CELLS = 128;
/** A bulk copy of a whole array needs no view. */
const WHOLE_BULK_CELLS = 32;

export function copyCells(from: Float64Array, start: number, to: Float64Array, target: number, count: number): void {
  if (count === from.length && count >= WHOLE_BULK_CELLS) to.set(from, target);
  else if (count >= BULK_CELLS) to.set(from.subarray(start, start + count), target);
  else for (let i = 0; i < count; i++) to[target + i] = from[start + i];
}

/** A block of the heap, which may lie in the part that matrices leave free. */
export function allocateWorkspace(bytes: number): number {
  const address = allocateBytes(bytes);
  if (address !== 0) return address;
  const megabytes = Math.ceil(bytes / 1e6);
  const end = Math.floor((heap().mostPages * PAGE_BYTES) / 1e6);
  throw new ScriptError(`no room for ${megabytes} MB of working memory, which ends at ${end} MB; use smaller operands`);
}

/** The workspace of the innermost `withWorkspace` takes blocks from a stack while they fit, which is quicker. */
let innermost: Workspace | undefined;
let stackTop = STACK.start;

/** The heap blocks of one operation. It gives kernels an address for cells wherever those are stored. */
export class Workspace {
  /** Each block's address, then its size. */
  private readonly blocks: number[] = [];

  reserve(cells: number): number {
    const bytes = aligned(cells * 8);
    if (this === innermost && stackTop + bytes <= STACK.end) return (stackTop += bytes) - bytes;
    const address = allocateWorkspace(bytes);
    this.blocks.push(address, bytes);
    return address;
  }

  /** The address of the given cells, or of a copy if they lie outside the heap. */
  read({ address, cells }: Storage, start: number = 0, count: number = cells.length): number {
    return address === 0 ? this.copy(cells, start, count) : address + start * 8;
  }

  copy(cells: Float64Array, start: number, count: number): number {
    const copy = this.reserve(count);
    copyCells(cells, start, heap().doubles, copy / 8, count);
    return copy;
  }

  /** Where a kernel is to write the given cells. `deliver` then brings them home if they lie outside the heap. */
  target({ address, cells }: Storage, start: number = 0, count: number = cells.length): number {
    return address === 0 ? this.reserve(count) : address + start * 8;
  }

  deliver(target: number, { address, cells }: Storage, start: number = 0, count: number = cells.length): void {
    if (address === 0) copyCells(heap().doubles, target / 8, cells, start, count);
  }

  /** Lets `compute` write the given cells. */
  write(storage: Storage, start: number, count: number, compute: (address: number) => void): void {
    const target = this.target(storage, start, count);
    compute(target);
    this.deliver(target, storage, start, count);
  }

  table(entries: Int32Array): number {
    const address = this.reserve(Math.ceil(entries.length / 2));
    const { ints } = heap();
    if (entries.length >= WHOLE_BULK_CELLS) ints.set(entries, address / 4);
    else for (let i = 0; i < entries.length; i++) ints[address / 4 + i] = entries[i];
    return address;
  }

  free(): void {
    for (let i = this.blocks.length - 2; i >= 0; i -= 2) freeBytes(this.blocks[i], this.blocks[i + 1]);
  }
}

export function withWorkspace<T>(use: (workspace: Workspace) => T): T {
  const outer = innermost;
  const stackBase = stackTop;
  const workspace = (innermost = new Workspace());
  try {
    return use(workspace);
  } finally {
    workspace.free();
    innermost = outer;
    stackTop = stackBase;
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
