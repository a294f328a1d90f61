import { dml } from '../../script/code.ts';
import type { Variable } from '../../script/code.ts';
import { call, define } from '../../script/recorder.ts';
import * as t from '../../tensor/index.ts';

/** A string in a file has at most 65,535 bytes, and a character takes up to 6. One class of Unicode spells thousands. */
const PARTS = /[^]{1,10000}/gu;

const frameOf = (words: readonly string[]): Variable => t.frameOf({ kind: 'known', words });

/** A column with a pattern, and below it the `others`. A long pattern is stored in parts, which the script joins. */
export function patternFrame(pattern: string, ...others: string[]): Variable {
  const parts = pattern.match(PARTS) ?? [];
  if (parts.length <= 1) return frameOf([pattern, ...others]);
  const row = call('spell', [t.matrix(t.range(parts.length), 0), frameOf(parts)], 'frame');
  const whole = call('join_columns', [row], 'frame');
  return others.length === 0 ? whole : define('frame', dml`rbind(${whole}, ${frameOf(others)})`);
}
