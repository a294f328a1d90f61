import { cellIn, cellNumbers, type Cell, type Column, type ColumnType } from '../../formats/column.ts';
import type { AnyMatrix } from '../compress/compressed.ts';
import { dummyCoded } from '../compress/policy.ts';
import type { Context } from '../context.ts';
import { convertCell, numberReader } from '../frame/convert.ts';
import { aboutColumn, cellText, type Frame } from '../frame/frame.ts';
import { cellHash } from '../frame/java/hash.ts';
import { selectRows } from '../frame/reorganize.ts';
import { cbind } from '../matrix/bind.ts';
import type { Matrix, SparseMatrix } from '../matrix/matrix.ts';
import { listOf, using } from '../values.ts';
import { assembleEncoded, type EncodedPart } from './assemble.ts';
import { codeCount, type Coder, type Encoder } from './metadata.ts';
import { countWords, embedWords } from './words.ts';

/** A value outside all bins goes to the nearest. */
function binOf(value: number, { method, bins }: Coder & { kind: 'bin' }): number {
  if (Number.isNaN(value)) return NaN;
  if (method === 'equi-width') {
    const [low, high] = [bins[0][0], bins[bins.length - 1][1]];
    if (low === high) return 1;
    return Math.min(Math.max(Math.ceil(((value - low) / (high - low)) * bins.length), 1), bins.length);
  }
  let [first, last] = [0, bins.length - 1];
  while (first < last) {
    const middle = (first + last) >>> 1;
    if (value <= bins[middle][1]) last = middle;
    else first = middle + 1;
  }
  return first + 1;
}

/** Gives NaN for a cell that is missing, or is a word that the coder never saw. */
function codingOf(coder: Coder, type: ColumnType): (cell: Cell) => number {
  const numberOf = numberReader(type);
  switch (coder.kind) {
    case 'none':
      // The result may be sparse or compressed, so no form keeps a -0.
      return (cell) => numberOf(cell) + 0;
    case 'recode':
    case 'bag_of_words':
    case 'word_embedding':
      return (cell) => (cell === null ? NaN : (coder.codes.get(cellText(cell, type)!) ?? NaN));
    case 'hash':
      return (cell) => (cell === null ? NaN : (Math.abs(cellHash(cell, type)) % coder.buckets) + 1);
    case 'bin':
      return (cell) => binOf(numberOf(cell), coder);
  }
}

function encodeColumn({ type, values }: Column, { coder, dummycode, replacement }: Encoder): EncodedPart {
  const numbers = cellNumbers(values, codingOf(coder, type));
  if (replacement !== undefined) {
    const asType = coder.kind === 'hash' ? type : 'string';
    const code = codingOf(coder, asType)(convertCell(replacement, 'string', asType));
    for (let row = 0; row < numbers.length; row++) if (Number.isNaN(numbers[row])) numbers[row] = code;
  }
  // NaN becomes the code 0.
  return dummycode ? { codes: new Int32Array(numbers), width: codeCount(coder) } : numbers;
}

function withoutOmittedRows(frame: Frame, encoders: readonly Encoder[]): Frame {
  const needed = frame.columns.filter((_, col) => encoders[col].omit);
  if (needed.length === 0) return frame;
  const rows = Int32Array.from({ length: frame.rows }, (_, row) => row);
  return selectRows(
    frame,
    rows.filter((row) => needed.every(({ values }) => (cellIn(values, row) ?? '') !== '')),
  );
}

export function encodeFrame(
  frame: Frame,
  encoders: readonly Encoder[],
  context: Context,
  embedding?: Matrix,
): AnyMatrix {
  const { rows, columns } = withoutOmittedRows(frame, encoders);
  const parts = columns.flatMap((column, col) =>
    aboutColumn(column, (): (EncodedPart | SparseMatrix)[] => {
      const { coder } = encoders[col];
      if (coder.kind === 'bag_of_words') return [countWords(column, rows, coder)];
      const part = encodeColumn(column, encoders[col]);
      return coder.kind === 'word_embedding' ? embedWords(part as Float64Array, embedding) : [part];
    }),
  );
  const isPart = (part: EncodedPart | SparseMatrix): part is EncodedPart => !('kind' in part);
  if (parts.every(isPart)) return dummyCoded(rows, parts, context) ?? assembleEncoded(rows, parts);
  const blocks = parts.map((part) => (isPart(part) ? assembleEncoded(rows, [part]) : part));
  return using(listOf(blocks), () => cbind(blocks));
}
