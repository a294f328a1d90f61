// The operators that look values up in a list.
import { InputError } from '../../../errors.ts';
import * as R from '../../rows.ts';
import { dml } from '../../script/code.ts';
import { stop } from '../../script/recorder.ts';
import * as t from '../../tensor/index.ts';
import type { Tensor } from '../../tensor/index.ts';
import { stringsOf } from '../../value.ts';
import type { Call } from '../call.ts';
import { jumps, operator } from '../operator.ts';
import type { Family } from '../operator.ts';

/** For each cell of `x` the value that goes with its key, or else the one value of `fallback`. */
export function translate(x: Tensor, keys: Tensor, values: Tensor, fallback: Tensor): Tensor {
  return t.lookUp(t.concat([values, t.flatten(fallback)], 0), t.find(x, keys));
}

function fallbackFor(node: Call, { type }: Tensor): Tensor {
  const given = node.optionalVector('default_tensor');
  if (given && (given.type !== type || given.dims[0] !== 1))
    throw new InputError(`default_tensor must be one value of the type ${type}`);
  if (given) return given;
  if (type === 'string') return stringsOf([], [node.attribute('default_string', 'string', '_Unused')]);
  return t.constant(type, [], [t.isFloat(type) ? node.float('default_float', -0) : node.int('default_int64', -1)]);
}

function mapped(node: Call, keys: Tensor, values: Tensor): Tensor {
  if (keys.dims[0] !== values.dims[0]) throw new InputError('it must have as many keys as values');
  return translate(node.data(0), keys, values, fallbackFor(node, values));
}

function eitherWay(node: Call, words: Tensor, numbers: Tensor): Tensor {
  return node.data(0).type === 'string' ? mapped(node, words, numbers) : mapped(node, numbers, words);
}

/** The positions of the keys that count in onnxruntime: the first of equal ones, and NaN only from opset 4 on. */
function firstKeys(node: Call, keys: Tensor): number[] {
  const words = keys.dictionary?.kind === 'known' ? keys.dictionary.words : undefined;
  const first = new Map<string | number, number>();
  Array.from(t.knownCells(keys) ?? []).forEach((cell, i) => {
    const key = words?.[cell] ?? cell;
    if (!first.has(key) && (node.opset >= 4 || !Number.isNaN(key))) first.set(key, i);
  });
  return [...first.values()];
}

function labelEncoder(node: Call): Tensor {
  if (node.opset < 2) {
    const words = node.vector('classes_strings');
    return eitherWay(node, words, t.range(words.dims[0]));
  }
  const [keys, values] = ['keys', 'values'].map((name) =>
    node.vector(...['strings', 'int64s', 'floats', 'tensor'].map((kind) => `${name}_${kind}`)),
  );
  const kept = firstKeys(node, keys);
  if (kept.length === keys.dims[0] || keys.dims[0] !== values.dims[0]) return mapped(node, keys, values);
  const places = t.constant('int64', [kept.length], kept);
  return mapped(node, t.take(keys, 0, places), t.take(values, 0, places));
}

function oneHotEncoder(node: Call): Tensor {
  const x = node.data(0);
  const categories = node.vector('cats_strings', 'cats_int64s');
  const [count] = categories.dims;
  const places = t.find(t.isFloat(x.type) ? t.trunc(x) : x, categories);
  if (!node.flag('zeros', true))
    stop('a value is in none of the categories', dml`sum(${t.column(places)} == ${count}) > 0`);
  const y = t.cast(t.oneHot(places, count), 'float32');
  return y.store.kind === 'matrix' ? { ...y, store: { ...y.store, hot: places } } : y;
}

export const categories: Family = {
  CategoryMapper: operator({ rows: R.alongNoAxis, kind: 'encoder' }, (node) =>
    eitherWay(node, node.vector('cats_strings'), node.vector('cats_int64s')),
  ),
  LabelEncoder: jumps({ rows: R.alongNoAxis, kind: 'encoder' }, labelEncoder),
  OneHotEncoder: jumps({ rows: R.alongNoAxis, kind: 'encoder' }, oneHotEncoder),
};
