/** Text files that are compressed as a whole, which SystemDS reads through Hadoop's codecs. */
import { InputError } from '../errors.ts';
import { readChunks } from './files.ts';

const CHUNK_BYTES = 1 << 16;
/** Of the unpacked text, which is held whole: Node has no way to stream it without yielding to the event loop. */
const MOST_BYTES = 2 ** 31;

/** By the first bytes, in hexadecimal. */
const REFUSED: readonly (readonly [start: RegExp, tool: string])[] = [
  [/^425a683\d314159265359/, 'bzip2'],
  [/^fd377a585a00/, 'xz'],
  [/^28b52ffd/, 'zstd'],
];

function unpack(bytes: Buffer): Buffer {
  try {
    return process.getBuiltinModule('node:zlib').unzipSync(bytes, { maxOutputLength: MOST_BYTES });
  } catch (cause) {
    const { code = '', message } = cause as NodeJS.ErrnoException;
    if (code === 'ERR_BUFFER_TOO_LARGE') throw new InputError('it unpacks to over 2 GiB; unpack it with gunzip first');
    throw code.startsWith('Z_') ? new InputError(`its compressed data is damaged: ${message}`, { cause }) : cause;
  }
}

/** As `readChunks`, but unpacked if the file is gzip, or is Hadoop's `.deflate`. */
export function* readUnpacked(file: string): Generator<Buffer> {
  let packed: Buffer[] | undefined;
  let atStart = true;
  for (const chunk of readChunks(file)) {
    if (atStart) {
      const start = chunk.toString('hex', 0, 10);
      const tool = REFUSED.find(([pattern]) => pattern.test(start))?.[1];
      if (tool) throw new InputError(`it is compressed with ${tool}; unpack it, or use gzip`);
      if (start.startsWith('1f8b') || (file.endsWith('.deflate') && start.startsWith('78'))) packed = [];
      atStart = false;
    }
    if (packed) packed.push(Buffer.from(chunk));
    else yield chunk;
  }
  const bytes = packed ? unpack(Buffer.concat(packed.splice(0))) : Buffer.alloc(0);
  for (let at = 0; at < bytes.length; at += CHUNK_BYTES) yield bytes.subarray(at, at + CHUNK_BYTES);
}
