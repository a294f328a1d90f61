import { claimHeap } from './memory.ts';

/** Writes a line that a script prints. A script runs without a pause, so what the stream cannot write at once piles up. */
export function printLine(line: string): void {
  claimHeap(256 + 2 * line.length);
  // Once the reader has gone, each write would queue an error.
  if (process.stdout.writable) process.stdout.write(`${line}\n`);
}

/** Makes writes wait for a slow reader of a pipe, as they do for a file. Node has no public switch for it. */
export function waitForReader(): void {
  const stream = process.stdout as { _handle?: { setBlocking?: (blocking: boolean) => void } };
  // oxlint-disable-next-line no-underscore-dangle
  stream._handle?.setBlocking?.(true);
}
