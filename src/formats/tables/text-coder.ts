/** Makes a coded column of cells that lie in a buffer, so that a text which repeats becomes a string only once. */
import { isAscii, isUtf8 } from 'node:buffer';
import { NULL, TEXT, type FieldType, type TableColumn } from './columns.ts';

/** A column is judged by this many entries before it stops being coded. */
const TRIAL_ENTRIES = 2048;

/** Bytes that hold cells. */
export class CellBytes {
  readonly bytes: Buffer;
  readonly view: DataView;
  readonly #isBinary: boolean;
  /** If each character is one byte: slicing a string is several times as fast as decoding. */
  #whole: string | false | undefined;

  constructor(bytes: Buffer, isBinary = false, whole?: string | false) {
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.#isBinary = isBinary;
    this.#whole = whole;
  }

  text(start: number, end: number): string {
    const { bytes } = this;
    this.#whole ??= bytes.length < 2 ** 24 && (this.#isBinary || isAscii(bytes)) && bytes.toString('latin1');
    if (this.#whole !== false) return this.#whole.slice(start, end);
    const text = bytes.toString(this.#isBinary ? 'latin1' : 'utf8', start, end);
    if (text.includes('\ufffd') && !isUtf8(bytes.subarray(start, end))) throw new RangeError('the text is not UTF-8');
    return text;
  }
}

function grown(array: Int32Array, length: number): Int32Array<ArrayBuffer> {
  const larger = new Int32Array(Math.max(length, 2 * array.length));
  larger.set(array);
  return larger;
}

export class TextCoder {
  readonly #values: string[] = [];
  #codes: Int32Array;
  #rows = 0;
  #isCoding = true;
  /** Open addressing. A slot has the place of an entry in `#keys`, or 0. */
  #slots = new Int32Array(256);
  /** For each entry its hash, its length in bytes, its code, and then its bytes as words. */
  #keys = new Int32Array(1024);
  #keysEnd = 1;

  constructor(rows: number) {
    this.#codes = new Int32Array(rows);
  }

  /** Adds `count` cells. Cell i runs from `bounds[first + i * step]` to the entry after that; a start of NULL is no value. */
  addAll(source: CellBytes, bounds: Int32Array, first: number, step: number, count: number): void {
    const codes = this.#codes;
    let row = this.#rows;
    for (let at = first, last = row + count; row < last; row++, at += step) {
      const start = bounds[at];
      const end = bounds[at + 1];
      if (start === NULL) codes[row] = NULL;
      else if (this.#isCoding) codes[row] = this.#codeOf(source, start, end, row);
      else codes[row] = this.#values.push(source.text(start, end)) - 1;
    }
    this.#rows = row;
  }

  add(text: string): void {
    if (!this.#isCoding) return void (this.#codes[this.#rows++] = this.#values.push(text) - 1);
    const bytes = Buffer.from(text);
    this.addAll(
      new CellBytes(bytes, false, bytes.length === text.length && text),
      Int32Array.of(0, bytes.length),
      0,
      2,
      1,
    );
  }

  /** Writes the cell's words where a new entry would have them, and keeps them there if it is one. */
  #codeOf(source: CellBytes, start: number, end: number, row: number): number {
    const length = end - start;
    const own = this.#keysEnd;
    if (own + 5 + (length >> 2) > this.#keys.length) this.#keys = grown(this.#keys, own + 5 + (length >> 2));
    const keys = this.#keys;
    const { view } = source;
    let hash = length;
    let to = own + 3;
    let word = 0;
    if (length >= 4) {
      for (let at = start; at < end - 4; at += 4)
        hash = Math.imul(hash ^ (hash >>> 15) ^ (keys[to++] = view.getInt32(at, true)), 0x2c1b3c6d);
      word = view.getInt32(end - 4, true);
    } else {
      for (let at = start; at < end; at++) word = (word << 8) | view.getUint8(at);
    }
    hash = Math.imul(hash ^ (hash >>> 15) ^ (keys[to++] = word), 0x297a2d39);
    hash ^= hash >>> 16;
    const slots = this.#slots;
    const mask = slots.length - 1;
    let slot = hash & mask;
    for (let entry; (entry = slots[slot]) !== 0; slot = (slot + 1) & mask) {
      if (keys[entry] !== hash || keys[entry + 1] !== length) continue;
      let at = own + 3;
      while (at < to && keys[at] === keys[at - own + entry]) at++;
      if (at === to) return keys[entry + 2];
    }
    const code = this.#values.push(source.text(start, end)) - 1;
    keys[own] = hash;
    keys[own + 1] = length;
    keys[own + 2] = code;
    slots[slot] = own;
    this.#keysEnd = to;
    if (code >= TRIAL_ENTRIES && 4 * code > 3 * row) this.#isCoding = false;
    else if (4 * code > mask) this.#spread();
    return code;
  }

  #spread(): void {
    const slots = new Int32Array(4 * this.#slots.length);
    const mask = slots.length - 1;
    for (const entry of this.#slots) {
      if (entry === 0) continue;
      let slot = this.#keys[entry] & mask;
      while (slots[slot] !== 0) slot = (slot + 1) & mask;
      slots[slot] = entry;
    }
    this.#slots = slots;
  }

  finish(type: FieldType = TEXT): TableColumn {
    const values = this.#values;
    return values.length === this.#rows
      ? { type, values }
      : { type, values, codes: this.#codes.subarray(0, this.#rows) };
  }
}
