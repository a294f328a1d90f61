/** V8 aborts the process when its heap is full, which none can catch. So whatever grows with the input asks here first. */
import { InputError } from './errors.ts';

/** The largest space for new objects that a version of Node has by default. */
const MOST_YOUNG_BYTES = 192 << 20;
/** V8 gives up when collections leave its heap fuller than this. */
const FULLEST = 0.8;
/** What a collection must get down to. The gap to `FULLEST` keeps collections rare. */
const FULLEST_ALIVE = 0.75;
/** Claims are estimates. They may be this many times too low before the heap fills between two looks. */
const MARGIN = 16;
/** V8 aborts on an array a little longer than this. */
const LONGEST_ARRAY = 10 ** 8;

/** A slot, and the larger copy that an array makes of its slots as it grows. */
export const BYTES_A_SLOT = 20;
/** An entry of a Map or a Set with a number as its key, and the copy that the table makes as it grows. */
export const BYTES_AN_ENTRY = 100;
/** A node, tensor, attribute or declared value of a graph, or a variable or statement of a script, with all that hangs from it. */
export const BYTES_A_NODE = 2000;

/** The bytes that may be claimed before the next look at the heap. It stays a small integer, which V8 does not box. */
let allowance = 1 << 20;
let oldSpace: number | undefined;
let collector: ((options?: { type: 'minor' }) => void) | undefined;

/** With `young`, only among the objects that are new, which takes under a millisecond. */
export function collectGarbage(young = false): void {
  if (!collector) {
    process.getBuiltinModule('node:v8').setFlagsFromString('--expose-gc');
    collector = process.getBuiltinModule('node:vm').runInNewContext('gc') as () => void;
  }
  if (young) collector({ type: 'minor' });
  else collector();
}

/** V8's limit includes the space for new objects, where none stay. Its size differs by version, and V8 does not tell it. */
function oldSpaceBytes(limit: number): number {
  const flags = [process.env.NODE_OPTIONS, ...process.execArgv].join(' ');
  const megabytes = Number([...flags.matchAll(/--max[-_]old[-_]space[-_]size=(\d+)/g)].at(-1)?.[1]);
  const given = megabytes * 2 ** 20;
  return given > 0 && given < limit ? given : limit - Math.min(limit / 10, MOST_YOUNG_BYTES);
}

/** Throws unless the heap has room for so many more bytes. */
export function checkHeapRoom(bytes: number): void {
  const { getHeapStatistics } = process.getBuiltinModule('node:v8');
  const { used_heap_size, heap_size_limit } = getHeapStatistics();
  const limit = (oldSpace ??= oldSpaceBytes(heap_size_limit));
  const room = FULLEST * limit - used_heap_size - bytes;
  allowance = Math.min(Math.max(room / MARGIN, 0), 2 ** 29) | 0;
  if (room > 0) return;
  collectGarbage();
  const needed = getHeapStatistics().used_heap_size + bytes;
  if (needed < FULLEST_ALIVE * limit) return;
  const megabytes = Math.round(limit / 2 ** 20);
  const enough = 2 * Math.max(megabytes, Math.ceil(needed / 2 ** 20));
  throw new InputError(
    `out of memory: Node's heap of ${megabytes} MB is too small; allow more, as in NODE_OPTIONS=--max-old-space-size=${enough}`,
  );
}

/** As `checkHeapRoom`, for about so many bytes. It mostly costs a subtraction, so it suits each item of a loop. */
export function claimHeap(bytes: number): void {
  if (bytes < allowance) allowance -= bytes;
  else checkHeapRoom(bytes);
}

/** For a value that is about to be kept. A joined string is small at first, and takes its full size once it is read. */
export function claimed<T>(value: T): T {
  claimHeap(typeof value === 'string' ? 32 + 2 * value.length : 16);
  return value;
}

export function claimedJoin(texts: readonly string[], separator: string): string {
  claimHeap(2 * texts.reduce((sum, { length }) => sum + length + separator.length, 0));
  return texts.join(separator);
}

/** For an array of `length` items that is about to be made. */
export function claimArray(length: number, bytesEach: number = BYTES_A_SLOT): void {
  if (length > LONGEST_ARRAY) {
    throw new InputError(`${length} rows or items are more than the ${LONGEST_ARRAY} that fit; work on them in parts`);
  }
  claimHeap(length * bytesEach);
}

/** For one more entry in a Map or a Set. Its table doubles when its size is a power of 2. */
export function claimEntry({ size }: { readonly size: number }): void {
  claimHeap((size & (size - 1)) === 0 ? 64 * (size + 1) : 64);
}

/** An array of numbers, strings or other small values, each of which is claimed. */
export function arrayOf<T>(length: number, item: (index: number) => T): T[] {
  claimArray(length);
  const items: T[] = [];
  for (let i = 0; i < length; i++) items.push(claimed(item(i)));
  return items;
}

/** Whether the system has refused the memory for a typed array, a Buffer or WebAssembly. */
export function isOutOfMemory(error: unknown): boolean {
  return (
    error instanceof Error &&
    /^(?:Array buffer allocation failed|Failed to allocate memory|WebAssembly\.\w+\(\): (?:could not allocate|Out of memory))/.test(
      error.message,
    )
  );
}

/** What the machine can still give. macOS reports as free only what its file cache has not taken, which is next to nothing. */
export function availableBytes(): number {
  const least = process.platform === 'darwin' ? process.getBuiltinModule('node:os').totalmem() / 4 : 0;
  return Math.max(process.availableMemory(), least);
}
