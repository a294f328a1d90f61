import type { Signature } from '../../dml/signature.ts';
import { ScriptError } from '../../errors.ts';
import { DEFAULT_LAYOUT, display } from '../display.ts';
import { formatted } from '../printf.ts';
import { heldItems, Int, isList, listOf, retain, using, type List, type Value } from '../values.ts';
import { toMatrix } from './casts.ts';
import {
  anything,
  boolean,
  builtin,
  int,
  optional,
  scalar,
  string,
  variadic,
  type NamedValue,
  type Site,
} from './define.ts';

const STATEMENT = { effects: true, results: 0 };
const PASSES_ON = { effects: true, takesCompressed: true };

/** The arguments of `eval(name, ...)`. A list on its own holds them, unless the function's one parameter is a list. */
function evalArguments([, ...values]: readonly Value[], site: Site, { parameters }: Signature): NamedValue[] {
  const [only] = values;
  const takesList = parameters?.length === 1 && parameters[0].type === 'list';
  if (values.length === 1 && isList(only) && !takesList)
    return heldItems(only).map((value, i) => ({ name: only.names[i], value }));
  return values.map((value, i) => ({ name: site.names[i + 1], value }));
}

/** The results of the function that `values` name and supply, under the names that it gives them. */
function evaluate(values: readonly Value[], site: Site): List {
  let names: Signature['resultNames'];
  const results = site.call(string(values[0], "the function's name"), (callee) => {
    names = callee.resultNames;
    return evalArguments(values, site, callee);
  });
  return listOf(results, names && [...names]);
}

/** SystemDS makes a matrix of whatever `eval` gives. What cannot be one stays as it is. */
function firstResult({ items: [first] }: List): Value {
  if (first === undefined) return listOf([]);
  return isList(first) || typeof first === 'string' ? retain(first) : toMatrix(first);
}

export const control = {
  print: variadic(
    0,
    ([first = '', ...rest], { context }) => {
      if (rest.length === 0) return context.print(display(first, DEFAULT_LAYOUT));
      context.print(
        formatted(
          string(first, 'the format of print'),
          rest.map((value) => scalar(value, 'each value for a format')),
        ),
      );
    },
    STATEMENT,
  ),
  toString: builtin(
    {
      target: anything,
      rows: optional(int, DEFAULT_LAYOUT.rows),
      cols: optional(int, DEFAULT_LAYOUT.cols),
      decimal: optional(int, DEFAULT_LAYOUT.decimal),
      sparse: optional(boolean, DEFAULT_LAYOUT.sparse),
      sep: optional(string, DEFAULT_LAYOUT.sep),
      linesep: optional(string, DEFAULT_LAYOUT.linesep),
    },
    ({ target, ...layout }) => display(target, layout),
    { named: true },
  ),
  stop: builtin(
    { message: string },
    ({ message }) => {
      throw new ScriptError(message);
    },
    STATEMENT,
  ),
  assert: builtin(
    { condition: boolean },
    ({ condition }) => {
      if (!condition) throw new ScriptError('assertion failed');
    },
    STATEMENT,
  ),
  time: builtin({}, () => new Int(Number(process.hrtime.bigint())), { effects: true }),
  // The compiler answers for a variable or its name in quotes; this is reached only with anything else.
  exists: builtin({ variable: anything }, () => {
    throw new ScriptError('exists takes a variable, or its name in quotes');
  }),
  eval: variadic(1, (values, site) => using(evaluate(values, site), firstResult), PASSES_ON),
  evalList: variadic(1, evaluate, PASSES_ON),
};
