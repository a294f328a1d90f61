import { inHashMapOrder } from '../frame/java/hash.ts';
import { listOf, retain } from '../values.ts';
import { cellFunctions } from './cellwise.ts';
import { variadic, type Builtin } from './define.ts';

/** Apache's `glm` formats a ratio that may be 0 / 0, and loops until the rounded number has run out of bits. */
const round: Builtin = {
  ...cellFunctions.round,
  cellwise: undefined,
  link(site) {
    const rounded = cellFunctions.round.link(site);
    return (value) => (Number.isNaN(value) ? 0 : rounded(value));
  },
};

/** SystemDS keeps named items in the order of a Java HashMap, and Apache's `hyperband` reads them by position. */
const list = variadic(0, (values, { names }) => {
  const keys = [...new Set(names)].filter((name) => name !== undefined);
  const order =
    keys.length === values.length ? inHashMapOrder(keys).map((key) => names.indexOf(key)) : [...values.keys()];
  return listOf(
    order.map((i) => retain(values[i])),
    order.map((i) => names[i]),
  );
});

/** In Apache's own scripts these replace the built-ins of their names, with accidents that the scripts rely on. */
export const APACHE_QUIRKS: ReadonlyMap<string, Builtin> = new Map(Object.entries({ round, list }));
