import { applyCellwise } from '../cellwise/chain.ts';
import { BINARY_OPERATORS, UNARY_FUNCTIONS } from '../cellwise/operations.ts';
import { compress } from '../compress/plan.ts';
import { forced } from '../compress/policy.ts';
import type { Context } from '../context.ts';
import { isFrame, retain, using, type Held, type Value } from '../values.ts';
import { anything, builtin, matrix, matrixOrNumber } from './define.ts';

/** Data that does not compress comes back as it is. */
function compressed(value: Value, { compress: mode, statistics }: Context): Held {
  if (isFrame(value)) return retain(value);
  const target = matrix(value, 'what is compressed');
  if (mode !== 'auto') return mode === 'always' ? forced(retain(target)) : retain(target);
  const result = compress(target);
  statistics?.note(result ? 'compressed on request' : 'left alone, as it does not compress');
  return result ?? retain(target);
}

/** What these do with a matrix that is compressed already is in compress/operations.ts. */
export const compression = {
  compress: builtin({ target: anything }, ({ target }, { context }) => compressed(target, context)),
  decompress: builtin({ target: anything }, ({ target }) =>
    retain(isFrame(target) ? target : matrix(target, 'what is decompressed')),
  ),
  quantize_compress: builtin({ target: matrix, scale: matrixOrNumber }, ({ target, scale }, { context }) => {
    const scaled = applyCellwise(BINARY_OPERATORS['*'], target, scale);
    const floored = using(scaled, () => applyCellwise(UNARY_FUNCTIONS.floor, scaled));
    return using(floored, () => compressed(floored, context));
  }),
};
