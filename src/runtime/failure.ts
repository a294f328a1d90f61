import { constants } from 'node:buffer';
import { addressSpaceLeft, BOUNDS_CHECK_FLAG, lacksBoundsCheckFlag } from '../address-space.ts';
import { describeFault, place } from '../dml/diagnostics.ts';
import type { Source } from '../dml/syntax.ts';
import { messageOf, ScriptError } from '../errors.ts';
import { isOutOfMemory } from '../memory.ts';

const MAX_CALLS_SHOWN = 12;

/** What V8 says at each of its limits, and what that means to the author of a script. */
const V8_LIMITS: readonly (readonly [words: RegExp, message: string])[] = [
  [
    /call stack size/,
    'calls or lists are nested too deeply; does a recursion never end? If it does end, write it as a loop',
  ],
  [
    /^Invalid string length/,
    `a string cannot be longer than ${constants.MAX_STRING_LENGTH} characters; print or write it in parts`,
  ],
  [/^(?:Map|Set) maximum size/, `there are more than ${2 ** 24} distinct values; work on the data in parts`],
];

function memoryAdvice(): string {
  if (lacksBoundsCheckFlag()) {
    return `the limit on the address space (ulimit -v) leaves no memory; start Node with NODE_OPTIONS=${BOUNDS_CHECK_FLAG}`;
  }
  return `no memory is left; work on the data in parts${addressSpaceLeft() < Infinity ? ', or raise ulimit -v' : ''}`;
}

/** The errors that already name their place, each with the number of calls that it has left through. */
const located = new WeakMap<Error, number>();

/** Gives an error the place where it arose, unless it has one. */
export function locate(error: unknown, source: Source, at: number): Error {
  if (error instanceof Error && located.has(error)) return error;
  const reason = messageOf(error);
  const limit = error instanceof RangeError ? V8_LIMITS.find(([words]) => words.test(reason)) : undefined;
  const message = limit?.[1] ?? (isOutOfMemory(error) ? memoryAdvice() : reason);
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

export function unset(name: string): never {
  throw new ScriptError(`the variable "${name}" has no value here; no statement that sets it has run`);
}
