/** Ascending row numbers, in segments of 2^8 or 2^16 rows: each keeps only its place within its segment. */
export interface Offsets {
  /** Segment s has the entries of `places` from starts[s] up to starts[s + 1]. */
  readonly starts: Int32Array;
  readonly places: Uint8Array | Uint16Array;
}

export function segmentBits({ places }: Offsets): number {
  return 8 * places.BYTES_PER_ELEMENT;
}

function bytesWith(bits: number, count: number, height: number): number {
  return (count * bits) / 8 + 4 * (Math.ceil(height / 2 ** bits) + 1);
}

/** The size of a list of `count` of `height` rows. */
export function offsetBytes(count: number, height: number): number {
  return Math.min(bytesWith(8, count, height), bytesWith(16, count, height));
}

export function packOffsets(rows: Int32Array, height: number): Offsets {
  const bits = bytesWith(8, rows.length, height) <= bytesWith(16, rows.length, height) ? 8 : 16;
  const starts = new Int32Array(Math.ceil(height / 2 ** bits) + 1);
  for (let segment = 1, i = 0; segment < starts.length; segment++) {
    while (i < rows.length && rows[i] >>> bits < segment) i++;
    starts[segment] = i;
  }
  return { starts, places: bits === 8 ? new Uint8Array(rows) : new Uint16Array(rows) };
}

/** How many of the rows lie before `row`. */
export function rank(offsets: Offsets, row: number): number {
  const { starts, places } = offsets;
  const bits = segmentBits(offsets);
  const segment = row >>> bits;
  if (segment >= starts.length - 1) return places.length;
  const place = row - (segment << bits);
  let [low, high] = [starts[segment], starts[segment + 1]];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (places[middle] < place) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The rows from `start` to `end`, counted from `start`, and the position of the first in the list. */
export function readOffsets(offsets: Offsets, start: number, end: number): { first: number; rows: Int32Array } {
  const { starts, places } = offsets;
  const bits = segmentBits(offsets);
  const [first, last] = [rank(offsets, start), rank(offsets, end)];
  const rows = new Int32Array(last - first);
  for (let segment = start >>> bits, i = first; i < last; segment++) {
    const origin = (segment << bits) - start;
    for (const stop = Math.min(starts[segment + 1], last); i < stop; i++) rows[i - first] = origin + places[i];
  }
  return { first, rows };
}
