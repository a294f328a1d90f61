/** Cuts words into tokens. Equal tokens share a row, so that all later work on them is done once. */
import { ScriptError } from '../../errors.ts';
import { plainCells } from '../../formats/column.ts';
import { BYTES_AN_ENTRY, claimHeap } from '../../memory.ts';
import { stringFrame, type Frame } from '../frame/frame.ts';
import { matches } from '../frame/java/regex.ts';
import { filledDense } from '../matrix/matrix.ts';
import type { Value } from '../values.ts';
import type { Intrinsic } from './define.ts';
import { wordsIn } from './strings.ts';

/** Ends each piece of a word. */
export const MARK = '\uffff';
const MARK_CODE = MARK.charCodeAt(0);

function grown(array: Int32Array): Int32Array<ArrayBuffer> {
  const larger = new Int32Array(2 * array.length);
  larger.set(array);
  return larger;
}

/** The words as one run of UTF-16 code units, which is several times as fast to scan as strings of mixed kinds are. */
class Words {
  readonly text: string;
  readonly units: Uint16Array;
  /** Word i runs from `ends[i]` to `ends[i + 1]`. */
  readonly ends: Int32Array;

  constructor(words: readonly string[]) {
    this.text = words.join('');
    this.units = new Uint16Array(this.text.length);
    Buffer.from(this.units.buffer).write(this.text, 'utf16le');
    this.ends = new Int32Array(words.length + 1);
    words.forEach((word, i) => (this.ends[i + 1] = this.ends[i] + word.length));
  }
}

const MOST_UNITS = 2 ** 28;

function textsIn(frame: Value): string[] | undefined {
  const cells = wordsIn(frame as Frame);
  return cells && plainCells(cells).map((word) => (word as string | null) ?? '');
}

function wordsOf(frame: Value): Words | undefined {
  const texts = textsIn(frame);
  const length = texts?.reduce((sum, text) => sum + text.length, 0) ?? Infinity;
  if (length > MOST_UNITS) return undefined;
  claimHeap(2 * length);
  return new Words(texts!);
}

/** Numbers the distinct pieces from 1, and makes a string only of one that is new. */
class Pieces {
  readonly #words: Words;
  readonly #texts: string[] = [];
  /** For each number: its hash, and where its piece starts and ends. */
  #keys = new Int32Array(3 * 1024);
  #slots = new Int32Array(4096);
  /** The number of each piece in turn, and for each word how many came before it. */
  #numbers = new Int32Array(1024);
  #count = 0;
  readonly #firsts = [0];

  constructor(words: Words) {
    this.#words = words;
  }

