/** The steps of a tokenizer, and the counts of its tokens. */
import { ScriptError } from '../../errors.ts';
import { mapCells, occurringCells, plainCells, type Cell } from '../../formats/column.ts';
import { stringFrame, type Frame } from '../frame/frame.ts';
import { replacer } from '../frame/java/regex.ts';
import { sparseMatrix, withDense, type DenseMatrix, type Matrix } from '../matrix/matrix.ts';
import { compact } from '../matrix/sparse.ts';
import { retain } from '../values.ts';
import { intrinsic } from './define.ts';
import { wordsIn } from './strings.ts';
import { MARK, rewriteAndSplit, splitWords } from './tokens.ts';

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

/** Longer rows are left to the library's sort, whose call costs more than a short row does. */
const SHORT_ROW = 40;

function countInRows({ rows, cols, cells }: DenseMatrix, n: number): Matrix | undefined {
  let hits = 0;
  for (let i = 0; i < cells.length; i++) {
    const col = cells[i] | 0;
    if (col < 0 || col !== cells[i]) return undefined;
    hits += (col - n) >>> 31;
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
  rewrite_and_split: rewriteAndSplit,
  count_in_rows: intrinsic((index: Matrix, n: number) =>
    n > 0 && index.rows * index.cols > 0 ? withDense(index, (dense) => countInRows(dense, n)) : undefined,
  ),
};
