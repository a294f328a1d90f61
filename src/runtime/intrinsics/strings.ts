import { cellNumbers, cellsAt, plainCells, type Cells } from '../../formats/column.ts';
import { BYTES_AN_ENTRY, claimArray } from '../../memory.ts';
import { stringFrame, type Frame } from '../frame/frame.ts';
import { fromCells, withDense, type Matrix } from '../matrix/matrix.ts';
import { intrinsic } from './define.ts';

function wordsIn({ columns }: Frame): Cells | undefined {
  return columns.length === 1 && columns[0].type === 'string' ? columns[0].values : undefined;
}

function findWords(words: Frame, keys: Frame): Matrix | undefined {
  const [sought, known] = [wordsIn(words), wordsIn(keys)];
  if (!sought || !known) return undefined;
  claimArray(keys.rows, 2 * BYTES_AN_ENTRY);
  const places = new Map(plainCells(known).map((key, place) => [key ?? '', place]));
  const found = cellNumbers(sought, (word) => places.get(word ?? '') ?? keys.rows);
  return fromCells(words.rows, 1, found);
}

function spell(codes: Matrix, words: Frame): Frame | undefined {
  const known = wordsIn(words);
  const { rows, cols } = codes;
  if (!known || rows * cols === 0) return undefined;
  return withDense(codes, ({ cells }) => {
    const columns = Array.from({ length: cols }, () => new Int32Array(rows));
    for (const [col, positions] of columns.entries()) {
      for (let row = 0; row < rows; row++) {
        const code = cells[row * cols + col];
        if (!(code >= 0 && code < words.rows)) return undefined;
        positions[row] = code;
      }
    }
    // The body spells the empty word as a missing cell.
    const dictionary = plainCells(known).map((word) => word || null);
    return stringFrame(
      rows,
      columns.map((positions) => cellsAt(dictionary, positions)),
    );
  });
}

export const strings = { find_words: intrinsic(findWords), spell: intrinsic(spell) };
