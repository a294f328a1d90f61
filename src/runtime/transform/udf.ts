import { ScriptError } from '../../errors.ts';
import type { Site } from '../builtins/define.ts';
import type { AnyMatrix } from '../compress/compressed.ts';
import { plainValue } from '../compress/expand.ts';
import { leftIndex, slice } from '../matrix/indexing.ts';
import type { Matrix } from '../matrix/matrix.ts';
import { describe, isMatrix, listOf, release, using } from '../values.ts';
import { widthOf, type Encoder } from './metadata.ts';
import type { ColumnPlan } from './spec.ts';

/** Takes over an encoded matrix, and passes what each column with a `udf` became through that function. */
export function withUdfs(
  encoded: AnyMatrix,
  plans: readonly ColumnPlan[],
  encoders: readonly Encoder[],
  site: Site,
): AnyMatrix {
  if (!plans.some(({ udf }) => udf !== undefined)) return encoded;
  let result = plainValue(encoded, 'udf', site.context) as Matrix;
  const { rows, cols } = result;
  // All embedded columns have the width of the one embedding.
  const embedded = encoders.filter(({ coder }) => coder.kind === 'word_embedding').length;
  const widening = (cols - encoders.reduce((sum, encoder) => sum + widthOf(encoder), 0)) / embedded;
  let end = 0;
  try {
    encoders.forEach((encoder, col) => {
      const start = end;
      end += widthOf(encoder) + (encoder.coder.kind === 'word_embedding' ? widening : 0);
      const { udf } = plans[col];
      if (udf === undefined) return;
      const results = using(slice(result, 0, rows, start, end), (value) => site.call(udf, () => [{ value }]));
      using(listOf(results), ({ items: [first] }) => {
        if (first === undefined || !isMatrix(first) || first.rows !== rows || first.cols !== end - start) {
          const given = first === undefined ? 'nothing' : describe(first);
          throw new ScriptError(
            `the udf ${udf} must give a ${rows} x ${end - start} matrix for column "${encoder.name}", but gives ${given}`,
          );
        }
        result = leftIndex(result, first, 0, rows, start, end);
      });
    });
  } catch (error) {
    release(result);
    throw error;
  }
  return result;
}
