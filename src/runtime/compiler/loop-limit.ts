/** How much longer a `while` loop may go on, judged from a test such as `i < limit & error > tolerance`. */
import type { Expression } from '../../dml/syntax.ts';
import { Int, type Held } from '../values.ts';

export interface LoopLimit {
  readonly counter: string;
  /** A variable's name, or a number. */
  readonly bound: string | number;
}

/** The comparisons in a test that must all hold, and that may be of a count of rounds with its limit. */
export function limitsIn(test: Expression): LoopLimit[] {
  const limits: LoopLimit[] = [];
  for (const open = [test]; open.length > 0;) {
    const next = open.pop()!;
    if (next.kind !== 'binary') continue;
    const { operator, left, right } = next;
    if (operator === '&') open.push(left, right);
    if ((operator !== '<' && operator !== '<=') || left.kind !== 'variable') continue;
    if (right.kind === 'variable') limits.push({ counter: left.name, bound: right.name });
    else if (right.kind === 'int' || right.kind === 'double') limits.push({ counter: left.name, bound: right.value });
  }
  return limits;
}

const numberIn = (value: Held | undefined): number =>
  value instanceof Int ? value.value : typeof value === 'number' ? value : NaN;

/**
 * The rounds to come for each one so far. A loop is taken to be half done, and one that counts its rounds up to a limit
 * a third done, unless that limit comes sooner.
 */
export function roundsAhead(rounds: number, limits: readonly (readonly (Held | undefined)[])[]): number {
  for (const limit of limits) {
    const [counter, bound] = limit.map(numberIn);
    if (Math.abs(counter - rounds) <= 1 && bound >= counter) return Math.min((bound - counter) / rounds, 2);
  }
  return 1;
}
