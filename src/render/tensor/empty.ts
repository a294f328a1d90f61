// SystemDS mistakes matrices without cells: it adds a row to one and gives the row, and cannot index or convolve one.
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { dml } from '../script/code.ts';
import type { Code, Variable } from '../script/code.ts';
import { blockOf, define, emit, innerScope, variable, within } from '../script/recorder.ts';
import { matrixOf } from './layout.ts';
import { fromMatrix, full } from './tensor.ts';
import type { Tensor } from './tensor.ts';

/** The matrix of `write` where `dims` have cells, and else one without. */
function ifAnyCells(type: Tensor['type'], dims: readonly Dim[], split: number, write: () => Variable): Tensor {
  const [rows, cols] = [dims.slice(0, split), dims.slice(split)].map(D.product);
  const [some, none] = [innerScope(), innerScope()];
  const branches = [
    blockOf(some, [within(some, write)]),
    blockOf(none, [dml`matrix(0, rows=${rows}, cols=${cols})`]),
  ] as const;
  const result = variable('matrix');
  emit({ kind: 'if', condition: dml`${D.product(dims)} > 0`, branches }, [result]);
  return fromMatrix(type, dims, result, split);
}

/** As `fromMatrix`. Where the data can leave the result without cells, as NonZero's can, the script then skips `write`. */
export function matrixUnlessEmpty(
  type: Tensor['type'],
  dims: readonly Dim[],
  split: number,
  write: () => Code | Variable,
): Tensor {
  const computed = (): Variable => define('matrix', write());
  return D.mayVanish(D.product(dims))
    ? ifAnyCells(type, dims, split, computed)
    : fromMatrix(type, dims, computed(), split);
}

/** For an operator of many steps, which is skipped for an empty input of the model too. Its cells are in the order of `dims`. */
export function unlessEmpty(type: Tensor['type'], dims: readonly Dim[], compute: () => Tensor): Tensor {
  if (D.product(dims) === 0) return full(type, dims, 0);
  if (D.allKnown(dims)) return { ...compute(), dims };
  return ifAnyCells(type, dims, 1, () => matrixOf(compute(), dims[0], D.product(dims.slice(1))));
}
