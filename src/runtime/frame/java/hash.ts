import type { Cell, ColumnType } from '../../../formats/column.ts';
import { claimArray } from '../../../memory.ts';

export function stringHash(text: string): number {
  let hash = 0;
  for (let i = 0; i < text.length; i++) hash = (Math.imul(hash, 31) + text.charCodeAt(i)) | 0;
  return hash;
}

const bits = new DataView(new ArrayBuffer(8));

/** Java's `hashCode` of a cell, except that a boolean is 0 or 1, as in SystemDS. */
export function cellHash(cell: NonNullable<Cell>, type: ColumnType): number {
  if (typeof cell === 'string') return stringHash(cell);
  if (typeof cell === 'boolean' || type === 'int32') return Number(cell);
  if (type === 'fp32') {
    bits.setFloat32(0, cell);
    return bits.getInt32(0);
  }
  if (type === 'fp64') bits.setFloat64(0, cell);
  else bits.setBigInt64(0, BigInt(cell));
  return bits.getInt32(0) ^ bits.getInt32(4);
}

/** The positions of hash codes in the order of the buckets of a Java hash table that was given them in turn. */
export function bucketOrder(hashes: readonly number[], firstBuckets: number = 16): number[] {
  claimArray(hashes.length, 40);
  let buckets = firstBuckets;
  while (hashes.length > 0.75 * buckets) buckets *= 2;
  const places = hashes.map((hash) => (hash ^ (hash >>> 16)) & (buckets - 1));
  return Array.from(Int32Array.from(hashes.keys()).sort((a, b) => places[a] - places[b] || a - b));
}

/** The keys in the order in which a HashMap that was given them lists them. Scripts see it in SystemDS's results. */
export function inHashMapOrder(keys: readonly string[], firstBuckets?: number): string[] {
  return bucketOrder(keys.map(stringHash), firstBuckets).map((i) => keys[i]);
}
