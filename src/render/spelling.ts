// Holdings in the script's own names. They are for people, so they are worked out on demand.
import type { Expression } from '../dml/syntax.ts';
import { variable as named } from '../dml/writing/build.ts';
import { printExpression } from '../dml/writing/printer.ts';
import type { Graph } from '../onnx/graph.ts';
import { graphsWithin } from '../onnx/order.ts';
import type { Dim } from './dim.ts';
import type { Holding } from './holding.ts';
import type { Pass, Passes } from './passes.ts';
import { treeOf, type Variable } from './script/code.ts';
import type { Naming } from './script/naming.ts';
import { blocksOf } from './script/statement.ts';
import type { Statement } from './script/statement.ts';

/** A size that has no name in the script and takes more to write is `?`. */
const LONGEST_SIZE = 40;
const UNKNOWN = named('?');

type Spelled = Holding<string, string>;

/** Spells the sizes of one pass. `nameOf` spells the variables that have a name in the script. */
function sizeSpeller(
  { program }: Pass,
  nameOf: (variable: Variable) => Expression | undefined,
): (dim: Dim) => Expression {
  const sizes = new Map<Variable, Expression>();
  const resolve = (variable: Variable): Expression =>
    nameOf(variable) ?? atom(variable.hint) ?? sizes.get(variable) ?? UNKNOWN;
  function note(statement: Statement): void {
    for (const block of blocksOf(statement)) block.statements.forEach(note);
    if (statement.kind !== 'assign' || statement.targets[0]?.type !== 'int') return;
    const tree = treeOf(statement.value, resolve);
    if (printExpression(tree).length <= LONGEST_SIZE) sizes.set(statement.targets[0], tree);
  }
  [...program.header, ...program.body].forEach(note);
  return (dim) => {
    const tree = typeof dim === 'number' ? named(String(dim)) : treeOf(dim.expression(), resolve);
    return printExpression(tree).includes('?') ? UNKNOWN : tree;
  };
}

function atom(text: string | undefined): Expression | undefined {
  return text === undefined ? undefined : named(text);
}

/**
 * Gives the holdings of a model's values in words. Those that fusing has done away with have their sizes from the first pass,
 * whose variables are named through the values that both passes have.
 */
export function speller(
  { first, last, lifted }: Passes,
  naming: Naming,
): (graph: Graph, name: string) => Spelled | undefined {
  const spellLast = sizeSpeller(last, (variable) => atom(naming.nameInScript(variable)));
  const translations = new Map<Variable, Expression>();
  for (const graph of first === last ? [] : graphsWithin(first.graph)) {
    for (const name of first.inference.valuesIn(graph).keys()) {
      const later = last.inference.holdingIn(lifted(graph), name)?.dims;
      first.inference.holdingIn(graph, name)?.dims?.forEach((dim, axis) => {
        if (typeof dim === 'number' || later?.[axis] === undefined) return;
        const size = dim.expression();
        if (size.kind === 'variable' && !translations.has(size)) translations.set(size, spellLast(later[axis]));
      });
    }
  }
  const spellFirst = first === last ? spellLast : sizeSpeller(first, (variable) => translations.get(variable));
  return (graph, name) => {
    const kept = last.inference.holdingIn(lifted(graph), name);
    const holding = kept ?? first.inference.holdingIn(graph, name);
    if (!holding) return undefined;
    const spell = (dim: Dim): string => printExpression((kept ? spellLast : spellFirst)(dim));
    const { form, dims, sizes, variable, matrix } = holding;
    if (!kept && form !== 'integers' && form !== 'constant') return { form: 'fused', dims: dims?.map(spell) };
    return {
      form,
      dims: dims?.map(spell),
      sizes: sizes?.map(spell),
      variable: variable && naming.nameInScript(variable),
      matrix,
    };
  };
}
