/** Text files that are compressed as a whole, which SystemDS reads through Hadoop's codecs. */
import { InputError, messageOf } from '../errors.ts';
import { lazyPackage } from '../runtime/lazy-package.ts';
import { readChunks } from './files.ts';

const zlib = lazyPackage<typeof import('minizlib')>('minizlib');

const CHUNK_BYTES = 1 << 16;
/** Deflate expands up to a thousandfold, so a piece of this size gives at most 16 MiB. */
const PIECE_BYTES = 1 << 14;

/** Hears of bytes that were read from a file, and of those that they gave. */
export type ByteCount = (stored: number, unpacked: number) => void;

/** By the first bytes, in hexadecimal. */
const REFUSED: readonly (readonly [start: RegExp, tool: string])[] = [
  [/^425a683\d314159265359/, 'bzip2'],
  [/^fd377a585a00/, 'xz'],
  [/^28b52ffd/, 'zstd'],
];

/** Unpacks the next bytes of a stream. Empty bytes end it. Node's own streams would need the event loop. */
function unpacker(): (bytes: Buffer) => Buffer[] {
  const stream = new (zlib().Unzip)({});
  const ready: Buffer[] = [];
  stream.on('data', (bytes) => ready.push(bytes));
  stream.on('error', (cause) => {
    throw new InputError(`its compressed data is damaged: ${messageOf(cause).replace(/^(?:zlib: )+/, '')}`, { cause });
  });
  return (bytes) => {
    if (bytes.length > 0) stream.write(bytes);
    else stream.end();
    return ready.splice(0);
  };
}

function* inChunks(pieces: readonly Buffer[], onBytes?: ByteCount): Generator<Buffer> {
  for (const piece of pieces) {
    onBytes?.(0, piece.length);
    for (let at = 0; at < piece.length; at += CHUNK_BYTES) yield piece.subarray(at, at + CHUNK_BYTES);
  }
}

/** As `readChunks`, but unpacked if the file is gzip, or is Hadoop's `.deflate`. */
export function* readUnpacked(file: string, onBytes?: ByteCount): Generator<Buffer> {
  let unpack: ReturnType<typeof unpacker> | undefined;
  let atStart = true;
  for (const chunk of readChunks(file)) {
    if (atStart) {
      const start = chunk.toString('hex', 0, 10);
      const tool = REFUSED.find(([pattern]) => pattern.test(start))?.[1];
      if (tool) throw new InputError(`it is compressed with ${tool}; unpack it, or use gzip`);
      if (start.startsWith('1f8b') || (file.endsWith('.deflate') && start.startsWith('78'))) unpack = unpacker();
      atStart = false;
    }
    onBytes?.(chunk.length, unpack ? 0 : chunk.length);
    if (!unpack) yield chunk;
    for (let at = 0; unpack && at < chunk.length; at += PIECE_BYTES)
      yield* inChunks(unpack(chunk.subarray(at, at + PIECE_BYTES)), onBytes);
  }
  if (unpack) yield* inChunks(unpack(Buffer.alloc(0)), onBytes);
}
