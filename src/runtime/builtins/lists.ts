import { ScriptError } from '../../errors.ts';
import { BYTES_A_SLOT, claimArray, claimHeap } from '../../memory.ts';
import { suggestion } from '../../suggestion.ts';
import { isCompressed } from '../compress/compressed.ts';
import { listHolding, type Reporting } from '../compress/held-list.ts';
import { asInteger } from '../scalars.ts';
import { heldItems, isList, release, retain, type Held, type List, type Value } from '../values.ts';
import { builtin, int, list, variadic } from './define.ts';

/** About what the objects of a matrix take of the heap. Its cells lie outside it. */
const BYTES_AN_ITEM = 400;

/** Takes over a list and returns one that may be changed: itself if nothing else holds it, else a copy. */
function writable(target: List): List {
  if (target.references === 1) return target;
  claimArray(target.names.length);
  const copy = listHolding(heldItems(target).map(retain), [...target.names], target);
  release(target);
  return copy;
}

/** Takes over a writable list that was just given `added`. */
function admitting(list: List, added: readonly Held[], origin: Reporting): List {
  return added.some(isCompressed) ? listHolding(heldItems(list), list.names, origin) : list;
}

/** Takes over `target`. As in SystemDS, a list of one item is appended as that item. */
export function appended(target: List, value: Held, origin: Reporting = isList(value) ? value : target): List {
  const { length } = target.names;
  claimHeap(BYTES_AN_ITEM);
  if (length % 1024 === 1023) claimArray(length, 2 * BYTES_A_SLOT);
  const result = writable(target);
  const single = isList(value) && value.names.length === 1;
  const item = retain(single ? heldItems(value)[0] : value);
  heldItems(result).push(item);
  result.names.push(single ? value.names[0] : undefined);
  return admitting(result, [item], origin);
}

function positionIn({ names }: List, key: Value): number {
  if (typeof key === 'string') {
    if (names.includes(key)) return names.indexOf(key);
    const known = names.filter((name) => name !== undefined);
    throw new ScriptError(`the list has no item named ${JSON.stringify(key)}${suggestion(key, known)}`);
  }
  const position = asInteger(key, 'an index');
  if (position < 1 || position > names.length)
    throw new ScriptError(`the index ${position} is outside the list of ${names.length}`);
  return position - 1;
}

function rangeIn(target: List, lower?: Value, upper?: Value): [start: number, end: number] {
  if (lower === undefined || upper === undefined) return [0, target.names.length];
  const [first, last] = [positionIn(target, lower), positionIn(target, upper)];
  if (last < first) throw new ScriptError(`the range ${first + 1}:${last + 1} runs backwards`);
  return [first, last + 1];
}

export function sliceList(target: List, lower?: Value, upper?: Value): List {
  const range = rangeIn(target, lower, upper);
  return listHolding(
    heldItems(target)
      .slice(...range)
      .map(retain),
    target.names.slice(...range),
    target,
  );
}

/** Takes over `target`. A list as long as the range replaces its items one by one; anything else becomes one item. */
export function assignInList(
  target: List,
  source: Held,
  lower?: Value,
  upper?: Value,
  origin: Reporting = isList(source) ? source : target,
): List {
  const [start, end] = rangeIn(target, lower, upper);
  const spreads = isList(source) && source.names.length === end - start;
  const items = spreads ? heldItems(source) : [source];
  if (items.length !== end - start) throw new ScriptError(`a range of ${end - start} items needs a list of as many`);
  claimHeap(BYTES_AN_ITEM);
  // As in SystemDS, the items bring their names, unless they replace only a part of a list that has none.
  const takesNames = items.length === target.names.length || target.names.some((name) => name !== undefined);
  const names = takesNames && spreads ? source.names : undefined;
  const result = writable(target);
  items.forEach((item, i) => {
    release(heldItems(result)[start + i]);
    heldItems(result)[start + i] = retain(item);
    if (names) result.names[start + i] = names[i] ?? result.names[start + i];
  });
  return admitting(result, items, origin);
}

export const lists = {
  list: variadic(
    0,
    (values, { names, context }) =>
      listHolding(
        values.map(retain),
        values.map((_, i) => names[i]),
        context,
      ),
    { takesCompressed: true },
  ),
  remove: builtin(
    { target: list, position: int },
    ({ target, position }) => {
      const index = positionIn(target, position);
      const rest = writable(target);
      return [rest, listHolding(heldItems(rest).splice(index, 1), rest.names.splice(index, 1), rest)];
    },
    { results: 2, consumes: 1 },
  ),
};
