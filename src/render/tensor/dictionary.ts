// String tensors, whose cells are positions in a dictionary.
import { InputError } from '../../errors.ts';
import type { ElementType } from '../../onnx/element-types.ts';
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { dml } from '../script/code.ts';
import type { Variable } from '../script/code.ts';
import { call, define } from '../script/recorder.ts';
import { add } from './arithmetic.ts';
import { column, frameOf } from './layout.ts';
import { range, reshape, take } from './movement.ts';
import { fromMatrix, knownCells, MOST_FOLDED_CELLS, retype, scalarOf, sizeOf } from './tensor.ts';
import type { Dictionary, Tensor } from './tensor.ts';

/** A tensor without cells may have none. */
export function dictionaryOf(x: Tensor): Dictionary {
  return x.dictionary ?? { kind: 'known', words: [] };
}

function wordCount(dictionary: Dictionary): Dim {
  return D.size(define('int', dml`nrow(${frameOf(dictionary)})`));
}

/** The same tensors, all over one dictionary if they hold strings, so that their cells can be mixed. */
export function shareDictionary(tensors: readonly Tensor[]): readonly Tensor[] {
  const parts = [...new Set(tensors.flatMap((x) => x.dictionary ?? []))];
  if (parts.length <= 1) return tensors;
  const known = parts.every((part) => part.kind === 'known');
  if (known && parts.reduce((count, part) => count + part.words.length, 0) > MOST_FOLDED_CELLS) {
    throw new InputError(`the string constants that it joins are too large: the limit is ${MOST_FOLDED_CELLS} strings`);
  }
  const dictionary: Dictionary = known
    ? { kind: 'known', words: parts.flatMap((part) => part.words) }
    : { kind: 'frame', variable: parts.map(frameOf).reduce((a, b) => define('frame', dml`rbind(${a}, ${b})`)) };
  const counts = known ? parts.map((part) => part.words.length) : parts.map(wordCount);
  return tensors.map((x) => {
    const offset = D.add(...counts.slice(0, x.dictionary ? parts.indexOf(x.dictionary) : 0));
    return { ...retype(add(retype(x, 'int64'), scalarOf(offset)), 'string'), dictionary };
  });
}

function countsUp(x: Tensor): boolean {
  const cells = knownCells(x);
  return cells !== undefined && Array.from(cells).every((cell, i) => cell === i);
}

/** Whether the dictionary is just the cells, in order. */
function isListed(x: Tensor): boolean {
  const dictionary = dictionaryOf(x);
  if (dictionary.kind === 'frame') return dictionary.codes === x.store;
  // Without words its frame still has a row.
  return dictionary.words.length === sizeOf(x) && sizeOf(x) !== 0 && countsUp(x);
}

/** The entries of a vector at `places`, which are sure to lie inside it. */
export function lookUp(entries: Tensor, places: Tensor): Tensor {
  return countsUp(entries) ? { ...entries, dims: places.dims, store: places.store } : take(entries, 0, places);
}

/** The cells in row-major order, as a frame of one column. */
export function wordsOf(x: Tensor): Variable {
  const words = frameOf(dictionaryOf(x));
  return isListed(x) ? words : call('spell', [column(x), words], 'frame');
}

/** Undoes `wordsOf`. */
export function fromWords(dims: readonly Dim[], variable: Variable): Tensor {
  const codes = retype(reshape(range(D.product(dims)), dims), 'string');
  return { ...codes, dictionary: { kind: 'frame', variable, codes: codes.store } };
}

/** A function of each string, which `write` gives for a column of words. */
export function eachWord(x: Tensor, type: ElementType, write: (words: Variable) => Variable): Tensor {
  const dictionary = dictionaryOf(x);
  const results = write(frameOf(dictionary));
  if (isListed(x)) return fromMatrix(type, x.dims, results, x.dims.length);
  return take(fromMatrix(type, [wordCount(dictionary)], results, 1), 0, retype(x, 'int64'));
}

/** As `eachWord`, for a function that gives strings. */
export function mapWords(x: Tensor, write: (words: Variable) => Variable): Tensor {
  const variable = write(frameOf(dictionaryOf(x)));
  return { ...x, dictionary: { kind: 'frame', variable, codes: isListed(x) ? x.store : undefined } };
}
