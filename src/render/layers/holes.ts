// A statement as a pattern with holes. Two layers are alike if their patterns are, whatever fills the holes.
import type { Code, Expression, Variable } from '../script/code.ts';
import type { Statement } from '../script/statement.ts';

export interface Hole {
  /** A variable, a number, or arithmetic on sizes. */
  readonly value: Expression;
  /** The name of the argument that it is, or that it is entry `position` of. */
  readonly label: string | undefined;
  readonly position: number;
}

export interface Shape {
  readonly pattern: string;
  readonly holes: readonly Hole[];
}

/** What stands outside any layer: constants, and sizes that follow from those of the inputs. */
export interface Surroundings {
  readonly isSize: (variable: Variable) => boolean;
  readonly constantOf: (variable: Variable) => Statement | undefined;
}

const ARITHMETIC = new Set([' * ', ' + ', ' - ', '0 - ']);

const isNumber = (value: Expression): boolean => value.kind === 'literal' && !Number.isNaN(Number(value.text));

export function isSize(value: Expression, surroundings: Surroundings): boolean {
  if (value.kind === 'variable') return surroundings.isSize(value);
  if (value.kind === 'literal') return Number.isSafeInteger(Number(value.text));
  return value.parts.every((part) => (typeof part === 'string' ? ARITHMETIC.has(part) : isSize(part, surroundings)));
}

const isScalarHole = (value: Expression, around: Surroundings): boolean => isNumber(value) || isSize(value, around);

/** The name of the argument that follows this piece of syntax, alone or as the first of a list. */
function argumentNameAfter(syntax: string): string | undefined {
  const at = syntax.lastIndexOf('=');
  if (at < 0 || !['', 'list(', '['].includes(syntax.slice(at + 1))) return undefined;
  return syntax.slice(Math.max(syntax.lastIndexOf(' ', at), syntax.lastIndexOf('(', at)) + 1, at);
}

/** The expression with each hole replaced, in order. */
export function filled(root: Expression, around: Surroundings, fill: (hole: Hole) => Expression): Expression {
  let [label, position] = [undefined as string | undefined, 0];
  const visit = (value: Expression): Expression => {
    if (value.kind === 'variable' || isScalarHole(value, around)) return fill({ value, label, position: position++ });
    if (value.kind === 'literal') return value;
    const parts = value.parts.map((part): Code['parts'][number] => {
      if (typeof part !== 'string') return visit(part);
      const named = argumentNameAfter(part);
      if (named !== undefined || part.includes(')')) [label, position] = [named, 0];
      return part;
    });
    return { kind: 'code', parts };
  };
  return visit(root);
}

/** The one expression of a statement that can be part of a layer. */
export function expressionOf(statement: Statement): Expression | undefined {
  return statement.kind === 'assign' ? statement.value : statement.kind === 'stop' ? statement.condition : undefined;
}

function textOf(part: string | Expression): string {
  if (typeof part === 'string') return part;
  return part.kind === 'code' ? `(${part.parts.map(textOf).join('')})` : part.kind === 'literal' ? part.text : '';
}

/** Undefined for a branch or a loop. */
export function shapeOf(statement: Statement, around: Surroundings): Shape | undefined {
  const root = expressionOf(statement);
  if (root === undefined) return undefined;
  const holes: Hole[] = [];
  const pattern = filled(root, around, (hole) => {
    holes.push(hole);
    const { value } = hole;
    if (value.kind !== 'variable' || around.isSize(value)) return { kind: 'literal', text: '\0#' };
    return { kind: 'literal', text: `\0${around.constantOf(value) ? 'constant ' : ''}${value.type}` };
  });
  const what = statement.kind === 'stop' ? statement.message : statement.targets.map(({ type }) => type).join();
  return { pattern: `${textOf(pattern)}\0${what}`, holes };
}
