import { InputError } from '../../../errors.ts';
import { limits } from '../../../onnx/limits.ts';
import * as D from '../../dim.ts';
import { ShapeError } from '../../errors.ts';
import { call } from '../../script/recorder.ts';
import * as t from '../../tensor/index.ts';
import type { Tensor } from '../../tensor/index.ts';
import { stringsOf } from '../../value.ts';
import type { Call } from '../call.ts';

/** The script has a few lines for each length and each skip. */
const MOST_PASSES = 1000;

/** The n-grams of one length, and the beginnings of longer ones. Each is known by its position here. */
interface Level {
  /** By their keys. Single tokens need none. */
  readonly positions: Map<number, number>;
  /** The column of the result in which each counts, if it does. */
  readonly columns: (number | undefined)[];
}

function positionIn<Key>(positions: Map<Key, number>, key: Key): number {
  if (!positions.has(key)) positions.set(key, positions.size);
  return positions.get(key) ?? 0;
}

/** The pool as a trie. An n-gram's key is the position of all but its last token, times `base`, plus that token. */
function levelsOf(node: Call, tokens: readonly number[], base: number): Level[] {
  const [starts, columns] = [node.ints('ngram_counts'), node.ints('ngram_indexes')];
  const levels = starts.map((): Level => ({ positions: new Map(), columns: [] }));
  let gram = 0;
  starts.forEach((start, last) => {
    const end = starts[last + 1] ?? tokens.length;
    if (start < 0 || end < start || end > tokens.length || (end - start) % (last + 1) !== 0)
      throw new InputError(`ngram_counts does not cut the pool into whole ${last + 1}-grams`);
    for (let at = start; at < end; at += last + 1, gram++) {
      if (!(columns[gram] >= 0)) throw new InputError('ngram_indexes must give a column for each n-gram');
      let position = tokens[at];
      for (let i = 1; i <= last; i++) position = positionIn(levels[i].positions, position * base + tokens[at + i]);
      levels[last].columns[position] = columns[gram];
    }
  });
  return levels;
}

function vectorOf(cells: readonly number[], name: string): Tensor {
  return t.constant('int64', [cells.length], cells, name);
}

function countGrams(node: Call, x: Tensor, width: number): Tensor {
  const pool = x.type === 'string' ? node.attribute('pool_strings', 'strings') : node.ints('pool_int64s');
  const distinct = new Map<string | number, number>();
  const tokens = pool.map((token) => positionIn(distinct, token));
  const keys = [...distinct.keys()];
  const ids = t.find(
    x,
    x.type === 'string' ? stringsOf([keys.length], keys.map(String)) : vectorOf(keys.map(Number), 'pool'),
  );

  const base = keys.length + 1;
  const levels = levelsOf(node, tokens, base).slice(0, node.int('max_gram_length'));
  const [shortest, skips] = [node.int('min_gram_length'), levels.length > 1 ? node.int('max_skip_count') : 0];
  if (skips < 0 || skips * levels.length > MOST_PASSES) throw new InputError(`max_skip_count ${skips} is out of range`);
  const tables = levels.map(({ positions, columns }, i) => ({
    pairs: vectorOf([...positions.keys()], 'ngrams'),
    columns: vectorOf(
      Array.from({ length: i === 0 ? base : positions.size + 1 }, (_, at) => columns[at] ?? width),
      'ngram_columns',
    ),
  }));

  // Each row goes on with unknown tokens, so that every shift of it has one length, which is never 0.
  const length = D.add(x.dims[1], 1);
  const padded = t.pad(ids, 1, 0, (levels.length - 1) * (skips + 1) + 1, keys.length);
  const hits: Tensor[] = [];
  for (let step = 1; step <= skips + 1; step++) {
    let grams = t.slice(padded, 1, 0, length);
    tables.forEach(({ pairs, columns }, i) => {
      if (i > 0) grams = t.find(t.add(t.mul(grams, base), t.slice(padded, 1, i * step, length)), pairs);
      if (i + 1 >= shortest && (i > 0 || step === 1)) hits.push(t.lookUp(columns, grams));
    });
  }
  if (hits.length === 0) throw new InputError('min_gram_length is beyond max_gram_length or the pool');
  return t.fromMatrix('float32', [x.dims[0], width], call('count_in_rows', [t.matrix(t.concat(hits, 1), 1), width]), 1);
}

/** The attribute has a weight for each n-gram. This has one for each column of the result. */
function columnWeights(node: Call, width: number): Tensor | number {
  const [weights, columns] = [node.attribute('weights', 'floats', []), node.ints('ngram_indexes')];
  if (weights.length === 0) return 1;
  const byColumn = new Map(columns.map((column, gram) => [column, weights[gram]]));
  if (weights.length !== columns.length || columns.some((column, gram) => byColumn.get(column) !== weights[gram]))
    throw new InputError('it must have a weight for each n-gram, and the same for all that share a column');
  const cells = Array.from({ length: width }, (_, column) => byColumn.get(column) ?? 0);
  return cells.every((weight) => weight === 1) ? 1 : t.constant('float32', [width], cells, 'ngram_weights');
}

export function tfIdfVectorizer(node: Call): Tensor {
  const x = node.data(0);
  if (x.dims.length > 2) throw new ShapeError(`the input must have 1 or 2 axes, but it is ${D.describe(x.dims)}`);
  const width = node.ints('ngram_indexes').reduce((most, column) => Math.max(most, column + 1), 0);
  if (width > limits.impliedElements) throw new InputError(`ngram_indexes go beyond ${limits.impliedElements}`);
  const mode = node.choice('mode', ['TF', 'IDF', 'TFIDF']);
  const counts = countGrams(node, t.withRank(x, 2), width);
  const y = mode === 'TF' ? counts : t.mul(mode === 'IDF' ? t.minimum(counts, 1) : counts, columnWeights(node, width));
  return x.dims.length === 2 ? y : t.flatten(y);
}
