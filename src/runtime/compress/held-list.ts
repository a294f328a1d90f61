/**
 * Lists that hold compressed matrices. What only moves items about asks for `heldItems`, and leaves them so. All other
 * code reads `items`, which first decompresses them, and so needs to know nothing of this.
 */
import type { Context } from '../context.ts';
import { listOf, type Held, type List, type Value } from '../values.ts';
import { isCompressed } from './compressed.ts';
import { plainValue } from './expand.ts';

/** A context, or a list that came from one. */
export type Reporting = Pick<Context, 'statistics'>;

/** Takes over one reference to each item. */
export function listHolding(held: Held[], names: List['names'], { statistics }: Reporting = {}): List {
  const list = listOf(held as Value[], names);
  if (!held.some(isCompressed)) return list;
  let isPlain = false;
  return {
    ...list,
    held,
    statistics,
    get items(): Value[] {
      if (!isPlain) held.forEach((item, i) => (held[i] = plainValue(item, 'a use of its list', { statistics })));
      isPlain = true;
      return held as Value[];
    },
  };
}
