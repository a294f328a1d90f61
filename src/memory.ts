import { InputError } from './errors.ts';

const CALLS_A_LOOK = 4096;
/** V8 counts the space for new objects toward its limit, though none stay there. */
const YOUNG_BYTES = 48 << 20;
/** V8 collects before half of the free room is used, so a heap this full is mostly alive. */
const FULLEST = 0.85;

let calls = 0;

/** Throws unless the heap has room for so many more bytes. V8 itself would abort the process, which none can catch. */
export function checkHeapRoom(bytes: number): void {
  const { used_heap_size, heap_size_limit } = process.getBuiltinModule('node:v8').getHeapStatistics();
  const megabytes = Math.round((heap_size_limit - YOUNG_BYTES) / 2 ** 20);
  if (used_heap_size + bytes < FULLEST * megabytes * 2 ** 20) return;
  const enough = 2 * Math.max(megabytes, Math.ceil(bytes / 2 ** 20));
  throw new InputError(
    `out of memory: Node's heap of ${megabytes} MB is too small; allow more, as in NODE_OPTIONS=--max-old-space-size=${enough}`,
  );
}

/** For loops whose memory grows with a file. */
export function watchHeap(): void {
  if (++calls % CALLS_A_LOOK === 0) checkHeapRoom(0);
}

/** Whether the system has refused the memory for a typed array, a Buffer or WebAssembly. */
export function isOutOfMemory(error: unknown): boolean {
  return (
    error instanceof Error &&
    /^(?:Array buffer allocation failed|Failed to allocate memory|WebAssembly\.Memory\(\): could not allocate)/.test(
      error.message,
    )
  );
}
