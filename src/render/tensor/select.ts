import * as D from '../dim.ts';
import { dml } from '../script/code.ts';
import { cellwise } from './cellwise.ts';
import type { TensorLike } from './cellwise.ts';
import { shareDictionary } from './dictionary.ts';
import type { Tensor } from './tensor.ts';

// The condition comes last, so that the result takes the type of the values.
const choose = cellwise({
  write: (a, b, when) => dml`ifelse(${when}, ${a}, ${b})`,
  fold: (a, b, when) => (when ? a : b),
  symbolic: (a, b, when) => D.select(when, a, b),
  accepts: 'scalars',
  exact: true,
});

/** `a` where `when` holds and `b` elsewhere. What is not chosen has no effect, even if it is NaN. */
export function where(when: Tensor, a: TensorLike, b: TensorLike): Tensor {
  if (typeof a === 'number' && typeof b === 'number') return choose(a, b, { ...when, type: 'float64' });
  if (typeof a === 'number' || typeof b === 'number') return choose(a, b, when);
  const [x, y] = shareDictionary([a, b]);
  return { ...choose(x, y, when), dictionary: x.dictionary };
}
