import { fstatSync, writeFileSync } from 'node:fs';
import { InputError } from './errors.ts';
import { systemFault } from './formats/files.ts';
import { claimHeap } from './memory.ts';

let failure: Error | undefined;

function noteFailure(error: NodeJS.ErrnoException): void {
  // A reader that has had enough, such as `head`, is no error.
  if (error.code !== 'EPIPE') failure ??= error;
}

/** For a program that owns standard output: a write that fails is kept for `checkOutput`, and does not crash it. */
export function watchOutput(): void {
  failure = undefined;
  process.stdout.off('error', noteFailure).on('error', noteFailure);
  if (!fstatSync(1).isFile()) return;
  // Node's own stream takes no notice when a file has room for only a part of a write.
  // oxlint-disable-next-line no-underscore-dangle
  process.stdout._write = (chunk: Buffer, _, done): void => {
    try {
      writeFileSync(1, chunk);
    } catch (error) {
      return done(error as Error);
    }
    done();
  };
}

/** Why something that was written to standard output did not get there, if so. */
export function outputFailure(): InputError | undefined {
  // The stream knows at once, and tells its listeners only after the script has ended.
  if (process.stdout.errored) noteFailure(process.stdout.errored);
  if (!failure) return undefined;
  const reason = systemFault(failure) ?? failure.message;
  return new InputError(`cannot write to standard output: ${reason}`, { cause: failure });
}

export function checkOutput(): void {
  const error = outputFailure();
  if (error) throw error;
}

/** Writes a line that a script prints. A script runs without a pause, so what the stream cannot write at once piles up. */
export function printLine(line: string): void {
  claimHeap(256 + 2 * line.length);
  // Once the reader has gone, each write would queue an error.
  if (process.stdout.writable) process.stdout.write(`${line}\n`);
  checkOutput();
}

/** Makes writes wait for a slow reader of a pipe, as they do for a file. Node has no public switch for it. */
export function waitForReader(): void {
  const stream = process.stdout as { _handle?: { setBlocking?: (blocking: boolean) => void } };
  // oxlint-disable-next-line no-underscore-dangle
  stream._handle?.setBlocking?.(true);
}
