import { ScriptError } from '../../errors.ts';
import { variadic, type Builtin } from './define.ts';

const ELSEWHERE = 'which the bundled runtime does not support; run the script with --engine systemds';

const REASONS = {
  federated: `reads data from federated workers, ${ELSEWHERE}`,
  sql: `queries a database through Java, ${ELSEWHERE}`,
  lineage: `traces SystemDS's own instructions, ${ELSEWHERE}`,
  autoDiff: `differentiates a trace of SystemDS's own instructions, ${ELSEWHERE}`,
  local: 'is internal to SystemDS, and no script may call it',
  range: 'is reserved by SystemDS, which does not implement it; use min and max',
};

/** These fail only when they run, so that a file that calls one can still be sourced for its other functions. */
export const refusals: Record<string, Builtin> = Object.fromEntries(
  Object.entries(REASONS).map(([name, reason]) => {
    const refuse = (): never => {
      throw new ScriptError(`${name} ${reason}`);
    };
    return [name, variadic(0, refuse, { effects: true })];
  }),
);
