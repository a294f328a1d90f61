import { InputError } from './errors.ts';

const CALLS_A_LOOK = 4096;
/** V8 counts the space for new objects toward its limit, though none stay there. */
const YOUNG_BYTES = 48 << 20;
/** V8 collects before half of the free room is used, so a heap this full is mostly alive. */
const FULLEST = 0.85;

let calls = 0;

/** For loops whose memory grows with a file. It throws shortly before V8 would abort the process, which none can catch. */
export function watchHeap(): void {
  if (++calls % CALLS_A_LOOK !== 0) return;
  const { used_heap_size, heap_size_limit } = process.getBuiltinModule('node:v8').getHeapStatistics();
  const megabytes = Math.round((heap_size_limit - YOUNG_BYTES) / 2 ** 20);
  if (used_heap_size < FULLEST * megabytes * 2 ** 20) return;
  throw new InputError(
    `out of memory: Node's heap of ${megabytes} MB is nearly full; allow more, as in NODE_OPTIONS=--max-old-space-size=${2 * megabytes}`,
  );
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
