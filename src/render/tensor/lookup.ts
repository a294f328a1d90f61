// Finding values among keys, for numbers and strings alike.
import { InputError } from '../../errors.ts';
import { call } from '../script/recorder.ts';
import { equal } from './arithmetic.ts';
import { dictionaryOf, eachWord, wordsOf } from './dictionary.ts';
import { column, frameOf } from './layout.ts';
import { fromMatrix, full, sizeOf } from './tensor.ts';
import type { Tensor } from './tensor.ts';

/** For each cell of `x` the last position in the vector `keys` that holds it, or else their count. NaN finds NaN. */
export function find(x: Tensor, keys: Tensor): Tensor {
  if ((x.type === 'string') !== (keys.type === 'string'))
    throw new InputError(`${x.type} values cannot be looked up among ${keys.type} keys`);
  if (sizeOf(x) === 0 || sizeOf(keys) === 0) return full('int64', x.dims, 0);
  if (x.type === 'string') return eachWord(x, 'int64', (words) => call('find_words', [words, wordsOf(keys)]));
  return fromMatrix('int64', x.dims, call('find_numbers', [column(x), column(keys)]), x.dims.length);
}

/** Strings are equal where they find the same entry of one dictionary. */
export function equalStrings(a: Tensor, b: Tensor): Tensor {
  if (a.type !== b.type) throw new InputError(`${a.type} cannot be compared with ${b.type}`);
  const keys = frameOf(dictionaryOf(dictionaryOf(a).kind === 'known' ? a : b));
  const [left, right] = [a, b].map((x) => eachWord(x, 'int64', (words) => call('find_words', [words, keys])));
  return equal(left, right);
}
