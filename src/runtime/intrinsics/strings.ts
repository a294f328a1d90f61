import { cellsAt, occurringCells, plainCells, type Cell, type Cells } from '../../formats/column.ts';
import { BYTES_AN_ENTRY, claimArray } from '../../memory.ts';
import { stringFrame, type Frame } from '../frame/frame.ts';
import { computeDense, fromCells, withDense, type Matrix } from '../matrix/matrix.ts';
import { intrinsic } from './define.ts';

export function wordsIn({ columns }: Frame): Cells | undefined {
  return columns.length === 1 && columns[0].type === 'string' ? columns[0].values : undefined;
}

/** A vocabulary is the same at every call. The keys are compared all the same, since a frame may change in place. */
const vocabularies = new WeakMap<Cells, { keys: readonly Cell[]; places: Map<Cell, number> }>();

function placesOf(known: Cells): Map<Cell, number> {
  const [keys, last] = [plainCells(known), vocabularies.get(known)];
  if (last?.keys.length === keys.length && last.keys.every((key, place) => key === keys[place])) return last.places;
  claimArray(keys.length, 2 * BYTES_AN_ENTRY);
  const places = new Map(keys.map((key, place) => [key ?? '', place]));
  vocabularies.set(known, { keys: keys.slice(), places });
  return places;
}

function findWords(words: Frame, keys: Frame): Matrix | undefined {
  const [sought, known] = [wordsIn(words), wordsIn(keys)];
  if (!sought || !known) return undefined;
  const places = placesOf(known);
  const cells = occurringCells(sought);
  const found = new Int32Array(cells.length);
  for (let i = 0; i < cells.length; i++) found[i] = places.get(cells[i] ?? '') ?? keys.rows;
  if (Array.isArray(sought)) return fromCells(words.rows, 1, found);
  const { codes } = sought;
  return computeDense(words.rows, 1, ({ cells: result }) => {
    for (let row = 0; row < codes.length; row++) result[row] = found[codes[row]];
  });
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
