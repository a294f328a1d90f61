import { asNumber } from '../../runtime/scalars.ts';
import type { Graph, Wire } from '../graph.ts';
import { sizeWire } from '../sizes.ts';
import { isKnown, Refusal, scalarOf, scalarTerm, typeOf, wireOf, type Term, type Traced } from '../terms.ts';
import { stepCount } from './reorganization.ts';

interface Range {
  readonly count: Wire;
  valueAt(turn: Wire): Traced;
}

/** The turns of a `for`, as `loopRange` of the runtime gives them. */
export function tracedRange(g: Graph, first: Term, last: Term, increment?: Term): Range {
  const given = increment !== undefined && isKnown(increment) ? asNumber(increment, "a loop's step") : undefined;
  if (given !== undefined && !Number.isInteger(given)) {
    const [from, to] = [first, last].map((bound) => wireOf(g, scalarOf(g, bound, 'double')));
    const step = g.real(given);
    const valueAt = (turn: Wire): Traced =>
      scalarTerm('double', g.op('Add', [from, g.op('Mul', [g.cast(turn, 'real'), step])]));
    return { count: stepCount(g, from, to, step), valueAt };
  }
  if (increment !== undefined && given === undefined && typeOf(increment) !== 'int') {
    throw new Refusal('a step that depends on the inputs must be an int; use as.integer');
  }
  const [from, to] = [first, last].map((bound) => scalarOf(g, bound, 'int').wire);
  const step =
    increment === undefined
      ? g.op('Where', [g.op('Greater', [from, to]), sizeWire(g, -1), sizeWire(g, 1)])
      : scalarOf(g, increment, 'int').wire;
  const still = g.op('Equal', [step, sizeWire(g, 0)]);
  if (increment !== undefined && !given) g.failIf(still, "a loop's step must not be 0");
  const divisor = g.op('Where', [still, sizeWire(g, 1), step]);
  return {
    count: g.op('Div', [g.op('Add', [g.op('Sub', [to, from]), divisor]), divisor]),
    valueAt: (turn) => scalarTerm('int', g.op('Add', [from, g.op('Mul', [turn, step])])),
  };
}
