// SystemDS mistakes matrices without cells: it adds a row to one and gives the row, and cannot index or convolve one.
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { dml } from '../script/code.ts';
import type { Code, Variable } from '../script/code.ts';
import { blockOf, define, emit, innerScope, variable, within } from '../script/recorder.ts';
import { fromMatrix } from './tensor.ts';
import type { Tensor } from './tensor.ts';

/** As `fromMatrix`. Where the data can leave the result without cells, as NonZero's can, the script then skips `write`. */
export function matrixUnlessEmpty(
  type: Tensor['type'],
  dims: readonly Dim[],
  split: number,
  write: () => Code | Variable,
): Tensor {
  const computed = (): Variable => define('matrix', write());
  const count = D.product(dims);
  if (!D.mayVanish(count)) return fromMatrix(type, dims, computed(), split);
  const [rows, cols] = [dims.slice(0, split), dims.slice(split)].map(D.product);
  const [some, none] = [innerScope(), innerScope()];
  const branches = [
    blockOf(some, [within(some, computed)]),
    blockOf(none, [dml`matrix(0, rows=${rows}, cols=${cols})`]),
  ] as const;
  const result = variable('matrix');
  emit({ kind: 'if', condition: dml`${count} > 0`, branches }, [result]);
  return fromMatrix(type, dims, result, split);
}
