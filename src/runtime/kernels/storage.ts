import { ScriptError } from '../../errors.ts';
import { availableBytes } from '../../memory.ts';
import { currentDevice } from './device.ts';
import { allocateBytes, freeBytes, heap } from './heap.ts';

/**
 * The cells of a dense matrix, with a reference count. They live in one of three places:
 * small ones in pooled JavaScript arrays, most in the shared heap, where kernels work on them in place,
 * and those that the heap cannot hold in plain arrays, which kernels reach piece by piece.
 */
export interface Storage {
  readonly cells: Float64Array;
  /** The byte address in the shared heap, or 0 outside it. */
  readonly address: number;
  references: number;
  /** True once a scan has found neither NaN nor an infinity. */
  knownFinite: boolean;
  /** How a float32 product or a walk of trees last read the cells, and the packed copy that it keeps. */
  packing?: { readonly layout: string; panels?: Storage };
  /** Only storage that holds its cells in a narrower form has these two. */
  beforeWrite?(): void;
  free?(): void;
}

const SMALL_CELLS = 1024;
const SPARES_PER_SIZE = 16;
/** The heap never shrinks, so the largest matrices stay outside it, where the system gets their memory back. */
const LARGEST_IN_HEAP = 2 ** 27;
/** The last quarter of the heap is kept for the working space of kernels. */
const STORAGE_SHARE = 3 / 4;
/** Asking the system for its free memory costs little beside filling this much. */
const SMALLEST_BYTES_WEIGHED = 2 ** 24;

const spares: Storage[][] = Array.from({ length: SMALL_CELLS }, () => []);
const unreleased = new FinalizationRegistry<{ address: number; bytes: number }>(({ address, bytes }) =>
  freeBytes(address, bytes),
);

/** Iterations that fit in memory one by one may not all at once. This error makes their loop go on in order. */
function checkShare(bytes: number): void {
  const { sharers } = currentDevice();
  if (sharers > 1 && 2 * sharers * bytes > availableBytes()) throw new ScriptError('memory is short');
}

/** Storage with one reference and arbitrary contents. */
export function allocateStorage(length: number): Storage {
  if (length < SMALL_CELLS) {
    const spare = spares[length].pop();
    if (spare === undefined) return storageOf(new Float64Array(length), 0);
    spare.references = 1;
    return spare;
  }
  const bytes = length * 8;
  if (bytes >= SMALLEST_BYTES_WEIGHED) checkShare(bytes);
  const address = length <= LARGEST_IN_HEAP ? allocateBytes(bytes, STORAGE_SHARE) : 0;
  if (address === 0) return storageOf(allocateOutside(length), 0);
  const storage = storageOf(new Float64Array(heap().memory.buffer, address, length), address);
  unreleased.register(storage.cells, { address, bytes }, storage);
  return storage;
}

/** New storage that `write` fills. If that throws, the storage is released. */
export function computeStorage(length: number, write: (storage: Storage) => void): Storage {
  const storage = allocateStorage(length);
  try {
    if (length > 0) write(storage);
    return storage;
  } catch (error) {
    releaseStorage(storage);
    throw error;
  }
}

export function releaseStorage(storage: Storage): void {
  if (storage.references <= 0) throw new Error('a matrix was released more often than it was retained');
  if (--storage.references > 0) return;
  forgetFindings(storage);
  if (storage.free) return storage.free();
  const length = storage.cells.length;
  if (storage.address !== 0) {
    unreleased.unregister(storage);
    freeBytes(storage.address, length * 8);
  } else if (length < SMALL_CELLS && spares[length].length < SPARES_PER_SIZE) {
    spares[length].push(storage);
  }
}

/** Drops what is known of the cells. Whoever writes to them calls it. */
export function forgetContents(storage: Storage): void {
  storage.beforeWrite?.();
  forgetFindings(storage);
}

function forgetFindings(storage: Storage): void {
  if (storage.packing?.panels) releaseStorage(storage.packing.panels);
  storage.packing = undefined;
  storage.knownFinite = false;
}

function storageOf(cells: Float64Array, address: number): Storage {
  return { cells, address, references: 1, knownFinite: false, packing: undefined };
}

function allocateOutside(length: number): Float64Array {
  try {
    return new Float64Array(length);
  } catch (error) {
    const bytes = length * 8;
    const size = bytes < 1e9 ? `${Math.ceil(bytes / 1e6)} MB` : `${(bytes / 1e9).toFixed(1)} GB`;
    throw new ScriptError(`no memory for a dense matrix of ${length} cells (${size}); work on it in parts`, {
      cause: error,
    });
  }
}
