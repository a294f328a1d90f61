import { ScriptError } from '../../errors.ts';
import { cellsAt, type Cell, type Column } from '../../formats/column.ts';
import { arrayOf } from '../../memory.ts';
import { frameOf, type Frame } from '../frame/frame.ts';
import { seekColumn, type Matrix } from '../matrix/matrix.ts';
import { doubleText } from '../number-text.ts';
import { codeCount, widthOf, type Bin, type Encoder } from './metadata.ts';

/** In each row, the first cell that is not zero among `width` columns: its value, or else its place from 1. */
function firstNonZeros(matrix: Matrix, start: number, width: number, wanted: 'value' | 'place'): Float64Array {
  const result = new Float64Array(matrix.rows).fill(wanted === 'value' ? 0 : NaN);
  for (let row = 0; row < matrix.rows; row++) {
    if (matrix.kind === 'dense') {
      const at = row * matrix.cols + start;
      let place = 0;
      while (place < width && matrix.cells[at + place] === 0) place++;
      if (place < width) result[row] = wanted === 'value' ? matrix.cells[at + place] : place + 1;
      continue;
    }
    const p = seekColumn(matrix, row, start);
    if (p === matrix.rowStarts[row + 1] || matrix.columns[p] >= start + width) continue;
    result[row] = wanted === 'value' ? matrix.values[p] : matrix.columns[p] - start + 1;
  }
  return result;
}

/** The middle of the bin; a fraction in the code moves it by that part of the bin's width. */
function binValue(code: number, bins: readonly Bin[]): number {
  const nearest = Math.round(code);
  if (nearest === 0) return bins[0][0];
  const [low, high] = bins[nearest - 1] ?? [NaN, NaN];
  return low + (high - low) / 2 + (code - nearest) * (high - low);
}

function decodeColumn(numbers: Float64Array, { name, coder }: Encoder): Column {
  if (coder.kind === 'bin') {
    return {
      name,
      type: 'string',
      values: arrayOf(numbers.length, (row) => doubleText(binValue(numbers[row], coder.bins))),
    };
  }
  if (coder.kind.includes('word')) throw new ScriptError(`column "${name}": ${coder.kind} cannot be decoded`);
  if (coder.kind !== 'recode') return { name, type: 'fp64', values: arrayOf(numbers.length, (row) => numbers[row]) };
  const words: Cell[] = arrayOf(codeCount(coder) + 1, () => null);
  for (const [word, code] of coder.codes) words[code] = word;
  const codes = new Int32Array(numbers.length);
  for (let row = 0; row < codes.length; row++)
    codes[row] = numbers[row] > 0 && numbers[row] < words.length ? numbers[row] : 0;
  return { name, type: 'string', values: cellsAt(words, codes) };
}

export function decodeMatrix(matrix: Matrix, all: readonly Encoder[]): Frame {
  // Without dummycoding, the first columns alone can be decoded.
  const encoders = all.some(({ dummycode }) => dummycode) ? all : all.slice(0, matrix.cols);
  const widths = encoders.map(widthOf);
  const cols = widths.reduce((sum, width) => sum + width, 0);
  if (cols > matrix.cols)
    throw new ScriptError(`the metadata describes ${cols} columns, but the matrix has ${matrix.cols}`);
  let end = 0;
  const columns = encoders.map((encoder, col) => {
    end += widths[col];
    return decodeColumn(
      firstNonZeros(matrix, end - widths[col], widths[col], encoder.dummycode ? 'place' : 'value'),
      encoder,
    );
  });
  return frameOf(matrix.rows, columns);
}
