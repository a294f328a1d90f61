import fs from 'node:fs';
import { InputError } from '../errors.ts';
import { partsOf } from './files.ts';

const CHUNK_BYTES = 1 << 20;

/** UTF-8, unless a byte-order mark says UTF-16. */
function decoderFor(start: Buffer): TextDecoder {
  const mark = start.toString('hex', 0, 2);
  return new TextDecoder(mark === 'fffe' ? 'utf-16le' : mark === 'feff' ? 'utf-16be' : 'utf-8', { fatal: true });
}

/** Without `bytes`, ends the text. */
function decode(decoder: TextDecoder, bytes?: Buffer): string {
  try {
    return decoder.decode(bytes, { stream: bytes !== undefined });
  } catch (cause) {
    throw new InputError(`it is not valid ${decoder.encoding.toUpperCase()} text; save it as UTF-8`, { cause });
  }
}

function forEachLineOfPart(file: string, visit: (line: string) => void): void {
  const descriptor = fs.openSync(file, 'r');
  try {
    const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
    let decoder: TextDecoder | undefined;
    let rest = '';
    let afterReturn = false;
    for (let count; (count = fs.readSync(descriptor, chunk)) > 0;) {
      decoder ??= decoderFor(chunk.subarray(0, count));
      const text = decode(decoder, chunk.subarray(0, count));
      // A chunk may end between the two characters of a line break.
      const lines = (afterReturn && text[0] === '\n' ? text.slice(1) : text).split(/\r\n?|\n/);
      afterReturn = text.endsWith('\r');
      lines[0] = rest + lines[0];
      rest = lines.pop()!;
      for (const line of lines) visit(line);
    }
    if (decoder) rest += decode(decoder);
    if (rest !== '') visit(rest);
  } finally {
    fs.closeSync(descriptor);
  }
}

/** Streams the lines of a text file or a folder of parts. An InputError from `visit` gets the line's number. */
export function forEachLine(file: string, visit: (line: string, number: number) => void): void {
  let number = 0;
  function visitNext(line: string): void {
    try {
      visit(line, ++number);
    } catch (error) {
      throw error instanceof InputError ? new InputError(`line ${number}: ${error.message}`) : error;
    }
  }
  for (const part of partsOf(file)) forEachLineOfPart(part, visitNext);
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
