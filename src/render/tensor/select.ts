import * as D from '../dim.ts';
import { dml } from '../script/code.ts';
import { cellwise } from './cellwise.ts';
import type { CellFunction, TensorLike } from './cellwise.ts';
import { shareDictionary } from './dictionary.ts';
import { sizeOf } from './tensor.ts';
import type { Tensor } from './tensor.ts';

// The condition comes last, so that the result takes the type of the values.
const choice: CellFunction = {
  write: (a, b, when) => dml`ifelse(${when}, ${a}, ${b})`,
  fold: (a, b, when) => (when ? a : b),
  symbolic: (a, b, when) => D.select(when, a, b),
  // No scalars: beside matrices whose size it does not know yet, one makes SystemDS take the result for empty.
  accepts: 'nothing',
  exact: true,
};
const byCell = cellwise(choice);
// SystemDS takes a matrix that is filled with a variable for true everywhere, even after `!= 0`.
const byScalar = cellwise({ ...choice, write: (a, b, when) => dml`ifelse(${when} > 0, ${a}, ${b})` });

/** `a` where `when` holds and `b` elsewhere. What is not chosen has no effect, even if it is NaN. */
export function where(when: Tensor, a: TensorLike, b: TensorLike): Tensor {
  const choose = when.store.kind !== 'matrix' || sizeOf(when) === 1 ? byScalar : byCell;
  if (typeof a === 'number' && typeof b === 'number') return choose(a, b, { ...when, type: 'float64' });
  if (typeof a === 'number' || typeof b === 'number') return choose(a, b, when);
  const [x, y] = shareDictionary([a, b]);
  return { ...choose(x, y, when), dictionary: x.dictionary };
}
