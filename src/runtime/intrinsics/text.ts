/** The steps of a tokenizer, and the counts of its tokens. */
import { ScriptError } from '../../errors.ts';
import { mapCells, occurringCells, plainCells, type Cell } from '../../formats/column.ts';
import { BYTES_AN_ENTRY, claimHeap } from '../../memory.ts';
import { stringFrame, type Frame } from '../frame/frame.ts';
import { replacer } from '../frame/java/regex.ts';
import { filledDense, sparseMatrix, withDense, type DenseMatrix, type Matrix } from '../matrix/matrix.ts';
import { compact } from '../matrix/sparse.ts';
import { retain } from '../values.ts';
import { intrinsic, type Intrinsic } from './define.ts';
import { wordsIn } from './strings.ts';

/** Ends each piece of a word. */
const MARK = '\uffff';
const MARK_CODE = MARK.charCodeAt(0);

function mapWords(words: Frame, change: (word: Cell) => Cell): Frame | undefined {
  const cells = wordsIn(words);
  return cells && words.rows > 0 ? stringFrame(words.rows, [mapCells(cells, change)]) : undefined;
}

function lowerCase(word: Cell): Cell {
  if (typeof word !== 'string') return word;
  return (/[Σİ]/.test(word) ? word.replaceAll('Σ', 'σ').replaceAll('İ', 'i') : word).toLowerCase();
}

function rewriteWords(words: Frame, rule: Frame, times: number): Frame | undefined {
  const cells = rule.rows === 2 && times === 1 ? wordsIn(rule) : undefined;
  if (!cells) return undefined;
  try {
    const [pattern, replacement] = plainCells(cells).map((cell) => String(cell ?? ''));
    const replace = replacer(pattern, replacement);
    return mapWords(words, (word) => replace((word as string | null) ?? ''));
  } catch (error) {
    if (error instanceof ScriptError) return undefined;
    throw error;
  }
}

/** Numbers the distinct pieces of words from 1, and makes a string only of one that is new. */
class Pieces {
  readonly texts: string[] = [];
  readonly #hashes: number[] = [];
  #slots = new Int32Array(1024);

  numberOf(word: string, start: number, end: number, hash: number): number {
    const { texts } = this;
    const mask = this.#slots.length - 1;
    let slot = hash & mask;
    for (let number; (number = this.#slots[slot]) !== 0; slot = (slot + 1) & mask) {
      if (this.#hashes[number - 1] !== hash) continue;
      const text = texts[number - 1];
      let i = 0;
      while (i < text.length && text.charCodeAt(i) === word.charCodeAt(start + i)) i++;
      if (i === text.length && start + i === end) return number;
    }
    claimHeap(BYTES_AN_ENTRY + 2 * (end - start));
    this.#hashes.push(hash);
    this.#slots[slot] = texts.push(word.slice(start, end));
    if (3 * texts.length > mask) this.#spread();
    return texts.length;
  }

  #spread(): void {
    const slots = (this.#slots = new Int32Array(4 * this.#slots.length));
    this.#hashes.forEach((hash, i) => {
      let slot = hash & (slots.length - 1);
      while (slots[slot] !== 0) slot = (slot + 1) & (slots.length - 1);
      slots[slot] = i + 1;
    });
  }
}

/** Equal pieces share a row, so that all later work on them is done once. */
const splitWords: Intrinsic = ([frame]) => {
  const cells = wordsIn(frame as Frame);
  const words = cells && plainCells(cells).map((word) => (word as string | null) ?? '');
  if (!words?.every((word) => word === '' || word.endsWith(MARK))) return undefined;
  const [pieces, numbers, ends] = [new Pieces(), [] as number[], new Int32Array(words.length + 1)];
  let width = 0;
  words.forEach((word, row) => {
    claimHeap(8 * word.length);
    for (let at = 0, start = 0, hash = 0; at < word.length; at++) {
      const code = word.charCodeAt(at);
      hash = Math.imul(hash ^ code, 0x2c1b3c6d);
      if (code !== MARK_CODE) continue;
      numbers.push(pieces.numberOf(word, start, at, (hash >>> 2) ^ (hash >>> 17)));
      start = at + 1;
      hash = 0;
    }
    ends[row + 1] = numbers.length;
    width = Math.max(width, ends[row + 1] - ends[row]);
  });
  if (width === 0) return undefined;
  const places = filledDense(words.length, width, 0);
  const target = places.cells;
  for (let row = 0; row < words.length; row++)
    for (let i = ends[row], to = row * width; i < ends[row + 1]; i++) target[to++] = numbers[i];
  return [places, stringFrame(pieces.texts.length, [pieces.texts])];
};

/** Longer rows are left to the library's sort, whose call costs more than a short row does. */
const SHORT_ROW = 40;

function countInRows({ rows, cols, cells }: DenseMatrix, n: number): Matrix | undefined {
  let hits = 0;
  for (let i = 0; i < cells.length; i++) {
    if (!(cells[i] >= 0) || !Number.isInteger(cells[i])) return undefined;
    hits += Number(cells[i] < n);
  }
  const [rowStarts, columns, values] = [new Int32Array(rows + 1), new Int32Array(hits), new Float64Array(hits)];
  const found = new Int32Array(cols);
  for (let row = 0, count = 0; row < rows; rowStarts[++row] = count) {
    let length = 0;
    for (let i = row * cols; i < (row + 1) * cols; i++) if (cells[i] < n) found[length++] = cells[i];
    if (length > SHORT_ROW) found.subarray(0, length).sort();
    for (let i = 1; i < length; i++) {
      const col = found[i];
      let to = i;
      for (; to > 0 && found[to - 1] > col; to--) found[to] = found[to - 1];
      found[to] = col;
    }
    for (let i = 0; i < length; i++) {
      if (i === 0 || found[i] !== found[i - 1]) columns[count++] = found[i];
      values[count - 1]++;
    }
  }
  const count = rowStarts[rows];
  return compact(sparseMatrix(rows, n, rowStarts, columns.subarray(0, count), values.subarray(0, count)));
}

export const text = {
  lower_words: intrinsic((words: Frame) => mapWords(words, lowerCase)),
  check_unmarked: intrinsic((words: Frame) => {
    const cells = wordsIn(words);
    const isClean = cells && !occurringCells(cells).some((word) => (word as string | null)?.includes(MARK));
    return isClean ? retain(words) : undefined;
  }),
  rewrite_words: intrinsic(rewriteWords),
  split_words: splitWords,
  count_in_rows: intrinsic((index: Matrix, n: number) =>
    n > 0 && index.rows * index.cols > 0 ? withDense(index, (dense) => countInRows(dense, n)) : undefined,
  ),
};
