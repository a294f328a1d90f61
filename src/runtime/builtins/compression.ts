import { ScriptError } from '../../errors.ts';
import { applyCellwise } from '../cellwise/chain.ts';
import { BINARY_OPERATORS, UNARY_FUNCTIONS } from '../cellwise/operations.ts';
import { compress } from '../compress/plan.ts';
import { forced } from '../compress/policy.ts';
import type { Context } from '../context.ts';
import { frameOfMatrix } from '../frame/convert.ts';
import { toCells, type Matrix } from '../matrix/matrix.ts';
import { isFrame, retain, using, type Held, type Value } from '../values.ts';
import { anything, builtin, matrix, matrixOrNumber } from './define.ts';
import { fitAndEncode } from './transforms.ts';

/** Data that does not compress comes back as it is. */
function compressed(value: Value, { compress: mode, statistics }: Context): Held {
  if (isFrame(value)) return retain(value);
  const target = matrix(value, 'what is compressed');
  if (mode !== 'auto') return mode === 'always' ? forced(retain(target)) : retain(target);
  const result = compress(target);
  statistics?.note(result ? 'compressed on request' : 'left alone, as it does not compress');
  return result ?? retain(target);
}

/** `[C, M] = compress(X, bins)`: each column as the numbers of its bins, of equal widths, and the encoder. */
const BINNED = builtin(
  { target: anything, bins: matrix },
  ({ target, bins }, site) => {
    const bin = Array.from(toCells(bins), (count, col) => ({
      id: col + 1,
      method: 'equi-width',
      numbins: Math.trunc(count),
    }));
    if (!bin.every(({ numbins }) => numbins >= 1))
      throw new ScriptError('compress needs at least 1 bin for each column');
    const data = isFrame(target) ? retain(target) : frameOfMatrix(matrix(target, 'what is compressed'));
    const [codes, encoder] = using(data, () => fitAndEncode(data, JSON.stringify({ ids: true, bin }), site));
    return [using(codes as Matrix, (plain) => compressed(plain, site.context)), encoder];
  },
  { results: 2 },
);

/** What these do with a matrix that is compressed already is in compress/operations.ts. */
export const compression = {
  compress: {
    ...builtin({ target: anything }, ({ target }, { context }) => compressed(target, context)),
    overloads: new Map([[2, BINNED]]),
  },
  decompress: builtin({ target: anything }, ({ target }) =>
    retain(isFrame(target) ? target : matrix(target, 'what is decompressed')),
  ),
  quantize_compress: builtin({ target: matrix, scale: matrixOrNumber }, ({ target, scale }, { context }) => {
    const scaled = applyCellwise(BINARY_OPERATORS['*'], target, scale);
    const floored = using(scaled, () => applyCellwise(UNARY_FUNCTIONS.floor, scaled));
    return using(floored, () => compressed(floored, context));
  }),
};
