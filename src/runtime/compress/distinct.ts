/** Numbering the distinct values of a list, and guessing from a sample how many a whole column has. */
import { Random } from '../random.ts';
import { counting, lookUp } from './codes.ts';

/** Equal things have equal codes, in the order of their first appearance. `firsts` has the position of each one's. */
export interface Numbering {
  readonly codes: Int32Array;
  readonly firsts: Int32Array;
}

const MOST_DIRECT_SLOTS = 2 ** 22;

/** Numbers the pairs (a[i * stride], b[i * stride]). Undefined once there are more than `limit` different ones. */
function numberHashed(
  a: Int32Array,
  b: Int32Array,
  stride: number,
  length: number,
  limit: number,
): Numbering | undefined {
  const codes = new Int32Array(length);
  // A slot is both halves of a key, then its code + 1. The table doubles when it is a quarter full.
  let shift = 32 - 6;
  let slots = new Int32Array(3 << (32 - shift));
  const firsts: number[] = [];
  const find = (x: number, y: number): number => {
    let slot = 3 * (Math.imul(Math.imul(x, 0x85ebca6b) ^ y ^ (y >>> 15), 0x9e3779b1) >>> shift);
    while (slots[slot + 2] !== 0 && (slots[slot] !== x || slots[slot + 1] !== y)) slot = (slot + 3) % slots.length;
    return slot;
  };
  const insert = (code: number): void => {
    const at = firsts[code] * stride;
    const slot = find(a[at], b[at]);
    slots[slot] = a[at];
    slots[slot + 1] = b[at];
    slots[slot + 2] = code + 1;
  };
  for (let i = 0, at = 0; i < length; i++, at += stride) {
    codes[i] = slots[find(a[at], b[at]) + 2] - 1;
    if (codes[i] >= 0) continue;
    if (firsts.length >= limit) return undefined;
    insert((codes[i] = firsts.push(i) - 1));
    if (firsts.length * 12 <= slots.length) continue;
    slots = new Int32Array(3 << (32 - --shift));
    for (let code = 0; code < firsts.length; code++) insert(code);
  }
  return { codes, firsts: Int32Array.from(firsts) };
}

/** Values are equal if their bits are. */
export function numberValues(values: Float64Array, limit: number = Infinity): Numbering | undefined {
  const words = new Int32Array(values.buffer, values.byteOffset, 2 * values.length);
  return numberHashed(words, words.subarray(1), 2, values.length, limit);
}

let directSlots = new Int32Array(0);

/** Numbers the pairs of codes, which are below `sizeA` and `sizeB`. */
export function numberPairs(a: Int32Array, sizeA: number, b: Int32Array, sizeB: number): Numbering {
  const combinations = sizeA * sizeB;
  if (combinations > MOST_DIRECT_SLOTS) return numberHashed(a, b, 1, a.length, Infinity)!;
  if (directSlots.length < combinations) directSlots = new Int32Array(Math.min(2 * combinations, MOST_DIRECT_SLOTS));
  const slots = directSlots;
  const codes = new Int32Array(a.length);
  const firsts = new Int32Array(Math.min(a.length, combinations));
  let count = 0;
  for (let i = 0; i < a.length; i++) {
    const slot = a[i] * sizeB + b[i];
    if (slots[slot] === 0) {
      firsts[count] = i;
      slots[slot] = ++count;
    }
    codes[i] = slots[slot] - 1;
  }
  for (let code = 0; code < count; code++) slots[a[firsts[code]] * sizeB + b[firsts[code]]] = 0;
  return { codes, firsts: firsts.subarray(0, count) };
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
