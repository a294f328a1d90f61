/** Makes the syntax trees of DML that is to be printed. They come from no text, so each `at` is 0. */
import type { StatementForm } from '../form.ts';
import { unescaped } from '../lexer.ts';
import type { Assignment, DeclaredType, Expression, Import, Parameter, Statement, Variable } from '../syntax.ts';
import { mapExpression } from '../walk.ts';
import { parseWithForms } from './form-parser.ts';

export function variable(name: string): Variable {
  return { kind: 'variable', at: 0, name };
}

/** A number, a truth, a string in double quotes, or a constant such as `Inf`, as it is to be written. */
export function spelled(spelling: string): Expression {
  const form = { spelling };
  if (spelling[0] === '"') return { kind: 'string', at: 0, value: unescaped(spelling.slice(1, -1)), form };
  if (spelling === 'TRUE' || spelling === 'FALSE') return { kind: 'boolean', at: 0, value: spelling === 'TRUE' };
  const value = Number(spelling);
  if (!Number.isNaN(value)) return { kind: /[.e]/.test(spelling) ? 'double' : 'int', at: 0, value, form };
  if (spelling[0] === '-') return { kind: 'unary', at: 0, operator: '-', operand: variable(spelling.slice(1)) };
  return variable(spelling);
}

export function call(name: string, args: readonly Expression[]): Expression {
  return { kind: 'call', at: 0, name, args: args.map((value) => ({ value })) };
}

/** Without targets, a call on its own. */
export function assignment(targets: readonly string[], value: Expression, form?: StatementForm): Assignment {
  return { kind: 'assign', at: 0, targets: targets.map(variable), value, form };
}

export function parameter(type: DeclaredType, name: string): Parameter {
  return { at: 0, name, type };
}

/** `source(path) as namespace`, where `path` has its quotes. */
export function importOf(path: string, namespace: string): Import {
  return { at: 0, path: path.slice(1, -1), folder: '.', namespace };
}

export function withForm(statement: Statement, form: StatementForm): Statement {
  return { ...statement, form: { ...statement.form, ...form } };
}

/** The text must be ours, with all values in it as literals. */
export function expressionOf(text: string): Expression {
  const [statement, other] = parseWithForms({ path: 'generated DML', text: `value = ${text}` }).body;
  if (statement.kind !== 'assign' || other) throw new Error(`${text} is not one expression`);
  return statement.value;
}

const HOLE = 'HOLE_';
/** A script has many expressions of few patterns, so each pattern is parsed once. */
const patterns = new Map<string, Expression>();
const MOST_PATTERNS = 1000;

/** The expression that has `holes` between the pieces of `syntax`. Each is one operand, whatever its operators. */
export function filled(syntax: readonly string[], holes: readonly Expression[]): Expression {
  const text = syntax.join(HOLE);
  let pattern = patterns.get(text);
  if (pattern === undefined) {
    if (patterns.size >= MOST_PATTERNS) patterns.clear();
    patterns.set(text, (pattern = expressionOf(text)));
  }
  let next = 0;
  return mapExpression(pattern, (part) => (part.kind === 'variable' && part.name === HOLE ? holes[next++] : part));
}

/** As in expression`read(${path})`. A string in a hole is a variable's name. */
export function expression(syntax: readonly string[], ...holes: readonly (Expression | string)[]): Expression {
  return filled(
    syntax,
    holes.map((hole) => (typeof hole === 'string' ? variable(hole) : hole)),
  );
}
