import { claimHeap } from '../memory.ts';

/** The text, its copies and its bytecode. */
const BYTES_A_CHARACTER = 10;

/**
 * Evaluates a JavaScript expression that the compiler has written, with `bindings` in scope. Such code is made only of
 * the compiler's own fragments and of numbers: names and strings from a script reach it as bound values, never as text.
 */
export function generate<T>(expression: string, bindings: Readonly<Record<string, unknown>> = {}): T {
  claimHeap(BYTES_A_CHARACTER * expression.length);
  // Constants, unlike parameters, let the optimiser inline the functions that they hold.
  const prologue = `'use strict'; const { ${Object.keys(bindings).join(', ')} } = bindings;`;
  // oxlint-disable-next-line typescript/no-implied-eval
  return new Function('bindings', `${prologue} return (${expression});`)(bindings) as T;
}
