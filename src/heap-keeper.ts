import { getHeapSpaceStatistics, getHeapStatistics } from 'node:v8';
import { collectGarbage } from './memory.ts';

const LEAST_GROWTH_BYTES = 32 << 20;
/** V8 counts the cells of dead typed arrays until it looks at them, and at 64 MB it stops to mark the whole heap. */
const MOST_NEW_ARRAY_BYTES = 16 << 20;

function oldBytes(): number {
  const spaces = getHeapSpaceStatistics().filter(({ space_name }) => !space_name.startsWith('new'));
  return spaces.reduce((sum, { space_used_size }) => sum + space_used_size, 0);
}

/**
 * Gives a function to call between batches, which collects garbage once the heap has grown by half. Left alone, V8 lets
 * dead batches pile up further the longer it runs, and the busier the machine is.
 */
export function heapKeeper(): () => void {
  let limit = oldBytes() + LEAST_GROWTH_BYTES;
  let arrayBytes = 0;
  return () => {
    const { external_memory: now } = getHeapStatistics();
    if (now > arrayBytes + MOST_NEW_ARRAY_BYTES) collectGarbage(true);
    arrayBytes = now > arrayBytes + MOST_NEW_ARRAY_BYTES ? now : Math.min(arrayBytes, now);
    if (oldBytes() < limit) return;
    collectGarbage();
    const live = oldBytes();
    limit = live + Math.max(live / 2, LEAST_GROWTH_BYTES);
  };
}
