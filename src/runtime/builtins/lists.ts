import { ScriptError } from '../../errors.ts';
import { BYTES_A_SLOT, claimArray, claimHeap } from '../../memory.ts';
import { suggestion } from '../../suggestion.ts';
import { asInteger } from '../scalars.ts';
import { isList, listOf, release, retain, type List, type Value } from '../values.ts';
import { builtin, int, list, variadic } from './define.ts';

/** About what the objects of a matrix take of the heap. Its cells lie outside it. */
const BYTES_AN_ITEM = 400;

/** Takes over a list and returns one that may be changed: itself if nothing else holds it, else a copy. */
function writable(target: List): List {
  if (target.references === 1) return target;
  claimArray(target.items.length);
  const copy = listOf(target.items.map(retain), [...target.names]);
  release(target);
  return copy;
}

/** Takes over `target`. As in SystemDS, a list of one item is appended as that item. */
export function appended(target: List, value: Value): List {
  const { length } = target.items;
  claimHeap(BYTES_AN_ITEM);
  if (length % 1024 === 1023) claimArray(length, 2 * BYTES_A_SLOT);
  const result = writable(target);
  const single = isList(value) && value.items.length === 1;
  result.items.push(retain(single ? value.items[0] : value));
  result.names.push(single ? value.names[0] : undefined);
  return result;
}

function positionIn({ items, names }: List, key: Value): number {
  if (typeof key === 'string') {
    if (names.includes(key)) return names.indexOf(key);
    const known = names.filter((name) => name !== undefined);
    throw new ScriptError(`the list has no item named ${JSON.stringify(key)}${suggestion(key, known)}`);
  }
  const position = asInteger(key, 'an index');
  if (position < 1 || position > items.length)
    throw new ScriptError(`the index ${position} is outside the list of ${items.length}`);
  return position - 1;
}

function rangeIn(target: List, lower?: Value, upper?: Value): [start: number, end: number] {
  if (lower === undefined || upper === undefined) return [0, target.items.length];
  const [first, last] = [positionIn(target, lower), positionIn(target, upper)];
  if (last < first) throw new ScriptError(`the range ${first + 1}:${last + 1} runs backwards`);
  return [first, last + 1];
}

export function sliceList(target: List, lower?: Value, upper?: Value): List {
  const range = rangeIn(target, lower, upper);
  return listOf(target.items.slice(...range).map(retain), target.names.slice(...range));
}

/** Takes over `target`. A list as long as the range replaces its items one by one; anything else becomes one item. */
export function assignInList(target: List, source: Value, lower?: Value, upper?: Value): List {
  const [start, end] = rangeIn(target, lower, upper);
  const items = isList(source) && source.items.length === end - start ? source.items : [source];
  if (items.length !== end - start) throw new ScriptError(`a range of ${end - start} items needs a list of as many`);
  claimHeap(BYTES_AN_ITEM);
  // As in SystemDS, the items bring their names, unless they replace only a part of a list that has none.
  const takesNames = items.length === target.items.length || target.names.some((name) => name !== undefined);
  const names = takesNames && isList(source) && items === source.items ? source.names : undefined;
  const result = writable(target);
  items.forEach((item, i) => {
    release(result.items[start + i]);
    result.items[start + i] = retain(item);
    if (names) result.names[start + i] = names[i] ?? result.names[start + i];
  });
  return result;
}

export const lists = {
  list: variadic(0, (values, { names }) =>
    listOf(
      values.map(retain),
      values.map((_, i) => names[i]),
    ),
  ),
  remove: builtin(
    { target: list, position: int },
    ({ target, position }) => {
      const index = positionIn(target, position);
      const rest = writable(target);
      return [rest, listOf(rest.items.splice(index, 1), rest.names.splice(index, 1))];
    },
    { results: 2, consumes: 1 },
  ),
};
