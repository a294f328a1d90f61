/** The WebAssembly memory that all threads share, and its allocator, which only the calling thread uses. */
import { addressSpaceLeft } from '../../address-space.ts';

export const PAGE_BYTES = 65536;
const MAXIMUM_PAGES = 65536;
const GROWTH_PAGES = 512;
/** A cache line, so that two threads never write to one line of different blocks. */
const ALIGNMENT = 64;

/** Of a limited address space. The rest is for Node's own heap, for threads, and for the matrices that do not fit here. */
const SHARE_OF_ADDRESS_SPACE = 0.4;
const INITIAL_PAGES = 16;

/** Page 0 holds the kernels' constants, so address 0 can mean "none". Page 1 is for the small blocks of workspaces. */
export const STACK = { start: PAGE_BYTES, end: 2 * PAGE_BYTES };

export interface Heap {
  readonly memory: WebAssembly.Memory;
  /** How far it can grow. */
  readonly mostPages: number;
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
    const affordable = Math.floor((SHARE_OF_ADDRESS_SPACE * addressSpaceLeft()) / PAGE_BYTES);
    const mostPages = Math.max(INITIAL_PAGES, Math.min(affordable, MAXIMUM_PAGES));
    const memory = new WebAssembly.Memory({ initial: INITIAL_PAGES, maximum: mostPages, shared: true });
    shared = { memory, mostPages, doubles: new Float64Array(memory.buffer), ints: new Int32Array(memory.buffer) };
  }
  return shared;
}

export function heapBytesInUse(): number {
  return bytesInUse;
}

/** The address of a new block within this share of the heap, or 0 when there is no room. Its contents are arbitrary. */
export function allocateBytes(request: number, share: number = 1): number {
  const limit = share * (heap().mostPages - 1) * PAGE_BYTES;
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
    current.memory.grow(Math.min(missing + GROWTH_PAGES, current.mostPages - pages));
  } catch (error) {
    if (error instanceof RangeError) return false;
    throw error;
  }
  current.doubles = new Float64Array(current.memory.buffer);
  current.ints = new Int32Array(current.memory.buffer);
  return true;
}
