// Strings are cut by marking the end of each piece with regular expressions, and then splitting at the marks.
import { InputError } from '../../../errors.ts';
import * as D from '../../dim.ts';
import { dml } from '../../script/code.ts';
import type { Variable } from '../../script/code.ts';
import { call, callMany, define } from '../../script/recorder.ts';
import * as t from '../../tensor/index.ts';
import type { Tensor } from '../../tensor/index.ts';
import type { Call } from '../call.ts';
import { escaped } from './character-sets.ts';
import { patternFrame } from './pattern-frame.ts';
import { ANY, MARK, separatorPattern, tokenPattern } from './regex.ts';

type Rule = readonly [pattern: string, replacement: string, times?: number];

const MARK_THE_END: Rule = [`(${ANY})(?!${ANY})`, `$1${MARK}`];

const MARK_EACH_CHARACTER: Rule = [`(${ANY})`, `$1${MARK}`];

/** The results of `split_words`, for a column of strings that `rules` mark. */
function cutByRules(strings: Variable, rules: readonly Rule[]): Variable[] {
  if (rules.length === 2 && rules.every(([, , times = 1]) => times === 1)) {
    const [first, second] = rules.map(([pattern, replacement]) => patternFrame(pattern, replacement));
    return callMany('rewrite_and_split', { words: strings, first, second }, ['matrix', 'frame']);
  }
  const words = rules.reduce(
    (marked: Variable, [pattern, replacement, times = 1]) =>
      call('rewrite_words', [marked, patternFrame(pattern, replacement), times], 'frame'),
    call('check_unmarked', [strings], 'frame'),
  );
  return callMany('split_words', { words }, ['matrix', 'frame']);
}

/** As `cutByRules`, into single characters. */
export function characters(strings: Variable): Variable[] {
  return cutByRules(strings, [MARK_EACH_CHARACTER]);
}

/** The pieces along a new last axis, filled up with `padding`, and how many each string has. */
function split(x: Tensor, rules: readonly Rule[], padding: string): [pieces: Tensor, counts: Tensor] {
  const [places, pieces] = cutByRules(t.wordsOf(x), rules);
  const rank = x.dims.length;
  const codes = t.fromMatrix('int64', [...x.dims, D.size(define('int', dml`ncol(${places})`))], places, rank);
  const variable = define('frame', dml`rbind(${t.frameOf({ kind: 'known', words: [padding] })}, ${pieces})`);
  const counts = t.sum(t.retype(t.greater(codes, 0), 'int64'), [rank]);
  return [{ ...t.retype(codes, 'string'), dictionary: { kind: 'frame', variable } }, t.reshape(counts, x.dims)];
}

/** As in onnxruntime, only the space counts as white, and an empty string has no pieces. */
export function stringSplit(node: Call): Tensor[] {
  const delimiter = escaped(node.attribute('delimiter', 'string', ''));
  const most = node.int('maxsplit', -1);
  const trim: Rule[] = delimiter === '' ? [[`^ +|(?<! ) +(?!${ANY})`, '']] : [];
  const gap = delimiter || ' +';
  const cut: Rule = most < 0 ? [gap, MARK] : [`^(${ANY}*?)${gap}`, `$1${MARK}`, Math.min(most, 2 ** 31 - 1)];
  return split(node.strings(0), [...trim, MARK_THE_END, cut], '');
}

function tokenRules(node: Call): Rule[] {
  const separators = node.has('separators') ? node.attribute('separators', 'strings') : undefined;
  const expression = separators ? undefined : node.attribute('tokenexp', 'string');
  if (expression === '.' || (separators?.length === 1 && separators[0] === '')) return [MARK_EACH_CHARACTER];
  const shortest = node.int('mincharnum');
  if (!(shortest >= 1 && shortest < 2 ** 31)) throw new InputError('mincharnum must be at least 1');
  const dropShort: Rule = [`(?<![^${MARK}])[^${MARK}]{0,${shortest - 1}}${MARK}`, ''];
  if (expression !== undefined) return [[`(${tokenPattern(expression, shortest)})|${ANY}`, `$1${MARK}`], dropShort];
  const cuts = (separators ?? []).map((separator): Rule => [separatorPattern(separator), MARK]);
  return [MARK_THE_END, ...cuts, dropShort];
}

/** com.microsoft's Tokenizer. With `mark`, the characters STX and ETX stand around the tokens, if any string has some. */
export function tokenizer(node: Call): Tensor {
  const x = node.strings(0);
  const padding = node.attribute('pad_value', 'string');
  if (!node.flag('mark')) return split(x, tokenRules(node), padding)[0];
  const enclose: Rule = [`^(${ANY}*)`, `\x02${MARK}$1\x03${MARK}`];
  const [tokens] = split(x, [...tokenRules(node), enclose], padding);
  const width = tokens.dims[x.dims.length];
  return t.slice(tokens, x.dims.length, 0, D.asSize(D.select(D.less(2, width), width, 0)));
}
