import { spawn } from 'node:child_process';
import { once } from 'node:events';
import os from 'node:os';
import { SIGNALS } from './signals.ts';

/** A child inherits only the standard streams unless told, but a shell's `<(...)` names another, as in /dev/fd/63. */
function descriptorsFor(args: readonly string[]): (number | 'ignore')[] {
  const named = args.flatMap((arg) => /\/(?:dev|proc\/self)\/fd\/(\d{1,3})$/.exec(arg)?.[1] ?? []).map(Number);
  return Array.from({ length: Math.max(2, ...named) + 1 }, (_, fd) => (fd <= 2 || named.includes(fd) ? fd : 'ignore'));
}

/** Runs this command again with a flag that Node takes only at its start, and gives the exit status. */
export async function restartWith(flag: string): Promise<number> {
  const args = process.argv.slice(1);
  const child = spawn(process.execPath, [flag, ...process.execArgv, ...args], { stdio: descriptorsFor(args) });
  for (const signal of [...SIGNALS, 'SIGHUP'] as const) process.on(signal, () => child.kill(signal));
  const [status, signal] = (await once(child, 'exit')) as [number | null, NodeJS.Signals];
  return status ?? 128 + os.constants.signals[signal];
}
