import { describeFault, place } from '../dml/diagnostics.ts';
import type { Source } from '../dml/syntax.ts';
import { messageOf, ScriptError } from '../errors.ts';

const MAX_CALLS_SHOWN = 12;

/** The errors that already name their place, each with the number of calls that it has left through. */
const located = new WeakMap<Error, number>();

/** Gives an error the place where it arose, unless it has one. */
export function locate(error: unknown, source: Source, at: number): Error {
  if (error instanceof Error && located.has(error)) return error;
  const reason = messageOf(error);
  const message = reason.includes('call stack size')
    ? 'calls are nested too deeply; does a recursion never end?'
    : reason;
  const failure = new ScriptError(describeFault(source, at, message), { cause: error });
  located.set(failure, 0);
  return failure;
}

/** Adds a call to the chain of an error that arose inside the function called. */
export function throughCall(error: unknown, callee: string, source: Source, at: number): unknown {
  if (!(error instanceof Error)) return error;
  const calls = located.get(error);
  if (calls === undefined) return error;
  located.set(error, calls + 1);
  if (calls < MAX_CALLS_SHOWN) error.message += `\n  in ${callee}, called at ${place(source, at)}`;
  else if (calls === MAX_CALLS_SHOWN) error.message += '\n  ...';
  return error;
}
