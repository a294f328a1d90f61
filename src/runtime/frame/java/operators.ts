import { ScriptError } from '../../../errors.ts';
import {
  asText,
  isNumeric,
  promoted,
  refusal,
  WRAP,
  type Expression,
  type JavaValue,
  type NumericType,
} from './types.ts';

type Run<T> = (args: readonly JavaValue[]) => T;

const ARITHMETIC = new Map<string, (a: number, b: number) => number>([
  ['+', (a, b) => a + b],
  ['-', (a, b) => a - b],
  ['*', (a, b) => a * b],
  ['/', (a, b) => a / b],
  ['%', (a, b) => a % b],
]);

const COMPARISONS = new Map<string, (a: number, b: number) => boolean>([
  ['<', (a, b) => a < b],
  ['<=', (a, b) => a <= b],
  ['>', (a, b) => a > b],
  ['>=', (a, b) => a >= b],
  ['==', (a, b) => a === b],
  ['!=', (a, b) => a !== b],
]);

function arithmetic(operator: string, type: NumericType, left: Run<number>, right: Run<number>): Expression {
  const compute = operator === '*' && type === 'int' ? Math.imul : ARITHMETIC.get(operator)!;
  const wrap = WRAP[type];
  const whole = type === 'int' || type === 'long';
  return {
    type,
    run(args) {
      const result = compute(left(args), right(args));
      if (whole && !Number.isFinite(result)) throw new ScriptError('a whole number is divided by zero');
      return wrap(result);
    },
  };
}

function logical(operator: string, left: Run<boolean>, right: Run<boolean>): Run<boolean> | undefined {
  if (operator === '&&' || operator === '&') return (args) => left(args) && right(args);
  if (operator === '||' || operator === '|') return (args) => left(args) || right(args);
  if (operator === '==') return (args) => left(args) === right(args);
  return operator === '!=' || operator === '^' ? (args) => left(args) !== right(args) : undefined;
}

export function binary(operator: string, a: Expression, b: Expression): Expression {
  if (operator === '+' && (a.type === 'String' || b.type === 'String')) {
    const [left, right] = [asText(a).run as Run<string>, asText(b).run as Run<string>];
    return { type: 'String', run: (args) => left(args) + right(args) };
  }
  if (isNumeric(a.type) && isNumeric(b.type)) {
    const [left, right] = [a.run as Run<number>, b.run as Run<number>];
    if (ARITHMETIC.has(operator)) return arithmetic(operator, promoted(a.type, b.type), left, right);
    const compare = COMPARISONS.get(operator);
    if (compare) return { type: 'boolean', run: (args) => compare(left(args), right(args)) };
  }
  const both = a.type === 'boolean' && b.type === 'boolean';
  const run = both && logical(operator, a.run as Run<boolean>, b.run as Run<boolean>);
  if (run) return { type: 'boolean', run };
  if (operator === '==' || operator === '!=') {
    if (a.type === 'null' || b.type === 'null') {
      return { type: 'boolean', run: (args) => (a.run(args) === b.run(args)) === (operator === '==') };
    }
    if (a.type === 'String') throw new ScriptError(`${operator} compares the identity of Java strings; use equals`);
  }
  throw refusal(`${a.type} ${operator} ${b.type}`);
}

export function unary(operator: string, { type, run }: Expression): Expression {
  if (operator === '!' && type === 'boolean') return { type, run: (args) => !run(args) };
  if (operator === '!' || !isNumeric(type)) throw refusal(`${operator} before a ${type}`);
  return arithmetic('*', promoted(type, 'int'), () => (operator === '-' ? -1 : 1), run as Run<number>);
}

export function cast(type: NumericType, operand: Expression): Expression {
  if (!isNumeric(operand.type)) throw refusal(`a cast from ${operand.type} to ${type}`);
  const run = operand.run as Run<number>;
  const wrap = WRAP[type];
  if (operand.type === 'long' || type === 'float' || type === 'double') return { type, run: (args) => wrap(run(args)) };
  // A fraction saturates where a long would wrap around.
  const limit = type === 'long' ? Infinity : 2 ** 31;
  return { type, run: (args) => wrap(Math.min(Math.max(run(args) || 0, -limit), limit - 1)) };
}

export function conditional(test: Expression, yes: Expression, no: Expression): Expression {
  if (test.type !== 'boolean') throw refusal(`a ${test.type} before ?`);
  if (yes.type === no.type || yes.type === 'null' || no.type === 'null') {
    const { type } = yes.type === 'null' ? no : yes;
    if (yes.type !== no.type && isNumeric(type)) return conditional(test, asText(yes), asText(no));
    return { type, run: (args) => (test.run(args) ? yes.run(args) : no.run(args)) };
  }
  if (!isNumeric(yes.type) || !isNumeric(no.type)) return conditional(test, asText(yes), asText(no));
  const type = promoted(yes.type, no.type);
  return conditional(test, cast(type, yes), cast(type, no));
}
