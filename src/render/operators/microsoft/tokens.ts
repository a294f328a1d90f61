// Operators on rows of token numbers.
import * as D from '../../dim.ts';
import * as R from '../../rows.ts';
import * as t from '../../tensor/index.ts';
import type { Tensor } from '../../tensor/index.ts';
import type { Call } from '../call.ts';
import { carries, operator } from '../operator.ts';
import type { Family } from '../operator.ts';
import { strict } from './strict.ts';

/** Gives the score -Inf to each token that would complete an n-gram which its row already has. */
function blockRepeats(node: Call): Tensor {
  const [ids, scores, size] = [node.tensor(0, 2), node.tensor(1, 2), node.count('ngram_size')];
  const [[batch, length], vocabulary] = [ids.dims, scores.dims[1]];
  t.check(D.equal(batch, scores.dims[0]), 'the tokens and the scores differ in their number of rows');
  // With a whole n-gram of -1 in front, even a short row has one to compare. It names a spare column of the result.
  const padded = t.pad(ids, 1, size, 0, -1);
  const starts = t.unsqueeze(t.range(D.add(length, 1)), 1);
  const grams = t.take(padded, 1, t.add(starts, t.range(size)));
  const latest = t.unsqueeze(t.slice(padded, 1, D.add(length, 1), size - 1), 1);
  const isWhole = t.greaterOrEqual(t.slice(grams, 2, 0, 1), 0);
  const matches = size === 1 ? [] : [t.equal(t.slice(grams, 2, 0, size - 1), latest)];
  const isRepeat = t.min(t.concat([isWhole, ...matches], 2), [2]);
  const next = t.slice(grams, 2, size - 1, 1);
  const columns = t.squeeze(t.where(isRepeat, next, t.scalarOf(vocabulary)), [2]);
  const blocked = t.scatterAlong(t.pad(scores, 1, 0, 1), 1, columns, t.full(scores.type, columns.dims, -Infinity));
  return t.slice(blocked, 1, 0, vocabulary);
}

/** Convolves the embeddings of each word's characters, and keeps the largest tanh of each filter. 0 is padding. */
function embedWords(node: Call): Tensor {
  const [words, filters, table] = [node.tensor(0, 2), node.tensor(1, 4), node.tensor(3, 2)];
  const [[count, longest], [features, , width]] = [words.dims, filters.dims];
  const weights = t.reshape(node.shaped(1, [features, 1, width, table.dims[1]]), [
    features,
    D.mul(width, table.dims[1]),
  ]);
  t.check(D.less(width, D.add(longest, 1)), 'the words are shorter than the window');
  const windows = D.asSize(D.add(D.sub(longest, width), 1));
  const letters = t.take(words, 1, t.add(t.unsqueeze(t.range(windows), 1), t.range(width)));
  const embedded = t.reshape(t.take(table, 0, letters), [count, windows, weights.dims[1]]);
  const activations = t.tanh(t.add(t.matmul(embedded, t.transpose(weights, [1, 0])), node.shaped(2, [features])));
  const lengths = t.sum(t.retype(t.greater(words, 0), 'int64'), [1]);
  const isInWord = t.lessOrEqual(t.range(windows), t.maximum(t.sub(lengths, t.scalarOf(width)), 0));
  const largest = t.squeeze(t.max(t.where(t.unsqueeze(isInWord, 2), activations, -1), [1]), [1]);
  return t.where(t.greater(t.slice(words, 1, 0, 1), 0), largest, 0);
}

export const tokens: Family = {
  NGramRepeatBlock: carries({ rows: R.batched([0, 0]) }, strict(2, ['ngram_size'], blockRepeats)),
  // The attributes only repeat the shapes of the weights.
  WordConvEmbedding: operator(
    { rows: R.byExample },
    strict(4, ['embedding_size', 'conv_window_size', 'char_embedding_size'], embedWords),
  ),
};
