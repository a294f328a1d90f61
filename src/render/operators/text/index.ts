import * as D from '../../dim.ts';
import { ShapeError } from '../../errors.ts';
import * as R from '../../rows.ts';
import { call } from '../../script/recorder.ts';
import * as t from '../../tensor/index.ts';
import type { Tensor } from '../../tensor/index.ts';
import { stringsOf } from '../../value.ts';
import type { Call } from '../call.ts';
import { operator } from '../operator.ts';
import type { Family } from '../operator.ts';
import { tfIdfVectorizer } from './ngrams.ts';
import { patternFrame } from './pattern-frame.ts';
import { fullMatchPattern } from './regex.ts';
import { stringSplit, tokenizer } from './splitting.ts';

function inCase(x: Tensor, action: 'LOWER' | 'UPPER' | 'NONE'): Tensor {
  if (action === 'NONE') return x;
  return t.mapWords(x, (words) => call(action === 'LOWER' ? 'lower_words' : 'upper_words', [words], 'frame'));
}

/** Case is Unicode's, whatever the locale. Where only stop words are given, one empty string is left. */
function stringNormalizer(node: Call): Tensor {
  const x = node.strings(0);
  const axis = x.dims.length - 1;
  if (axis < 0 || axis > 1) throw new ShapeError(`the input must be [C] or [1, C], but it is ${D.describe(x.dims)}`);
  const y = inCase(x, node.choice('case_change_action', ['LOWER', 'UPPER', 'NONE'], 'NONE'));
  const stopWords = node.optionalVector('stopwords');
  if (stopWords === undefined) return y;

  if (axis === 1) t.check(D.equal(x.dims[0], 1), 'an input with two axes must have one row');
  const folding = node.flag('is_case_sensitive') ? 'NONE' : 'LOWER';
  const kept = t.equal(t.find(t.flatten(inCase(x, folding)), inCase(stopWords, folding)), Number(stopWords.dims[0]));
  const chosen = t.nonzero(t.concat([kept, t.equal(t.sum(t.retype(kept, 'int64'), [0]), 0)], 0));
  return t.withRank(t.take(t.concat([t.flatten(y), stringsOf([1], [''])], 0), 0, chosen), axis + 1);
}

function stringConcat(node: Call): Tensor {
  const dims = t.broadcastDims(node.strings(0).dims, node.strings(1).dims);
  const [a, b] = [0, 1].map((input) => t.wordsOf(t.expand(node.strings(input), dims)));
  return t.fromWords(dims, call('join_words', [a, b], 'frame'));
}

export const text: Family = {
  RegexFullMatch: operator({ rows: R.cellwise }, (node) => {
    const pattern = patternFrame(fullMatchPattern(node.attribute('pattern', 'string')));
    return t.eachWord(node.strings(0), 'bool', (words) => call('match_words', [words, pattern]));
  }),
  StringConcat: operator({ rows: R.cellwise, inputs: 2 }, stringConcat),
  StringNormalizer: operator({ rows: R.withoutStopwords }, stringNormalizer),
  StringSplit: operator({ rows: R.mixes }, stringSplit),
  TfIdfVectorizer: operator({ rows: R.byExample }, tfIdfVectorizer),
};

export const microsoftText: Family = {
  Tokenizer: operator({ rows: R.mixes, inputs: Infinity, kind: 'tokenizer' }, tokenizer),
};
