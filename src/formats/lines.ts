import { InputError } from '../errors.ts';
import { claimHeap } from '../memory.ts';
import { partsOf } from './files.ts';
import { readLines } from './text.ts';

/** Streams the lines of a text file or a folder of parts. An InputError from `visit` gets the line's number. */
export function forEachLine(file: string, visit: (line: string, number: number) => void): void {
  let number = 0;
  function visitNext(line: string): void {
    try {
      number++;
      // Enough for the line once it is split into cells.
      claimHeap(16 * line.length + 64);
      visit(line, number);
    } catch (error) {
      throw error instanceof InputError ? new InputError(`line ${number}: ${error.message}`) : error;
    }
  }
  for (const part of partsOf(file)) {
    for (const lines of readLines(part)) lines.forEach(visitNext);
  }
}

/** Ends each line and joins them into pieces that are worth a system call. */
export function* encodeLines(lines: Iterable<string>): Generator<string> {
  let piece = '';
  for (const line of lines) {
    piece += `${line}\n`;
    if (piece.length < 1 << 16) continue;
    yield piece;
    piece = '';
  }
  yield piece;
}
