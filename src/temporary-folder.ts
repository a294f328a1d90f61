import { createHash } from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

export interface TemporaryFolder {
  readonly path: string;
  readonly remove: () => void;
}

// The name tells the machine and the process, so that a later run knows the folders of one that was killed.
const prefix = `.onnx2sysds-${createHash('sha256').update(os.hostname()).digest('hex').slice(0, 8)}-`;
const live = new Set<string>();
const swept = new Set<string>();

/** A new folder that goes at the latest when the process exits, or after a kill when the next one is made beside it. */
export function temporaryFolder(parent = os.tmpdir()): TemporaryFolder {
  if (swept.size === 0) process.once('exit', () => live.forEach(remove));
  if (!swept.has(parent)) sweep(parent);
  const folder = fs.mkdtempSync(path.resolve(parent, `${prefix}${process.pid}-`));
  live.add(folder);
  return { path: folder, remove: () => remove(folder) };
}

function remove(folder: string): void {
  fs.rmSync(folder, { recursive: true, force: true });
  live.delete(folder);
}

function sweep(parent: string): void {
  swept.add(parent);
  try {
    for (const name of fs.readdirSync(parent)) {
      const pid = name.startsWith(prefix) ? /^(\d+)-\w{6}$/.exec(name.slice(prefix.length))?.[1] : undefined;
      if (pid !== undefined && hasEnded(Number(pid))) remove(path.join(parent, name));
    }
  } catch {
    // What we may not list or remove belongs to another user.
  }
}

function hasEnded(pid: number): boolean {
  try {
    return !process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ESRCH';
  }
}
