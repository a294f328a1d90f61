/** The compression of Parquet's pages and Arrow's buffers. Each gives exactly `size` bytes, or throws. */
import { InputError } from '../../errors.ts';
import { lazyPackage } from '../../runtime/lazy-package.ts';
import { asBuffer } from '../files.ts';

const snappy = lazyPackage<typeof import('hysnappy')>('hysnappy');
const zstd = lazyPackage<typeof import('fzstd')>('fzstd');
const zlib = (): typeof import('node:zlib') => process.getBuiltinModule('node:zlib');

let unsnap: ((bytes: Uint8Array, size: number) => Uint8Array) | undefined;
let snap: ((bytes: Uint8Array) => Uint8Array) | undefined;

export function compressSnappy(bytes: Uint8Array): Uint8Array {
  return (snap ??= snappy().snappyCompressor())(bytes);
}

function expandSnappy(bytes: Buffer, size: number): Uint8Array {
  let stated = 0;
  for (let at = 0; at === 0 || bytes[at - 1] >= 0x80; at++) stated += (bytes[at] & 0x7f) * 128 ** at;
  if (stated !== size) throw new RangeError('two sizes disagree');
  const expand = unsnap ?? snappy().snappyUncompressor();
  // After a failure, the decoder's memory may hold anything.
  unsnap = undefined;
  const result = expand(bytes, size);
  unsnap = expand;
  return result;
}

/** Appends a block at `to`, and gives its end. Arrow's blocks refer back to earlier ones, which no library at hand allows. */
function expandLz4Block(block: Buffer, output: Buffer, start: number): number {
  let [at, to] = [0, start];
  function length(short: number): number {
    let total = short;
    for (let more = short === 15; more; more = block[at++] === 255) total += block.readUInt8(at);
    return total;
  }
  while (at < block.length) {
    const token = block[at++];
    const literals = length(token >> 4);
    if (at + literals > block.length || to + literals > output.length) throw new RangeError('literals overrun');
    if (literals > 32) block.copy(output, to, at, at + literals);
    else for (let i = 0; i < literals; i++) output[to + i] = block[at + i];
    at += literals;
    to += literals;
    if (at === block.length) break;
    const back = block[at] | (block[at + 1] << 8);
    at += 2;
    const end = to + length(token & 15) + 4;
    if (back === 0 || back > to || end > output.length) throw new RangeError('a match overruns');
    for (; to < end; to++) output[to] = output[to - back];
  }
  return to;
}

function expandLz4(bytes: Buffer, size: number): Uint8Array {
  const output = Buffer.alloc(size);
  return output.subarray(0, expandLz4Block(bytes, output, 0));
}

/** Hadoop puts the two sizes before each block. Some writers gave the same name to a bare block. */
function expandHadoopLz4(bytes: Buffer, size: number): Uint8Array {
  const blocks: Buffer[] = [];
  let [at, total] = [0, 0];
  for (; at + 8 <= bytes.length; at += 8 + bytes.readUInt32BE(at + 4)) {
    total += bytes.readUInt32BE(at);
    blocks.push(bytes.subarray(at + 8, at + 8 + bytes.readUInt32BE(at + 4)));
  }
  if (at !== bytes.length || total !== size) return expandLz4(bytes, size);
  const output = Buffer.alloc(size);
  return output.subarray(
    0,
    blocks.reduce((to, block) => expandLz4Block(block, output, to), 0),
  );
}

function expandLz4Frame(bytes: Buffer, size: number): Uint8Array {
  if (bytes.readUInt32LE(0) !== 0x184d2204) throw new RangeError('no LZ4 frame');
  const flags = bytes[4];
  const [contentSize, dictionaryId, blockChecksum] = [flags & 8 ? 8 : 0, flags & 1 ? 4 : 0, flags & 16 ? 4 : 0];
  const output = Buffer.alloc(size);
  let to = 0;
  for (let at = 7 + contentSize + dictionaryId, head; (head = bytes.readUInt32LE(at)) !== 0;) {
    const block = bytes.subarray(at + 4, at + 4 + (head & 0x7fffffff));
    to = head >>> 31 ? to + block.copy(output, to) : expandLz4Block(block, output, to);
    at += 4 + block.length + blockChecksum;
  }
  return output.subarray(0, to);
}

/** Node has zstd from version 22.15 on. */
function expandZstd(bytes: Buffer, size: number): Uint8Array {
  const native = (zlib() as { zstdDecompressSync?: (bytes: Buffer, options: object) => Buffer }).zstdDecompressSync;
  if (native) return native(bytes, { maxOutputLength: size });
  const output = Buffer.alloc(size);
  let to = 0;
  // The one-shot function neither stops at a size nor tells how much it wrote.
  new (zstd().Decompress)((chunk) => {
    output.set(chunk, to);
    to += chunk.length;
  }).push(bytes, true);
  return output.subarray(0, to);
}

const CODECS: Readonly<Record<string, (bytes: Buffer, size: number) => Uint8Array>> = {
  UNCOMPRESSED: (bytes) => bytes,
  SNAPPY: expandSnappy,
  GZIP: (bytes, size) => zlib().unzipSync(bytes, { maxOutputLength: size }),
  BROTLI: (bytes, size) => zlib().brotliDecompressSync(bytes, { maxOutputLength: size }),
  ZSTD: expandZstd,
  LZ4: expandHadoopLz4,
  LZ4_RAW: expandLz4,
  LZ4_FRAME: expandLz4Frame,
};

export function expand(codec: string, bytes: Buffer, size: number): Buffer {
  if (!Object.hasOwn(CODECS, codec))
    throw new InputError(
      `its compression, ${codec}, is not supported; write it with snappy, zstd, gzip, brotli or lz4`,
    );
  const result = size === 0 ? new Uint8Array() : CODECS[codec](bytes, size);
  if (result.length !== size) throw new RangeError(`${result.length} bytes came of what should give ${size}`);
  return asBuffer(result);
}
