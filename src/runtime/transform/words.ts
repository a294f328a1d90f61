/** The codings that give a column of text many columns of numbers. */
import { ScriptError } from '../../errors.ts';
import { cellIn, type Column } from '../../formats/column.ts';
import { cellText } from '../frame/frame.ts';
import { cellAt, type Matrix, type SparseMatrix } from '../matrix/matrix.ts';
import { RowAccumulator, SparseBuilder } from '../matrix/sparse.ts';
import { codeCount, type Coder } from './metadata.ts';

/** The runs of letters, in lower case. */
export function wordsIn(text: string): string[] {
  return text.toLowerCase().match(/\p{L}+/gu) ?? [];
}

export function countWords(
  { type, values }: Column,
  rows: number,
  coder: Extract<Coder, { codes: unknown }>,
): SparseMatrix {
  const cols = codeCount(coder);
  const [builder, counts] = [new SparseBuilder(rows, cols), new RowAccumulator(cols)];
  for (let row = 0; row < rows; row++) {
    for (const word of wordsIn(cellText(cellIn(values, row), type) ?? '')) {
      const code = coder.codes.get(word);
      if (code) counts.add(code - 1, 1);
    }
    counts.endRow(builder);
  }
  return builder.finishSparse();
}

/** The row of `embedding` that each code names, as columns. An unknown word gives zeros. */
export function embedWords(codes: Float64Array, embedding: Matrix | undefined): Float64Array[] {
  if (!embedding) throw new ScriptError('word_embedding needs the argument "embedding"');
  return Array.from({ length: embedding.cols }, (_, col) =>
    codes.map((code) => (code ? cellAt(embedding, code - 1, col) : 0)),
  );
}
