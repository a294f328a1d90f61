/** Numbering the distinct values of a list, and guessing from a sample how many a whole column has. */
import { Random } from '../random.ts';
import { counting, lookUp } from './codes.ts';

/** Equal things have equal codes, in the order of their first appearance. `firsts` has the position of each one's. */
export interface Numbering {
  readonly codes: Int32Array;
  readonly firsts: Int32Array;
}

/** Keys below this find their codes in a table, with no hashing. It is all zeros between calls. */
const MOST_DIRECT_SLOTS = 2 ** 22;
let directSlots = new Int32Array(0);

function slotsFor(keys: number): Int32Array {
  if (directSlots.length < keys) directSlots = new Int32Array(Math.min(2 * keys, MOST_DIRECT_SLOTS));
  return directSlots;
}

/** Gives new keys their codes in `slots`, where a key holds its code + 1. Callers make keys and look them up in one pass. */
class DirectNumbering {
  readonly slots: Int32Array;
  private readonly firsts: Int32Array;
  private readonly keys: Int32Array;
  private count = 0;

  /** For `length` keys below `range`. */
  constructor(length: number, range: number) {
    this.slots = slotsFor(range);
    this.firsts = new Int32Array(Math.min(length, range));
    this.keys = new Int32Array(this.firsts.length);
  }

  /** Returns what the key's slot now holds. */
  add(key: number, position: number): number {
    this.firsts[this.count] = position;
    this.keys[this.count] = key;
    return (this.slots[key] = ++this.count);
  }

  /** Clears the slots, and gives the position of each code's first key. */
  finish(): Int32Array {
    for (let code = 0; code < this.count; code++) this.slots[this.keys[code]] = 0;
    return this.firsts.subarray(0, this.count);
  }
}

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

/** Whole numbers of a small range, which most coded data is, serve as their own keys. */
const SMALL_RANGE = 2 ** 16;

function numberSmall(values: Float64Array): Numbering | undefined {
  const codes = new Int32Array(values.length);
  const numbering = new DirectNumbering(values.length, SMALL_RANGE);
  const { slots } = numbering;
  const origin = ((values[0] | 0) - SMALL_RANGE / 2) | 0;
  let i = 0;
  for (; i < values.length; i++) {
    const value = values[i];
    const whole = value | 0;
    const key = (whole - origin) | 0;
    if (whole !== value || key >>> 0 >= SMALL_RANGE || (whole === 0 && 1 / value < 0)) break;
    codes[i] = (slots[key] || numbering.add(key, i)) - 1;
  }
  const firsts = numbering.finish();
  return i === values.length ? { codes, firsts } : undefined;
}

/** Values are equal if their bits are. It may give up, with undefined, once more than `limit` are different. */
export function numberValues(values: Float64Array, limit: number = Infinity): Numbering | undefined {
  const words = new Int32Array(values.buffer, values.byteOffset, 2 * values.length);
  return numberSmall(values) ?? numberHashed(words, words.subarray(1), 2, limit);
}

/** Numbers the pairs of codes, which are below `sizeA` and `sizeB`. */
export function numberPairs(a: Int32Array, sizeA: number, b: Int32Array, sizeB: number): Numbering {
  if (sizeA * sizeB > MOST_DIRECT_SLOTS) return numberHashed(a, b, 1, Infinity)!;
  const codes = new Int32Array(a.length);
  const numbering = new DirectNumbering(a.length, sizeA * sizeB);
  const { slots } = numbering;
  for (let i = 0, stride = sizeB | 0; i < codes.length; i++) {
    const key = (Math.imul(a[i], stride) + b[i]) | 0;
    codes[i] = (slots[key] || numbering.add(key, i)) - 1;
  }
  return { codes, firsts: numbering.finish() };
}

export const LARGEST_SAMPLE = 2 ** 14;
const [sampledSlots, sampledKeys, sampledCounts] = [0, 1, 2].map(() => new Int32Array(LARGEST_SAMPLE));

/**
 * How often each pair of codes occurs in a sample, valid until the next call. The planner asks thousands of times,
 * and fresh arrays would cost more than the counting.
 */
export function countSampledPairs(a: Int32Array, b: Int32Array): Int32Array {
  const slots = slotsFor(2 ** 16);
  let count = 0;
  for (let i = 0; i < a.length; i++) {
    // Two pairs share a key too rarely to matter to an estimate.
    const key = (Math.imul(a[i], 0x85ebca6b) + b[i]) | 0;
    let slot = Math.imul(key ^ (key >>> 15), 0x9e3779b1) >>> 16;
    while (slots[slot] !== 0 && sampledKeys[slots[slot] - 1] !== key) slot = (slot + 1) & 0xffff;
    if (slots[slot] === 0) {
      sampledSlots[count] = slot;
      sampledKeys[count] = key;
      sampledCounts[count] = 0;
      slots[slot] = ++count;
    }
    sampledCounts[slots[slot] - 1]++;
  }
  for (let code = 0; code < count; code++) slots[sampledSlots[code]] = 0;
  return sampledCounts.subarray(0, count);
}

/** Numbers keys that are too wide for the routines above. */
export function numberKeys(length: number, keyAt: (i: number) => string): Numbering {
  const known = new Map<string, number>();
  const earliest = counting(length).map((i) => {
    const key = keyAt(i);
    if (!known.has(key)) known.set(key, i);
    return known.get(key)!;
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
export function estimateDistinct(counts: Int32Array, sampled: number, population: number): number {
  let [once, twice] = [0, 0];
  for (let i = 0; i < counts.length; i++) {
    if (counts[i] === 1) once++;
    else if (counts[i] === 2) twice++;
  }
  if (sampled >= population || once === 0) return counts.length;
  return counts.length + (once * once) / (2 * twice + (once * sampled) / (population - sampled));
}
