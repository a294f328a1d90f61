/** Numbering the distinct values of a list, and guessing from a sample how many a whole column has. */
import { claimed, claimEntry } from '../../memory.ts';
import {
  frequenciesOfPairs,
  numberSmallPairs,
  numberWhole,
  type Frequencies,
  type Numbering,
} from '../kernels/numbering.ts';
import { Random } from '../random.ts';
import { counting, lookUp } from './codes.ts';

/** Keys find their codes in a table, with no hashing, if it needs at most so many slots: in all, and for each key. */
const DIRECT_SLOTS = { most: 2 ** 22, perKey: 64 };
/** Whole numbers of a small range, which most coded data is, serve as their own keys. */
const SMALL_RANGE = 2 ** 16;

/** Where the key (x, y) is or belongs. A slot is both halves of a key, its code + 1, and its first position. */
function findSlot(slots: Int32Array, x: number, y: number): number {
  const mask = slots.length - 1;
  let slot = (Math.imul(Math.imul(x, 0x85ebca6b) ^ y ^ (y >>> 15), 0x9e3779b1) >>> Math.clz32(mask)) & ~3;
  while (slots[slot + 2] !== 0 && (slots[slot] !== x || slots[slot + 1] !== y)) slot = (slot + 4) & mask;
  return slot;
}

function enlarged(slots: Int32Array): Int32Array {
  const larger = new Int32Array(4 * slots.length);
  for (let at = 0; at < slots.length; at += 4) {
    if (slots[at + 2] === 0) continue;
    for (let slot = findSlot(larger, slots[at], slots[at + 1]), k = 0; k < 4; k++) larger[slot + k] = slots[at + k];
  }
  return larger;
}

/** Numbers the pairs (a[i * stride], b[i * stride]). Undefined once there are more than `limit` different ones. */
function numberHashed(a: Int32Array, b: Int32Array, stride: number, limit: number): Numbering | undefined {
  const codes = new Int32Array(a.length / stride);
  let slots: Int32Array = new Int32Array(256);
  let count = 0;
  for (let i = 0, at = 0; i < codes.length; i++, at += stride) {
    const slot = findSlot(slots, a[at], b[at]);
    codes[i] = slots[slot + 2] - 1;
    if (codes[i] >= 0) continue;
    if (count >= limit) return undefined;
    codes[i] = count++;
    slots[slot] = a[at];
    slots[slot + 1] = b[at];
    slots[slot + 2] = count;
    slots[slot + 3] = i;
    if (8 * count > slots.length) slots = enlarged(slots);
  }
  const firsts = new Int32Array(count);
  for (let at = 0; at < slots.length; at += 4) if (slots[at + 2] !== 0) firsts[slots[at + 2] - 1] = slots[at + 3];
  return { codes, firsts };
}

/** Values are equal if their bits are. It may give up, with undefined, once more than `limit` are different. */
export function numberValues(values: Float64Array, limit: number = Infinity): Numbering | undefined {
  const words = new Int32Array(values.buffer, values.byteOffset, 2 * values.length);
  const range = Math.min(SMALL_RANGE, DIRECT_SLOTS.perKey * values.length);
  return numberWhole(values, (values[0] - range / 2) | 0, range) ?? numberHashed(words, words.subarray(1), 2, limit);
}

/** Numbers the pairs of codes, which are below `sizeA` and `sizeB`. */
export function numberPairs(a: Int32Array, sizeA: number, b: Int32Array, sizeB: number): Numbering {
  const isSmall = sizeA * sizeB <= Math.min(DIRECT_SLOTS.most, DIRECT_SLOTS.perKey * a.length);
  return isSmall ? numberSmallPairs(a, sizeA, b, sizeB) : numberHashed(a, b, 1, Infinity)!;
}

/** Numbers keys that are too wide for the routines above. */
export function numberKeys(length: number, keyAt: (i: number) => string): Numbering {
  const known = new Map<string, number>();
  const earliest = counting(length).map((i) => {
    const key = keyAt(i);
    if (known.has(key)) return known.get(key)!;
    claimEntry(known);
    known.set(claimed(key), i);
    return i;
  });
  const firsts = Int32Array.from(known.values());
  const codeAt = new Int32Array(length);
  firsts.forEach((first, code) => (codeAt[first] = code));
  return { codes: lookUp(codeAt, earliest), firsts };
}

/** Up to `count` of `height` rows, ascending and always the same: one from each of as many equal stretches. */
export function sampleRows(height: number, count: number): Int32Array {
  if (count >= height) return counting(height);
  const random = new Random(1);
  const edge = (i: number): number => Math.floor((i * height) / count);
  return counting(count).map((i) => edge(i) + Math.floor(random.uniform() * (edge(i + 1) - edge(i))));
}

/** Chao and Lin's estimate for sampling without replacement, from how often each value of the sample occurs. */
export function estimateDistinct({ distinct, once, twice }: Frequencies, sampled: number, population: number): number {
  if (sampled >= population || once === 0) return distinct;
  return distinct + (once * once) / (2 * twice + (once * sampled) / (population - sampled));
}

/** The same for one list of sampled codes. */
export function estimateCodes(sample: Int32Array, population: number): number {
  return estimateDistinct(frequenciesOfPairs(sample, sample), sample.length, population);
}
