/** Finds the rows of a batch that are equal in all that the model reads, so that each is scored once. */
import { NULL, rowsOf, wordsOf, type TableColumn } from '../formats/tables/columns.ts';

/** Rows from a start up to `end`. Of those, row i equals row `distinct[codes[i]]` of the batch. */
export interface Repeats {
  readonly end: number;
  readonly distinct: Int32Array;
  readonly codes: Int32Array;
}

/** With more distinct rows than this share, the search costs about what it saves. */
const MOST_DISTINCT = 0.8;
/** Each search in vain quadruples the number of chances that are passed up before the next, up to this. */
const LONGEST_PAUSE = 32;

/** A column as whole numbers: one a row for codes and float32, or two for a double. */
interface Keys {
  readonly words: Int32Array;
  readonly step: number;
}

function hashesOf(keys: readonly Keys[], start: number, end: number): Int32Array {
  const hashes = new Int32Array(end - start);
  for (const { words, step } of keys) {
    for (let i = 0, at = start * step; i < hashes.length; i++, at += step) {
      const word = step === 1 ? words[at] : words[at + 1] ^ Math.imul(words[at], 0x297a2d39);
      const mixed = Math.imul(hashes[i] ^ word, 0x2c1b3c6d);
      hashes[i] = mixed ^ (mixed >>> 15);
    }
  }
  return hashes;
}

/** Numbers the rows by their hashes, until `most` differ. A row with a rival's hash is found out afterwards. */
function numbered(hashes: Int32Array, most: number): { distinct: number[]; codes: Int32Array } {
  const slots = new Int32Array(2 ** Math.ceil(Math.log2(2 * most + 2)));
  const shift = Math.clz32(slots.length - 1);
  const distinct: number[] = [];
  const codes = new Int32Array(hashes.length);
  for (let i = 0; i < hashes.length; i++) {
    let slot = Math.imul(hashes[i], 0x297a2d39) >>> shift;
    while (slots[slot] !== 0 && hashes[distinct[slots[slot] - 1]] !== hashes[i]) slot = (slot + 1) & (slots.length - 1);
    if (slots[slot] === 0 && distinct.length === most) return { distinct, codes: codes.subarray(0, i) };
    codes[i] = (slots[slot] ||= distinct.push(i)) - 1;
  }
  return { distinct, codes };
}

/** Marks the rows that differ in this column from the one whose hash they have. */
function markStrangers({ words, step }: Keys, start: number, distinct: Int32Array, codes: Int32Array): void {
  for (let i = 0, own = start * step; i < codes.length; i++, own += step) {
    if (codes[i] === NULL) continue;
    const other = distinct[codes[i]] * step;
    if (words[own] !== words[other] || words[own + step - 1] !== words[other + step - 1]) codes[i] = NULL;
  }
}

function findRepeats(keys: readonly Keys[], start: number, end: number, most: number): Repeats | undefined {
  const { distinct: places, codes } = numbered(hashesOf(keys, start, end), Math.min(most, end - start));
  if (places.length > MOST_DISTINCT * codes.length) return undefined;
  const distinct = places.map((i) => start + i);
  const firsts = Int32Array.from(distinct);
  for (const each of keys) markStrangers(each, start, firsts, codes);
  for (let i = codes.indexOf(NULL); i >= 0; i = codes.indexOf(NULL, i)) codes[i] = distinct.push(start + i) - 1;
  return { end: start + codes.length, distinct: Int32Array.from(distinct), codes };
}

/** Decides where a search pays. It looks only at the data, so a table is scored in the same batches every time. */
export class RepeatFinder {
  #pause = 1;
  #wait = 0;

  /** The rows from `start` that have about `most` distinct ones among them, unless too few of them repeat. */
  find(columns: readonly TableColumn[], start: number, most: number): Repeats | undefined {
    // Text comes without codes only if it hardly repeats.
    if (this.#wait-- > 0 || columns.some(({ values, codes }) => !codes && Array.isArray(values))) return undefined;
    const keys = columns.map(({ values, codes }) => ({
      words: codes ?? wordsOf(values as Float64Array),
      step: codes || values instanceof Float32Array ? 1 : 2,
    }));
    // After a search in vain, the next looks at no more rows than a call takes.
    const end = Math.min(rowsOf(columns[0]), this.#pause > 1 ? start + most : Infinity);
    const repeats = findRepeats(keys, start, end, most);
    [this.#wait, this.#pause] = repeats ? [0, 1] : [this.#pause, Math.min(4 * this.#pause, LONGEST_PAUSE)];
    return repeats;
  }
}
