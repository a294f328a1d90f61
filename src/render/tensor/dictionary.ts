import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { dml } from '../script/code.ts';
import { define } from '../script/recorder.ts';
import { add } from './arithmetic.ts';
import { frameOf } from './layout.ts';
import { retype, scalarOf } from './tensor.ts';
import type { Dictionary, Tensor } from './tensor.ts';

function wordCount(dictionary: Dictionary): Dim {
  return D.size(define('int', dml`nrow(${frameOf(dictionary)})`));
}

/** The same tensors, all over one dictionary if they hold strings, so that their cells can be mixed. */
export function shareDictionary(tensors: readonly Tensor[]): readonly Tensor[] {
  const parts = [...new Set(tensors.flatMap((x) => x.dictionary ?? []))];
  if (parts.length <= 1) return tensors;
  const known = parts.every((part) => part.kind === 'known');
  const dictionary: Dictionary = known
    ? { kind: 'known', words: parts.flatMap((part) => part.words) }
    : { kind: 'frame', variable: parts.map(frameOf).reduce((a, b) => define('frame', dml`rbind(${a}, ${b})`)) };
  const counts = known ? parts.map((part) => part.words.length) : parts.map(wordCount);
  return tensors.map((x) => {
    const offset = D.add(...counts.slice(0, x.dictionary ? parts.indexOf(x.dictionary) : 0));
    return { ...retype(add(retype(x, 'int64'), scalarOf(offset)), 'string'), dictionary };
  });
}
