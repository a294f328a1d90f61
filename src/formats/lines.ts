import fs from 'node:fs';
import { InputError } from '../errors.ts';
import { partsOf } from './files.ts';

const CHUNK_BYTES = 1 << 20;

function forEachLineOfPart(file: string, visit: (line: string) => void): void {
  const descriptor = fs.openSync(file, 'r');
  try {
    const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
    const decoder = new TextDecoder();
    let rest = '';
    let afterReturn = false;
    for (let count; (count = fs.readSync(descriptor, chunk)) > 0;) {
      const text = decoder.decode(chunk.subarray(0, count), { stream: true });
      // A chunk may end between the two characters of a line break.
      const lines = (afterReturn && text[0] === '\n' ? text.slice(1) : text).split(/\r\n?|\n/);
      afterReturn = text.endsWith('\r');
      lines[0] = rest + lines[0];
      rest = lines.pop()!;
      for (const line of lines) visit(line);
    }
    rest += decoder.decode();
    if (rest !== '') visit(rest);
  } finally {
    fs.closeSync(descriptor);
  }
}

/** Streams the lines of a UTF-8 file or a folder of parts. An InputError from `visit` gets the line's number. */
export function forEachLine(file: string, visit: (line: string, number: number) => void): void {
  let number = 0;
  try {
    for (const part of partsOf(file)) forEachLineOfPart(part, (line) => visit(line, ++number));
  } catch (error) {
    throw error instanceof InputError ? new InputError(`line ${number}: ${error.message}`) : error;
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
