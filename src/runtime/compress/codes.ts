/** Whole numbers from 0 to 2^31 - 1, each in as few bits as the largest needs. With 0 bits they are all `value`. */
export type Codes = { readonly length: number } & (
  | { readonly bits: 0; readonly value: number }
  | { readonly bits: 1 | 8 | 24; readonly data: Uint8Array }
  | { readonly bits: 16; readonly data: Uint16Array }
  | { readonly bits: 32; readonly data: Int32Array }
);

/** The bits that tell `count` values apart. */
export function bitsFor(count: number): Codes['bits'] {
  return count <= 1 ? 0 : count <= 2 ? 1 : count <= 2 ** 8 ? 8 : count <= 2 ** 16 ? 16 : count <= 2 ** 24 ? 24 : 32;
}

export function constantCodes(length: number, value: number): Codes {
  return { length, bits: 0, value };
}

/** The least and the greatest. */
export function extent(values: Int32Array): [number, number] {
  let least = values.length > 0 ? values[0] : 0;
  let greatest = least;
  for (let i = 1; i < values.length; i++) {
    if (values[i] < least) least = values[i];
    if (values[i] > greatest) greatest = values[i];
  }
  return [least, greatest];
}

export function counting(length: number, first: number = 0, step: number = 1): Int32Array {
  const values = new Int32Array(length);
  for (let i = 0; i < length; i++) values[i] = first + i * step;
  return values;
}

/** `table[i]` for each i of `indexes`. */
export function lookUp(table: Int32Array, indexes: Int32Array): Int32Array {
  const values = new Int32Array(indexes.length);
  for (let i = 0; i < indexes.length; i++) values[i] = table[indexes[i]];
  return values;
}

export function concatenate(lists: readonly Int32Array[]): Int32Array {
  const all = new Int32Array(lists.reduce((sum, list) => sum + list.length, 0));
  lists.reduce((at, list) => (all.set(list, at), at + list.length), 0);
  return all;
}

export function packCodes(values: Int32Array): Codes {
  const { length } = values;
  const [least, greatest] = extent(values);
  const bits = least === greatest ? 0 : bitsFor(greatest + 1);
  if (bits === 0) return constantCodes(length, least);
  if (bits === 8) return { length, bits, data: new Uint8Array(values) };
  if (bits === 16) return { length, bits, data: new Uint16Array(values) };
  if (bits === 32) return { length, bits, data: values.slice() };
  const data = new Uint8Array(Math.ceil((length * bits) / 8));
  if (bits === 1) {
    for (let i = 0; i < length; i++) data[i >>> 3] |= values[i] << (i & 7);
  } else {
    for (let i = 0, at = 0; i < length; i++, at += 3) {
      data[at] = values[i];
      data[at + 1] = values[i] >>> 8;
      data[at + 2] = values[i] >>> 16;
    }
  }
  return { length, bits, data };
}

/** Fills `out` with the codes from `start` on. */
export function readCodes(codes: Codes, start: number, out: Int32Array): Int32Array {
  if (codes.bits === 0) return out.fill(codes.value);
  const { bits, data } = codes;
  if (bits === 1) {
    for (let i = 0, at = start; i < out.length; i++, at++) out[i] = (data[at >>> 3] >>> (at & 7)) & 1;
  } else if (bits === 24) {
    for (let i = 0, at = start * 3; i < out.length; i++, at += 3) {
      out[i] = data[at] | (data[at + 1] << 8) | (data[at + 2] << 16);
    }
  } else {
    out.set(data.subarray(start, start + out.length));
  }
  return out;
}

export function unpackCodes(codes: Codes, start: number = 0, end: number = codes.length): Int32Array {
  return readCodes(codes, start, new Int32Array(end - start));
}

export function joinCodes(parts: readonly Codes[]): Codes {
  const [first] = parts;
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  if (first.bits === 0 || first.bits === 1 || parts.some(({ bits }) => bits !== first.bits)) {
    return packCodes(concatenate(parts.map((part) => unpackCodes(part))));
  }
  const bytes = new Uint8Array((length * first.bits) / 8);
  let at = 0;
  for (const { data } of parts as readonly (typeof first)[]) {
    bytes.set(new Uint8Array(data.buffer, data.byteOffset, data.byteLength), at);
    at += data.byteLength;
  }
  if (first.bits === 16) return { length, bits: 16, data: new Uint16Array(bytes.buffer) };
  if (first.bits === 32) return { length, bits: 32, data: new Int32Array(bytes.buffer) };
  return { length, bits: first.bits, data: bytes };
}
