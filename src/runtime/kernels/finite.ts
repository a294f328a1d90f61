import type { Storage } from './storage.ts';

export function allFinite({ cells }: Storage): boolean {
  for (let i = 0; i < cells.length; i++) if (!Number.isFinite(cells[i])) return false;
  return true;
}
