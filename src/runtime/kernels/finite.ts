import { heap } from './heap.ts';
import { FIND_NON_FINITE } from './protocol.ts';
import type { Storage } from './storage.ts';
import { CELL_COST, runJob } from './threads.ts';
import { withWorkspace } from './workspace.ts';

export function allFinite(values: Float64Array): boolean {
  for (let i = 0; i < values.length; i++) if (!Number.isFinite(values[i])) return false;
  return true;
}

export function isFiniteStorage(storage: Storage): boolean {
  storage.knownFinite ||= storage.address === 0 ? allFinite(storage.cells) : scanHeap(storage);
  return storage.knownFinite;
}

function scanHeap({ address, cells }: Storage): boolean {
  return withWorkspace((space) => {
    const found = space.table(Int32Array.of(0));
    runJob({
      kernel: FIND_NON_FINITE,
      fields: { from: address, found },
      units: cells.length,
      cost: (cells.length * CELL_COST) / 2,
    });
    return heap().ints[found / 4] === 0;
  });
}
