import { ScriptError } from '../../errors.ts';
import { asBoolean, asNumber, asString } from '../../runtime/scalars.ts';
import { Int, isScalar } from '../../runtime/values.ts';
import type { Element, Graph, Wire } from '../graph.ts';
import { countsInputCells, differ, exactQuotient, sizeWire, times, type Size } from '../sizes.ts';
import {
  describeShape,
  fixed,
  isKnown,
  isTraced,
  matrixOf,
  matrixTerm,
  Refusal,
  scalarOf,
  scalarTerm,
  shapeOf,
  sizeOf,
  TEXT,
  typeOf,
  wireOf,
  type ScalarType,
  type Term,
  type Traced,
} from '../terms.ts';
import { extreme } from './aggregates.ts';
import { REAL_FUNCTIONS, truncate } from './functions.ts';
import type { Rule, Rules } from './rule.ts';

function broadcast(operands: readonly Term[], axis: 'rows' | 'cols'): Size {
  const sizes = operands.map((operand) => shapeOf(operand)[axis]).filter((size) => size !== 1);
  const size = sizes.find((each) => typeof each === 'number') ?? sizes[0] ?? 1;
  if (!sizes.some((other) => differ(size, other))) return size;
  throw new ScriptError(`the operands do not fit: ${operands.map(describeShape).join(' and ')}`);
}

/** A matrix if any operand is one, else a scalar of the given type. */
function result(operands: readonly Term[], wire: Wire, element: Element, type: ScalarType): Traced {
  if (!operands.some((operand) => typeOf(operand) === 'matrix')) return scalarTerm(type, wire, element);
  return matrixTerm(wire, broadcast(operands, 'rows'), broadcast(operands, 'cols'), element);
}

function areInts(operands: readonly Term[]): boolean {
  return operands.every((operand) => ['int', 'boolean'].includes(typeOf(operand)));
}

function isWhole(term: Term): boolean {
  return isTraced(term) ? term.element === 'int64' : term instanceof Int || Number.isSafeInteger(term);
}

function wiresOf(g: Graph, operands: readonly Term[], element: 'real' | 'int64' | 'bool' = 'real'): Wire[] {
  return operands.map((operand) => wireOf(g, operand, element));
}

function ofSize(size: Size, type: 'int' | 'double'): Term {
  if (typeof size === 'number') return type === 'int' ? new Int(size) : size;
  return scalarTerm(type, size, 'int64');
}

/** Ints stay int64, so that sizes and indices are exact in a float32 model too. */
function arithmetic(operator: string): Rule {
  return (g, ...operands) => {
    const [element, type] = areInts(operands) ? (['int64', 'int'] as const) : (['real', 'double'] as const);
    return result(operands, g.op(operator, wiresOf(g, operands, element)), element, type);
  };
}

function real(formula: (g: Graph, ...wires: Wire[]) => Wire): Rule {
  return (g, ...operands) => result(operands, formula(g, ...wiresOf(g, operands)), 'real', 'double');
}

function keepingInts(rule: Rule): Rule {
  return (g, ...operands) => (areInts(operands) ? scalarOf(g, rule(g, ...operands), 'int') : rule(g, ...operands));
}

/** Scripts treat empty matrices apart. Taking an input to have cells drops those branches; a check keeps it true. */
function againstZero(g: Graph, a: Term, b: Term): boolean {
  const isZero = isKnown(b) && isWhole(b) && asNumber(b, 'an operand') === 0;
  if (!isZero || !isTraced(a) || a.element !== 'int64' || !countsInputCells(g, a.wire)) return false;
  g.failIf(g.op('Equal', [a.wire, sizeWire(g, 0)]), 'an input is empty');
  return true;
}

function comparison(operator: string, holds: (a: number, b: number) => boolean, negated = false): Rule {
  return (g, a, b) => {
    const whole = isWhole(a) && isWhole(b);
    if (whole && sizeOf(g, a) === sizeOf(g, b)) return holds(0, 0);
    if (againstZero(g, a, b)) return holds(1, 0);
    const wire = g.op(operator, wiresOf(g, [a, b], whole ? 'int64' : 'real'));
    return result([a, b], negated ? g.op('Not', [wire]) : wire, 'bool', 'boolean');
  };
}

/** A boolean operand that is `decisive` is the result, whatever the other is. */
function logical(operator: string, decisive?: boolean): Rule {
  return (g, ...operands) => {
    const booleans = operands.every((operand) => typeOf(operand) === 'boolean');
    if (booleans && decisive !== undefined && operands.includes(decisive)) return decisive;
    const type = booleans ? 'boolean' : areInts(operands) ? 'int' : 'double';
    return result(operands, g.op(operator, wiresOf(g, operands, 'bool')), 'bool', type);
  };
}

