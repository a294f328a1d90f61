/**
 * Strings as Java's DataOutput writes them: a 16-bit length, then each UTF-16 unit by itself in one to three bytes.
 * Unlike in UTF-8, zero takes two bytes and a surrogate pair six.
 */
import { InputError } from '../errors.ts';
import { damaged, type Cursor } from './sequence-file.ts';

const MAX_BYTES = 0xffff;

export function encodeJavaString(text: string): Buffer {
  const bytes = Buffer.allocUnsafe(2 + 3 * text.length);
  let at = 2;
  for (let i = 0; i < text.length; i++) {
    const unit = text.charCodeAt(i);
    if (unit > 0 && unit < 0x80) {
      bytes[at++] = unit;
      continue;
    }
    if (unit >= 0x800) bytes[at++] = 0xe0 | (unit >> 12);
    bytes[at++] = (unit >= 0x800 ? 0x80 : 0xc0) | ((unit >> 6) & 0x3f);
    bytes[at++] = 0x80 | (unit & 0x3f);
  }
  if (at - 2 > MAX_BYTES) {
    throw new InputError(
      `a string of ${at - 2} bytes is beyond the ${MAX_BYTES} that SystemDS's binary frames can hold`,
    );
  }
  bytes.writeUInt16BE(at - 2);
  return bytes.subarray(0, at);
}

export function readJavaString(cursor: Cursor): string {
  const bytes = cursor.bytes(cursor.ushort());
  if (bytes.every((byte) => byte < 0x80)) return bytes.toString('latin1');
  let text = '';
  for (let at = 0; at < bytes.length;) {
    const lead = bytes[at++];
    const following = lead < 0x80 ? 0 : lead >> 5 === 0b110 ? 1 : lead >> 4 === 0b1110 ? 2 : undefined;
    if (following === undefined) throw damaged('a string is not valid text');
    let unit = following === 0 ? lead : lead & 0x1f;
    for (let k = 0; k < following; k++) {
      if (bytes[at] >> 6 !== 0b10) throw damaged('a string is not valid text');
      unit = (unit << 6) | (bytes[at++] & 0x3f);
    }
    text += String.fromCharCode(unit);
  }
  return text;
}
