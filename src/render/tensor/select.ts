import * as D from '../dim.ts';
import { call } from '../script/recorder.ts';
import { not } from './arithmetic.ts';
import { cellwise, isUniform } from './cellwise.ts';
import type { CellFunction, TensorLike } from './cellwise.ts';
import { shareDictionary } from './dictionary.ts';
import type { Tensor } from './tensor.ts';

// The condition comes last, so that the result takes the type of the values.
const choice: Omit<CellFunction, 'write'> = {
  fold: (a, b, when) => (when ? a : b),
  symbolic: (a, b, when) => D.select(when, a, b),
  exact: true,
};
const choose = cellwise({ ...choice, write: (a, b, when) => call('choose', [when, a, b]) });
const fill = cellwise({ ...choice, write: (a, b, when) => call('fill_where', [b, when, a]), scalarOperand: 0 });

function isOneValue(x: TensorLike): boolean {
  return typeof x === 'number' || isUniform(x);
}

function select(when: Tensor, a: TensorLike, b: TensorLike): Tensor {
  if (isOneValue(a)) return fill(a, b, when);
  return isOneValue(b) ? fill(b, a, not(when)) : choose(a, b, when);
}

/** `a` where `when` holds and `b` elsewhere. What is not chosen has no effect, even if it is NaN. */
export function where(when: Tensor, a: TensorLike, b: TensorLike): Tensor {
  if (typeof a === 'number' && typeof b === 'number') return select({ ...when, type: 'float64' }, a, b);
  if (typeof a === 'number' || typeof b === 'number') return select(when, a, b);
  const [x, y] = shareDictionary([a, b]);
  return { ...select(when, x, y), type: x.type, dictionary: x.dictionary };
}
