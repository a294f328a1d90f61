/** A limit on the address space, as `ulimit -v` and many batch schedulers set. Only Linux enforces one. */
import { readFileSync } from 'node:fs';

/** Makes V8 check WebAssembly's addresses in code. Without it, each memory reserves 10 GiB so that stray ones trap. */
export const BOUNDS_CHECK_FLAG = '--disable-wasm-trap-handler';

/** The kernels have one WebAssembly memory and the cephes package several. Threads and matrices need room too. */
const ROOM_FOR_TRAPS = 128 * 2 ** 30;

function numberIn(file: string, pattern: RegExp): number | undefined {
  try {
    const digits = pattern.exec(readFileSync(file, 'latin1'))?.[1];
    return digits === undefined ? undefined : Number(digits);
  } catch {
    // There is no /proc, or Node's permission model hides it.
    return undefined;
  }
}

/** The bytes that the process may still reserve. */
export function addressSpaceLeft(): number {
  const limit = process.platform === 'linux' ? numberIn('/proc/self/limits', /^Max address space +(\d+)/m) : undefined;
  return limit === undefined ? Infinity : limit - 1024 * (numberIn('/proc/self/status', /^VmSize:\s+(\d+)/m) ?? 0);
}

/** Whether Node should have been started with `BOUNDS_CHECK_FLAG`, and was not. */
export function lacksBoundsCheckFlag(): boolean {
  const flags = [process.env.NODE_OPTIONS, ...process.execArgv].join(' ').replaceAll('_', '-');
  return !flags.includes(BOUNDS_CHECK_FLAG) && addressSpaceLeft() < ROOM_FOR_TRAPS;
}