  add(start: number, end: number): void {
    if (this.#count === this.#numbers.length) this.#numbers = grown(this.#numbers);
    this.#numbers[this.#count++] = this.#numberOf(start, end);
  }

  endWord(): void {
    this.#firsts.push(this.#count);
  }

  #numberOf(start: number, end: number): number {
    const { units } = this.#words;
    let hash = 0;
    for (let at = start; at < end; at++) hash = Math.imul(hash ^ units[at], 0x2c1b3c6d);
    hash ^= hash >> 15;
    const keys = this.#keys;
    const slots = this.#slots;
    let slot = hash & (slots.length - 1);
    for (let number; (number = slots[slot]) !== 0; slot = (slot + 1) & (slots.length - 1)) {
      const other = keys[3 * number + 1];
      if (keys[3 * number] !== hash || keys[3 * number + 2] - other !== end - start) continue;
      let i = 0;
      while (start + i < end && units[start + i] === units[other + i]) i++;
      if (start + i === end) return number;
    }
    claimHeap(BYTES_AN_ENTRY);
    const number = (slots[slot] = this.#texts.push(this.#words.text.slice(start, end)));
    if (3 * number + 3 > keys.length) this.#keys = grown(keys);
    this.#keys[3 * number] = hash;
    this.#keys[3 * number + 1] = start;
    this.#keys[3 * number + 2] = end;
    if (3 * number > slots.length) this.#spread();
    return number;
  }

  #spread(): void {
    const slots = (this.#slots = new Int32Array(4 * this.#slots.length));
    for (let number = 1; number <= this.#texts.length; number++) {
      let slot = this.#keys[3 * number] & (slots.length - 1);
      while (slots[slot] !== 0) slot = (slot + 1) & (slots.length - 1);
      slots[slot] = number;
    }
  }

  /** What `split_words` returns. Its body makes the frame of no pieces. */
  results(): Value[] | undefined {
    if (this.#count === 0) return undefined;
    const [firsts, numbers] = [this.#firsts, this.#numbers];
    const width = firsts.reduce((most, first, row) => Math.max(most, first - (firsts[row - 1] ?? 0)), 0);
    const places = filledDense(firsts.length - 1, width, 0);
    const { cells } = places;
    for (let row = 0; row + 1 < firsts.length; row++)
      for (let i = firsts[row], to = row * width; i < firsts[row + 1]; i++) cells[to++] = numbers[i];
    return [places, stringFrame(this.#texts.length, [this.#texts])];
  }
}

export const splitWords: Intrinsic = ([frame]) => {
  const words = wordsOf(frame);
  if (!words) return undefined;
  const { units, ends } = words;
  const pieces = new Pieces(words);
  for (let row = 0; row + 1 < ends.length; row++) {
    let start = ends[row];
    for (let at = start; at < ends[row + 1]; at++) {
      if (units[at] !== MARK_CODE) continue;
      pieces.add(start, at);
      start = at + 1;
    }
    if (start < ends[row + 1]) return undefined;
    pieces.endWord();
  }
  return pieces.results();
};

/** The rule that marks each run of one class of characters and drops the rest, and the rule that drops short pieces. */
const MARK_RUNS = /^\((\[(?:[^[\]\\]|\\.)+\])(?:\+|\{([1-9]\d*),\})\)\|\[\\s\\S\]$/;
const DROP_SHORT = /^\(\?<!\[\^\uffff\]\)\[\^\uffff\]\{0,(\d+)\}\uffff$/;

const [UNKNOWN, INSIDE, OUTSIDE] = [0, 1, 2];
const MOST_CLASSES = 16;
/** For each class, what is known of each character. */
const classes = new Map<string, Uint8Array>();

function findRuns(words: Words, members: string, shortest: number): Pieces {
  if (classes.size === MOST_CLASSES) classes.clear();
  const known = classes.get(members) ?? classes.set(members, new Uint8Array(0x110000)).get(members)!;
  const { units, ends } = words;
  const pieces = new Pieces(words);
  for (let row = 0; row + 1 < ends.length; row++) {
    const end = ends[row + 1];
    let start = ends[row];
    let length = 0;
    for (let at = start, next; at < end; at = next) {
      let point = units[at];
      next = at + 1;
      if (point >> 10 === 0x36 && next < end && units[next] >> 10 === 0x37)
        point = 0x10000 + ((point & 0x3ff) << 10) + (units[next++] & 0x3ff);
      if (known[point] === UNKNOWN) known[point] = matches(String.fromCodePoint(point), members) ? INSIDE : OUTSIDE;
      if (known[point] === INSIDE) {
        length++;
        continue;
      }
      if (length >= shortest) pieces.add(start, at);
      start = next;
      length = 0;
    }
    if (length >= shortest) pieces.add(start, end);
    pieces.endWord();
  }
  return pieces;
}

/** Tokens that are runs of letters, as scikit-learn's are, need no regular expression. Other rules are left to the body. */
export const rewriteAndSplit: Intrinsic = ([frame, first, second]) => {
  const [marking = [], dropping = []] = [first, second].map(textsIn);
  const [run, drop] = [MARK_RUNS.exec(marking[0]), DROP_SHORT.exec(dropping[0])];
  const replaces = marking.length === 2 && marking[1] === `$1${MARK}` && dropping.length === 2 && dropping[1] === '';
  const words = run && drop && replaces ? wordsOf(frame) : undefined;
  if (!words || words.text.includes(MARK)) return undefined;
  try {
    return findRuns(words, run![1], Math.max(Number(run![2] ?? 1), Number(drop![1]) + 1)).results();
  } catch (error) {
    if (error instanceof ScriptError) return undefined;
    throw error;
  }
};
