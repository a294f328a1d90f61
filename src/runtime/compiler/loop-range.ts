import { ScriptError } from '../../errors.ts';
import { sequenceLength } from '../builtins/generation.ts';
import { asNumber } from '../scalars.ts';
import type { Value } from '../values.ts';

export interface LoopRange {
  readonly from: number;
  readonly step: number;
  readonly count: number;
  /** Whether the loop's variable is an int. */
  readonly whole: boolean;
}

/** As in SystemDS, the bounds lose their fractions, unless the step has one. With no step the loop may count down. */
export function loopRange(first: Value, last: Value, increment?: Value): LoopRange {
  const given = increment === undefined ? undefined : asNumber(increment, "a loop's step");
  const whole = given === undefined || Number.isInteger(given);
  const [from, to] = [first, last].map((bound) => {
    const number = asNumber(bound, "a loop's bound");
    return whole ? Math.trunc(number) + 0 : number;
  });
  const step = given ?? (from <= to ? 1 : -1);
  if (step === 0 && from !== to) throw new ScriptError("a loop's step must not be 0");
  return { from, step, whole, count: sequenceLength(from, to, step) };
}
