import { existsSync, readdirSync, readFileSync } from 'node:fs';

function statusOf(pid: string | number): string {
  try {
    return readFileSync(`/proc/${pid}/status`, 'utf8');
  } catch {
    // The process has ended, or this is not Linux.
    return '';
  }
}

/** The most memory that a running process has held so far. */
export function peakOf(pid: string | number): number | undefined {
  const kilobytes = /^VmHWM:\s+(\d+)/m.exec(statusOf(pid))?.[1];
  return kilobytes === undefined ? undefined : Number(kilobytes) * 1024;
}

export function ownPeak(): number {
  // On Linux, maxRSS starts from the parent's.
  return peakOf(process.pid) ?? process.resourceUsage().maxRSS * 1024;
}

/** Of the one process that this one has started. */
export function childPeak(): number | undefined {
  const isChild = (pid: string): boolean => statusOf(pid).includes(`\nPPid:\t${process.pid}\n`);
  const child = existsSync('/proc')
    ? readdirSync('/proc').find((name) => /^\d+$/.test(name) && isChild(name))
    : undefined;
  return child === undefined ? undefined : peakOf(child);
}
