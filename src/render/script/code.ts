import type * as Dml from '../../dml/syntax.ts';
import { filled, spelled } from '../../dml/writing/build.ts';
import { numberLiteral } from './text.ts';

export type VariableType = 'matrix' | 'frame' | 'list' | 'int' | 'double' | 'boolean' | 'string';

/** A value in the script. It is assigned in one place, and gets its name when the script is assembled. */
export interface Variable {
  readonly kind: 'variable';
  readonly id: number;
  readonly type: VariableType;
  /** A clean name. A variable without one is written into the expression that uses it, where that reads well. */
  hint: string | undefined;
  /** Whether it holds the cells of a parameter of the main function, which nothing in the script has computed. */
  isGiven?: boolean;
  /** Whether its expression says more than a name would, so that it is written wherever it is used. */
  isSelfNamed?: boolean;
}

/** Finished text, never searched for operators. */
export interface Literal {
  readonly kind: 'literal';
  readonly text: string;
}

/** A whole expression: DML syntax with holes, each of which is a whole expression too. */
export interface Code {
  readonly kind: 'code';
  readonly parts: readonly (string | Expression)[];
}

export type Expression = Variable | Literal | Code;

/** What may fill a hole. An array is written with commas between its items. */
export type Operand = Expression | number | { readonly kind: 'sum'; expression(): Expression };

export function literal(text: string): Literal {
  return { kind: 'literal', text };
}

export function truth(value: boolean): Literal {
  return literal(value ? 'TRUE' : 'FALSE');
}

export function expression(operand: Operand): Expression {
  if (typeof operand === 'number') return literal(numberLiteral(operand));
  return operand.kind === 'sum' ? operand.expression() : operand;
}

export function joined(operands: readonly Operand[], separator: string): Code {
  return {
    kind: 'code',
    parts: operands.flatMap((item, i) => (i ? [separator, expression(item)] : [expression(item)])),
  };
}

/**
 * An expression, as in dml`${x} * ${y} + 1`; parentheses are added where needed. A string in a hole is syntax, such as
 * an operator or a function's name, and must never come from a model.
 */
export function dml(syntax: readonly string[], ...holes: (Operand | readonly Operand[] | string)[]): Code {
  const parts: (string | Expression)[] = [];
  const add = (part: string | Expression): void => {
    const last = parts.at(-1);
    if (typeof part === 'string' && typeof last === 'string') parts[parts.length - 1] = last + part;
    else if (part !== '') parts.push(part);
  };
  syntax.forEach((text, i) => {
    add(text);
    if (i === holes.length) return;
    const hole = holes[i];
    if (typeof hole === 'string') add(hole);
    else if (typeof hole === 'number' || 'kind' in hole) add(expression(hole));
    else joined(hole, ', ').parts.forEach(add);
  });
  return { kind: 'code', parts };
}

/** A call. An argument with a `name` is passed by it; like the function's, it must never come from a model uncleaned. */
export function callCode(callee: string, args: readonly { readonly name?: string; readonly value: Operand }[]): Code {
  const labels = args.map(({ name }, i) => `${i > 0 ? ', ' : `${callee}(`}${name === undefined ? '' : `${name}=`}`);
  return dml([...labels, args.length > 0 ? ')' : `${callee}()`], ...args.map(({ value }) => value));
}

/** The syntax tree, in which each variable is what `resolve` gives. */
export function treeOf(root: Expression, resolve: (variable: Variable) => Dml.Expression): Dml.Expression {
  if (root.kind === 'variable') return resolve(root);
  if (root.kind === 'literal') return spelled(root.text);
  const syntax = [''];
  const holes: Dml.Expression[] = [];
  for (const part of root.parts) {
    if (typeof part === 'string') {
      syntax[holes.length] += part;
    } else {
      holes.push(treeOf(part, resolve));
      syntax.push('');
    }
  }
  return filled(syntax, holes);
}

/** Equal for expressions that are written alike. */
export function keyOf(part: string | Expression): string {
  if (typeof part === 'string') return part;
  if (part.kind === 'variable') return `$${part.id}`;
  return part.kind === 'literal' ? part.text : `(${part.parts.map(keyOf).join('')})`;
}

/** Visits each use of a variable. DML indexes only names, so an `indexed` use cannot be replaced by an expression. */
export function visitVariables(root: Expression, visit: (variable: Variable, indexed: boolean) => void): void {
  if (root.kind === 'variable') visit(root, false);
  if (root.kind !== 'code') return;
  root.parts.forEach((part, i) => {
    if (typeof part === 'string') return;
    const next = root.parts[i + 1];
    if (part.kind === 'variable') visit(part, typeof next === 'string' && next.startsWith('['));
    else visitVariables(part, visit);
  });
}
