import { InputError } from '../../errors.ts';
import { constant, dml, type Code } from './code.ts';

/** One position or `[start, end]`, counted as `Array.slice` does: from 0, without the end, negative from the back. */
export type Range = number | readonly [start: number, end?: number];

/** DML's position, from 1, of the item before `offset`. */
function before(offset: number, fromBack: boolean, length: Code): Code {
  if (!fromBack) return constant(offset);
  return offset === 0 ? length : dml`(${length} - ${constant(-offset)})`;
}

/** DML's `lower:upper` along an axis whose size is the expression `length`. */
export function rangeCode(range: Range | undefined, length: Code): Code {
  if (range === undefined) return [];
  const [start, end] = Array.isArray(range) ? (range as readonly number[]) : [range as number];
  if (!Number.isSafeInteger(start) || !Number.isSafeInteger(end ?? 0)) {
    throw new InputError('a position must be a whole number, and a range [start] or [start, end]');
  }
  const lower = before(start + 1, start < 0, length);
  if (typeof range === 'number') return lower;
  return dml`${lower}:${end === undefined ? length : before(end, end < 0, length)}`;
}

export function sliceCode(target: Code, rows?: Range, cols?: Range): Code {
  return dml`${target}[${rangeCode(rows, dml`nrow(${target})`)}, ${rangeCode(cols, dml`ncol(${target})`)}]`;
}