function minOrMax(operator: 'Min' | 'Max'): Rule {
  return (g, ...operands) => {
    if (operands.length === 1) return extreme(g, operands[0], operator);
    return operands.reduce((a, b) => arithmetic(operator)(g, a, b));
  };
}

function ifelse(g: Graph, test: Term, yes: Term, no: Term): Term {
  const choices = [yes, no];
  if (isKnown(test) && isScalar(test)) {
    const [chosen, other] = asBoolean(test, 'the test of ifelse') ? choices : choices.toReversed();
    if (
      typeOf(chosen) === typeOf(other) &&
      shapeOf(other).rows === shapeOf(chosen).rows &&
      shapeOf(other).cols === shapeOf(chosen).cols
    )
      return chosen;
  }
  if (choices.some((choice) => typeOf(choice) === 'string')) {
    throw new Refusal(TEXT.reason);
  }
  const ints = typeOf(test) !== 'matrix' && areInts(choices);
  const element = ints ? 'int64' : 'real';
  const wire = g.op('Where', [wireOf(g, test, 'bool'), ...wiresOf(g, choices, element)]);
  const type = choices.every((choice) => typeOf(choice) === 'boolean') ? 'boolean' : ints ? 'int' : 'double';
  return result([test, yes, no], wire, element, type);
}

const wholeQuotient = (g: Graph, a: Wire, b: Wire): Wire => truncate(g, g.op('Div', [a, b]));

export const binaryOperators: Rules = {
  '+': arithmetic('Add'),
  '-': arithmetic('Sub'),
  '*': (g, a, b) =>
    areInts([a, b]) ? ofSize(times(g, sizeOf(g, a), sizeOf(g, b)), 'int') : arithmetic('Mul')(g, a, b),
  '/': (g, a, b) => {
    const exact = isWhole(a) && isWhole(b) ? exactQuotient(g, sizeOf(g, a), sizeOf(g, b)) : undefined;
    return exact === undefined ? real((_, x, y) => g.op('Div', [x, y]))(g, a, b) : ofSize(exact, 'double');
  },
  '^': real((g, x, y) => (y === g.real(2) ? g.op('Mul', [x, x]) : g.op('Pow', [x, y]))),
  '%/%': keepingInts(real(wholeQuotient)),
  '%%': keepingInts(real((g, a, b) => g.op('Sub', [a, g.op('Mul', [wholeQuotient(g, a, b), b])]))),
  '<': comparison('Less', (a, b) => a < b),
  '<=': comparison('LessOrEqual', (a, b) => a <= b),
  '>': comparison('Greater', (a, b) => a > b),
  '>=': comparison('GreaterOrEqual', (a, b) => a >= b),
  '==': comparison('Equal', (a, b) => a === b),
  '!=': comparison('Equal', (a, b) => a !== b, true),
  '&': logical('And', false),
  '|': logical('Or', true),
};

export const unaryOperators: Rules = { '-': arithmetic('Neg'), '+': (_, x) => x, '!': logical('Not') };

const binaryFunctions: Rules = { min: minOrMax('Min'), max: minOrMax('Max'), xor: logical('Xor') };
const OUTER = new Map(Object.entries({ ...binaryOperators, ...binaryFunctions }));

export const cellwise: Rules = {
  ...Object.fromEntries(Object.entries(REAL_FUNCTIONS).map(([name, formula]) => [name, real(formula)])),
  ...binaryFunctions,
  ifelse,
  log: (g, x, base?: Term) =>
    base === undefined
      ? real((_, a) => g.op('Log', [a]))(g, x)
      : real((_, a, b) => g.op('Div', [g.op('Log', [a]), g.op('Log', [b])]))(g, x, base),
  outer: (g, column, row, operator) => {
    const name = asString(fixed(operator, 'the operator of outer'), 'the operator of outer');
    const rule = OUTER.get(name);
    if (!rule) throw new Refusal(`outer with "${name}" cannot be exported`);
    if (differ(shapeOf(column).cols, 1) || differ(shapeOf(row).rows, 1)) {
      throw new ScriptError(`outer needs a column and a row, not ${describeShape(column)} and ${describeShape(row)}`);
    }
    return rule(g, column, row);
  },
  replace: (g, target, pattern, replacement) => {
    const x = matrixOf(g, target);
    const [from, to] = [pattern, replacement].map((term) => wireOf(g, scalarOf(g, term, 'double')));
    const equal = g.op('Equal', [x.wire, from]);
    const missing = g.op('IsNaN', [x.wire]);
    const either = g.op('Or', [equal, g.op('And', [missing, g.op('IsNaN', [from])])]);
    const found = !isKnown(pattern) ? either : Number.isNaN(pattern) ? missing : equal;
    return { ...x, wire: g.op('Where', [found, to, x.wire]) };
  },
};
