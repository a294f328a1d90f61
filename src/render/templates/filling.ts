// A template's syntax tree with its holes filled: as statements of a function, or as the script's code.
import type { Expression, Statement } from '../../dml/syntax.ts';
import { mapExpression } from '../../dml/walk.ts';
import { spelled, variable } from '../../dml/writing/build.ts';
import { printExpression } from '../../dml/writing/printer.ts';
import { dml, expression, literal } from '../script/code.ts';
import type * as Script from '../script/code.ts';
import { numberLiteral, stringLiteral } from '../script/text.ts';
import { PLACEHOLDER } from './holes.ts';
import type { Body } from './template.ts';

/** The text of a literal, and of a hole that stands for one. */
function literalOf(body: Body, part: Expression): string | undefined {
  if (part.kind === 'variable') {
    const hole = body.holes.get(part.name);
    if (hole?.kind === 'string') return stringLiteral(hole.value);
    return hole?.kind === 'number' ? numberLiteral(hole.value) : undefined;
  }
  if (part.kind === 'int' || part.kind === 'double' || part.kind === 'boolean')
    return printExpression({ ...part, form: undefined });
  if (part.kind !== 'string') return undefined;
  if (part.value.search(PLACEHOLDER) < 0) return part.form?.spelling;
  // A number or a string may stand inside a string, as in "unknown mode {{ attributes.mode }}".
  const filled = part.value.replace(PLACEHOLDER, (name) => {
    const hole = body.holes.get(name);
    if (hole?.kind === 'number') return String(hole.value);
    if (hole?.kind === 'string') return hole.value;
    throw body.errorAt(part.at, `${name} cannot be part of a string`);
  });
  return stringLiteral(filled);
}

/** No name has it. */
const GAP = '\0';

/** `operandOf` gives what a name stands for, unless that is a number or a string. */
export function asCode(body: Body, root: Expression, operandOf: (name: string) => Script.Operand): Script.Expression {
  const holes: Script.Operand[] = [];
  const pattern = mapExpression(root, (part) => {
    const text = literalOf(body, part);
    if (text !== undefined) holes.push(literal(text));
    else if (part.kind === 'variable') holes.push(operandOf(part.name));
    else return part;
    return variable(GAP);
  });
  return pattern.kind === 'variable' ? expression(holes[0]) : dml(printExpression(pattern).split(GAP), ...holes);
}

/** The whole body without its comments. `nameOf` gives each variable's name in the script. */
export function asStatements(body: Body, nameOf: (name: string) => string): Statement[] {
  const fill = (root: Expression): Expression =>
    mapExpression(root, (part) => {
      const text = literalOf(body, part);
      if (text !== undefined) return spelled(text);
      return part.kind === 'variable' ? variable(nameOf(part.name)) : part;
    });
  const filled = (given: Statement): Statement => {
    const statement = { ...given, form: { ...given.form, above: [], beside: undefined } };
    switch (statement.kind) {
      case 'assign':
        return {
          ...statement,
          targets: statement.targets.map(fill) as typeof statement.targets,
          value: fill(statement.value),
        };
      case 'while':
        return { ...statement, condition: fill(statement.condition), body: statement.body.map(filled) };
      case 'if': {
        const condition = fill(statement.condition);
        return {
          ...statement,
          condition,
          body: statement.body.map(filled),
          otherwise: statement.otherwise.map(filled),
        };
      }
      default:
        return {
          ...statement,
          from: fill(statement.from),
          to: fill(statement.to),
          step: statement.step && fill(statement.step),
          variable: nameOf(statement.variable),
          options: statement.options.map(({ name, value }) => ({ name, value: fill(value) })),
          body: statement.body.map(filled),
        };
    }
  };
  return body.statements.map(filled);
}
