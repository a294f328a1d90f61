/** How many processors the process may keep busy. Node 20 counts those of its CPU set, but knows nothing of a quota. */
import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { posix } from 'node:path';

type Reader = (path: string) => string;

function textOf(path: string): string {
  try {
    return readFileSync(path, 'latin1');
  } catch {
    // The system has no such controller, or Node's permission model hides it.
    return '';
  }
}

/** The tightest CPU quota of the process's control groups and those above them, in processors. */
export function processorQuota(read: Reader = textOf): number {
  let least = Infinity;
  for (const [, controllers, group] of read('/proc/self/cgroup').matchAll(/^\d+:([^:\n]*):(\/.*)$/gm)) {
    const isUnified = controllers === '';
    if (!isUnified && !controllers.split(',').includes('cpu')) continue;
    // A container may have its own group mounted as the root, so a level that is missing is passed over.
    for (let level = group; ; level = posix.dirname(level)) {
      const folder = posix.join('/sys/fs/cgroup', controllers, level);
      const [quota, period] = isUnified
        ? read(posix.join(folder, 'cpu.max')).split(' ')
        : ['cpu.cfs_quota_us', 'cpu.cfs_period_us'].map((name) => read(posix.join(folder, name)));
      if (Number(quota) > 0 && Number(period) > 0) least = Math.min(least, Number(quota) / Number(period));
      if (level === '/') break;
    }
  }
  return least;
}

let usable: number | undefined;

export function usableProcessors(): number {
  return (usable ??= Math.min(availableParallelism(), Math.ceil(processorQuota())));
}
