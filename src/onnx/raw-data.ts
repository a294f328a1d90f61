/**
 * A tensor's raw data lies in its file at any offset, and a Float32Array needs a multiple of 4. A copy would double the memory
 * of a model's weights, so in bytes that nobody else reads, the data is moved down over its own tag and length.
 */
import type { onnx } from 'onnx-proto';

/** From this size on, the tag and the length take 4 bytes. */
const FEWEST_MOVED_BYTES = 2 ** 14;

const ownBuffers = new WeakSet<ArrayBufferLike>();

/** Allows `alignedRawData` to change the bytes, which are to be decoded once and used for nothing else. */
export function givenUp(bytes: Uint8Array): Uint8Array {
  if (bytes.length >= FEWEST_MOVED_BYTES && bytes.length === bytes.buffer.byteLength) ownBuffers.add(bytes.buffer);
  return bytes;
}

export function alignedRawData(proto: onnx.ITensorProto): Uint8Array {
  const { buffer, byteOffset, length } = proto.rawData!;
  const start = byteOffset - (byteOffset % 4);
  if (start < byteOffset && length >= FEWEST_MOVED_BYTES && ownBuffers.has(buffer)) {
    new Uint8Array(buffer).copyWithin(start, byteOffset, byteOffset + length);
    proto.rawData = new Uint8Array(buffer, start, length);
  }
  return proto.rawData!;
}
