/** Memory for float32 cells and panels. It lies outside the WebAssembly heap, and so has none of its limits. */
import type { NarrowCells } from '../../../data.ts';
import { ScriptError } from '../../../errors.ts';
import { addon, CELL_COST, runKernel } from './addon.ts';
import type { Reals } from './jobs.ts';

const LINE_BYTES = 64;
/** Freed buffers are kept up to this size in all, since new pages cost more than most kernels that fill them. */
const MOST_SPARE_BYTES = 2 ** 27;

/** By their capacity, the latest of each last. */
const spares = new Map<number, Float32Array[]>();
let spareBytes = 0;
let bytesInUse = 0;

export function bufferBytesInUse(): number {
  return bytesInUse;
}

/** Capacities are an eighth apart at most, so that a cache that grows with each token keeps finding a spare. */
function capacityFor(length: number): number {
  const step = 1 << Math.max(4, 28 - Math.clz32(Math.min(length, 0x7fffffff)));
  return Math.ceil(length / step) * step;
}

function newFloats(capacity: number, length: number): Float32Array {
  try {
    const buffer = new ArrayBuffer(4 * capacity + LINE_BYTES);
    return new Float32Array(buffer, addon().prepare(new Uint8Array(buffer)), length);
  } catch (cause) {
    const megabytes = Math.ceil(length / 250_000);
    throw new ScriptError(`no memory for ${length} float32 cells (${megabytes} MB); work on them in parts`, { cause });
  }
}

/** Cells that begin a cache line, with arbitrary contents. Those that will last get no room to spare. */
export function allocateFloats(length: number, isLasting: boolean = false): Float32Array {
  const capacity = isLasting ? length : capacityFor(length);
  const spare = spares.get(capacity)?.pop();
  if (spare) spareBytes -= 4 * capacity;
  const floats = !spare
    ? newFloats(capacity, length)
    : spare.length === length
      ? spare
      : new Float32Array(spare.buffer, spare.byteOffset, length);
  bytesInUse += 4 * capacity;
  return floats;
}

/** Gives the memory back to the system. */
export function discardFloats(floats: Float32Array): void {
  bytesInUse -= floats.buffer.byteLength - LINE_BYTES;
  addon().discard(new Uint8Array(floats.buffer));
}

/** Keeps the memory of cells that were not lasting for a later allocation. */
export function freeFloats(floats: Float32Array): void {
  const bytes = 4 * capacityFor(floats.length);
  if (bytes > MOST_SPARE_BYTES / 2) return discardFloats(floats);
  bytesInUse -= bytes;
  if (spareBytes + bytes > MOST_SPARE_BYTES) dropSpareBuffers();
  spareBytes += bytes;
  const alike = spares.get(bytes / 4);
  if (alike) alike.push(floats);
  else spares.set(bytes / 4, [floats]);
}

export function dropSpareBuffers(): void {
  for (const alike of spares.values()) for (const { buffer } of alike) addon().discard(new Uint8Array(buffer));
  spares.clear();
  spareBytes = 0;
}

/** Lends cells with arbitrary contents to `use`. */
export function withFloats<T>(length: number, use: (floats: Float32Array) => T): T {
  const floats = allocateFloats(length);
  try {
    return use(floats);
  } finally {
    freeFloats(floats);
  }
}

function typeOf(cells: Reals | NarrowCells): number {
  return cells instanceof Float64Array ? 0 : cells instanceof Float32Array ? 1 : cells instanceof Uint8Array ? 2 : 3;
}

/** What became of doubles that were narrowed. */
export type Loss = 'none' | 'digits' | 'range';

const inexact = new Int32Array(1);

/** The two arrays differ in type. */
export function convertCells(from: Reals | NarrowCells, to: Reals): Loss {
  inexact[0] = 0;
  const job = { from, fromType: typeOf(from), to, toType: typeOf(to), inexact };
  runKernel('convert', job, from.length, from.length * CELL_COST);
  return inexact[0] === 0 ? 'none' : inexact[0] === 1 ? 'digits' : 'range';
}
