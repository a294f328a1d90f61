/** The WebAssembly memory that all threads share, and its allocator, which only the calling thread uses. */

export const PAGE_BYTES = 65536;
const MAXIMUM_PAGES = 65536;
const GROWTH_PAGES = 512;
/** A cache line, so that two threads never write to one line of different blocks. */
const ALIGNMENT = 64;

const HEAP_BYTES = MAXIMUM_PAGES * PAGE_BYTES - PAGE_BYTES;

/** Page 0 holds the kernels' constants, so address 0 can mean "none". Page 1 is for the small blocks of workspaces. */
export const STACK = { start: PAGE_BYTES, end: 2 * PAGE_BYTES };

export interface Heap {
  readonly memory: WebAssembly.Memory;
  /** Views of the whole memory. Growing it replaces them, but older views stay valid for the part they cover. */
  doubles: Float64Array;
  ints: Int32Array;
}

interface Gap {
  address: number;
  bytes: number;
}

let shared: Heap | undefined;
/** The free blocks below `top`, by address. No two touch, and none touches `top`. */
const gaps: Gap[] = [];
let top = STACK.end;
let bytesInUse = 0;

export function heap(): Heap {
  if (shared === undefined) {
    const memory = new WebAssembly.Memory({ initial: 16, maximum: MAXIMUM_PAGES, shared: true });
    shared = { memory, doubles: new Float64Array(memory.buffer), ints: new Int32Array(memory.buffer) };
  }
  return shared;
}

export function heapBytesInUse(): number {
  return bytesInUse;
}

/** The address of a new block that ends below `limit`, or 0 when there is no room. Its contents are arbitrary. */
export function allocateBytes(request: number, limit: number = HEAP_BYTES): number {
  const bytes = aligned(request);
  let best = -1;
  for (let i = 0; i < gaps.length && gaps[i].address + bytes <= limit; i++) {
    if (gaps[i].bytes >= bytes && (best < 0 || gaps[i].bytes < gaps[best].bytes)) best = i;
  }
  const address = best < 0 ? top : gaps[best].address;
  if (best < 0) {
    // Kernels may read up to a cache line past the end of a block.
    if (top + bytes > limit || !growTo(top + bytes + ALIGNMENT)) return 0;
    top += bytes;
  } else if (gaps[best].bytes === bytes) {
    gaps.splice(best, 1);
  } else {
    gaps[best].address += bytes;
    gaps[best].bytes -= bytes;
  }
  bytesInUse += bytes;
  return address;
}

export function freeBytes(address: number, request: number): void {
  const gap = { address, bytes: aligned(request) };
  bytesInUse -= gap.bytes;
  let index = gaps.length;
  while (index > 0 && gaps[index - 1].address > address) index--;
  if (index < gaps.length && gaps[index].address === address + gap.bytes) gap.bytes += gaps.splice(index, 1)[0].bytes;
  if (index > 0 && gaps[index - 1].address + gaps[index - 1].bytes === address) {
    const before = gaps.splice(--index, 1)[0];
    gap.address = before.address;
    gap.bytes += before.bytes;
  }
  if (gap.address + gap.bytes === top) top = gap.address;
  else gaps.splice(index, 0, gap);
}

export function aligned(bytes: number): number {
  return Math.max(1, Math.ceil(bytes / ALIGNMENT)) * ALIGNMENT;
}

function growTo(bytes: number): boolean {
  const current = heap();
  const pages = current.doubles.byteLength / PAGE_BYTES;
  const missing = Math.ceil(bytes / PAGE_BYTES) - pages;
  if (missing <= 0) return true;
  try {
    current.memory.grow(Math.min(missing + GROWTH_PAGES, MAXIMUM_PAGES - pages));
  } catch (error) {
    if (error instanceof RangeError) return false;
    throw error;
  }
  current.doubles = new Float64Array(current.memory.buffer);
  current.ints = new Int32Array(current.memory.buffer);
  return true;
}
