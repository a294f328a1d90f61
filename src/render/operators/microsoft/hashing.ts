import { InputError } from '../../../errors.ts';
import * as R from '../../rows.ts';
import { call, callMany } from '../../script/recorder.ts';
import type { Variable } from '../../script/code.ts';
import * as t from '../../tensor/index.ts';
import type { Tensor } from '../../tensor/index.ts';
import { codesOf } from '../bits.ts';
import type { Call } from '../call.ts';
import { jumps } from '../operator.ts';
import type { Family } from '../operator.ts';
import { characters } from '../text/splitting.ts';
import { strict } from './strict.ts';

const WORD = 2 ** 32;

/** The low and the high 32 bits of whole numbers. The high ones keep the sign. */
function halves(x: Tensor): [low: Tensor, high: Tensor] {
  const high = t.floor(t.div(x, WORD));
  return [t.sub(x, t.mul(high, WORD)), high];
}

/** As `halves`, for the bits of doubles, which are too many for one number. */
function halvesOfDoubles(x: Tensor): [low: Tensor, high: Tensor] {
  const isFinite = t.less(t.abs(x), Infinity);
  const magnitude = t.where(isFinite, t.abs(x), 0);
  const exponent = t.binaryExponent(t.maximum(magnitude, 2 ** -1022));
  // The leading one of a normal number adds the 1 by which its exponent's field exceeds that of a subnormal.
  const [low, fraction] = halves(t.mul(t.div(magnitude, t.pow(2, exponent)), 2 ** 52));
  const special = t.add(t.mul(t.real(t.isNaN(x)), 2 ** 19), 0x7ff00000);
  const high = t.where(isFinite, t.add(t.mul(t.add(exponent, 1022), 2 ** 20), fraction), special);
  return [low, t.add(high, t.mul(t.real(t.less(t.add(x, t.div(1, x)), 0)), 2 ** 31))];
}

/** The bytes of each cell of a column, as unsigned numbers of 32 bits from the lowest. */
function wordsOfNumbers(x: Tensor): Tensor[] {
  if (['int32', 'uint32', 'float32'].includes(x.type)) return [codesOf(x)];
  if (x.type === 'float64') return halvesOfDoubles(x);
  if (x.type !== 'int64' && x.type !== 'uint64') throw new InputError(`it cannot hash ${x.type}`);
  const [low, high] = halves(t.real(x));
  return [low, codesOf(t.retype(high, 'int32'))];
}

function hashesOfNumbers(x: Tensor, seed: number): Tensor {
  const count = t.sizeOf(x);
  const words = wordsOfNumbers(t.reshape(x, [count, 1]));
  const lengths = t.column(t.full('int64', [count], 4 * words.length));
  return t.fromMatrix(
    'uint32',
    x.dims,
    call('murmur_hash', [t.matrix(t.concat(words, 1), 1), lengths, seed]),
    x.dims.length,
  );
}

function hashesOfStrings(x: Tensor, seed: number): Tensor {
  return t.eachWord(x, 'uint32', (strings): Variable => {
    const [places, letters] = characters(strings);
    const [words, lengths] = callMany('utf8_bytes', { places, letters }, ['matrix', 'matrix']);
    return call('murmur_hash', [words, lengths, seed]);
  });
}

function murmurHash(node: Call): Tensor {
  const x = node.data(0);
  const seed = node.int('seed', 0) >>> 0;
  const hashes = t.unlessEmpty('uint32', x.dims, () =>
    (x.type === 'string' ? hashesOfStrings : hashesOfNumbers)(x, seed),
  );
  return node.int('positive', 1) === 1 ? hashes : t.cast(hashes, 'int32');
}

export const hashing: Family = {
  MurmurHash3: jumps({ rows: R.alongNoAxis }, strict(1, ['seed', 'positive'], murmurHash)),
};
