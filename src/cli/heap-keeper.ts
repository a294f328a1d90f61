import { getHeapSpaceStatistics } from 'node:v8';
import { collectGarbage } from '../memory.ts';

const LEAST_GROWTH_BYTES = 32 << 20;

function oldBytes(): number {
  const spaces = getHeapSpaceStatistics().filter(({ space_name }) => !space_name.startsWith('new'));
  return spaces.reduce((sum, { space_used_size }) => sum + space_used_size, 0);
}

/**
 * Gives a function to call between batches, which collects garbage once the heap has grown by half. Left alone, V8 lets
 * dead batches pile up further the longer it runs, and the busier the machine is.
 */
export function heapKeeper(): () => void {
  let limit = 0;
  return () => {
    if (oldBytes() < limit) return;
    collectGarbage();
    const live = oldBytes();
    limit = live + Math.max(live / 2, LEAST_GROWTH_BYTES);
  };
}
