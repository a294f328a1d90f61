// How the script holds each value of the model, in the script's own names. It is for people, so it is worked out on demand.
import type { Expression } from '../dml/syntax.ts';
import { variable as named } from '../dml/writing/build.ts';
import { printExpression } from '../dml/writing/printer.ts';
import type { Dim } from './dim.ts';
import { treeOf, type Variable } from './script/code.ts';
import type { Naming } from './script/naming.ts';
import { blocksOf } from './script/statement.ts';
import type { Statement } from './script/statement.ts';
import type { Value } from './value.ts';

/** A value's sizes and its place in the script. It has none of a constant's cells, which must not stay in memory. */
export interface Holding<Size = Dim, Name = Variable> {
  readonly form:
    | 'matrix'
    | 'constant'
    | 'integers'
    | 'repeated'
    | 'unranked'
    | 'list'
    | 'sequence'
    | 'optional'
    | 'map'
    | 'records';
  readonly dims?: readonly Size[];
  /** The rows and columns of a matrix, or the cells of `integers`. */
  readonly sizes?: readonly Size[];
  readonly variable?: Name;
}

export function holdingOf(value: Value): Holding {
  if (value.kind === 'unranked' || value.kind === 'list') return { form: value.kind, variable: value.cells };
  if (value.kind === 'records') return { ...holdingOf(value.values), form: 'records' };
  if (value.kind !== 'tensor') return { form: value.kind };
  const { dims, store } = value;
  switch (store.kind) {
    case 'matrix':
      return { form: 'matrix', dims, sizes: [store.rows, store.cols], variable: store.variable };
    case 'symbolic':
      return { form: 'integers', dims, sizes: store.cells };
    case 'filled':
      return { form: 'repeated', dims, variable: typeof store.value === 'object' ? store.value : undefined };
    case 'known':
      return { form: 'constant', dims };
  }
}

/** A size that has no name in the script and takes more to write is `?`. */
const LONGEST_SIZE = 40;
const UNKNOWN = named('?');

/** Gives holdings in words. `statements` are as they were recorded, with those that the script does not need. */
export function speller(
  statements: readonly Statement[],
  naming: Naming,
): (holding: Holding) => Holding<string, string> {
  const sizes = new Map<Variable, Expression>();
  const resolve = (variable: Variable): Expression => {
    const text = naming.nameInScript(variable) ?? variable.hint;
    return text === undefined ? (sizes.get(variable) ?? UNKNOWN) : named(text);
  };
  function note(statement: Statement): void {
    for (const block of blocksOf(statement)) block.statements.forEach(note);
    if (statement.kind !== 'assign' || statement.targets[0]?.type !== 'int') return;
    const tree = treeOf(statement.value, resolve);
    if (printExpression(tree).length <= LONGEST_SIZE) sizes.set(statement.targets[0], tree);
  }
  statements.forEach(note);
  const spell = (dim: Dim): string => {
    const text = typeof dim === 'number' ? String(dim) : printExpression(treeOf(dim.expression(), resolve));
    return text.includes('?') ? '?' : text;
  };
  return ({ form, dims, sizes: held, variable }) => ({
    form,
    dims: dims?.map(spell),
    sizes: held?.map(spell),
    variable: variable && naming.nameInScript(variable),
  });
}
