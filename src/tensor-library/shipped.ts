// Recognises the tensor library's functions in a script, which holds a copy of each that its user may have edited.
import { findFunction, type UserFunction } from '../dml/modules.ts';
import type { FunctionDefinition } from '../dml/syntax.ts';
import { callsIn } from '../dml/walk.ts';
import { FORMER_RELEASES, libraryFunction } from './bodies.ts';

/** Whether two syntax trees are equal but for their positions and forms. */
function sameTree(a: unknown, b: unknown): boolean {
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return Object.is(a, b);
  const [keys, others] = [a, b].map((node) => Object.keys(node).filter((key) => key !== 'at' && key !== 'form'));
  return keys.length === others.length && keys.every((key) => sameTree(Reflect.get(a, key), Reflect.get(b, key)));
}

/** The converter may begin a function with a `while (FALSE)`, for SystemDS's sake. */
function withoutDeadLoop(definition: FunctionDefinition): FunctionDefinition {
  const [first, ...body] = definition.body;
  const isDead = first?.kind === 'while' && first.condition.kind === 'boolean' && !first.condition.value;
  return isDead ? { ...definition, body } : definition;
}

/** A built-in that the script hides counts as an edit. */
function isUnedited({ module, definition }: UserFunction, release: string | undefined): boolean {
  const names = new Set([definition.name]);
  for (const name of names) {
    const own = findFunction(module, name)?.definition;
    const [given, original] = [own, libraryFunction(name, release)].map(
      (version) => version && withoutDeadLoop(version),
    );
    if (!sameTree(given, original)) return false;
    if (given) for (const call of callsIn(given)) names.add(call.name);
  }
  return true;
}

function typesOf({ parameters, results }: FunctionDefinition): string {
  return [parameters, results].map((list) => list.map(({ type }) => type)).join(' to ');
}

/**
 * Whether a function, and each that it calls, is the library's own: today's, or that of a former release if it takes and
 * gives the same.
 */
export function isShipped(user: UserFunction): boolean {
  const today = libraryFunction(user.definition.name);
  if (!today || typesOf(today) !== typesOf(user.definition)) return false;
  return [undefined, ...FORMER_RELEASES].some((release) => isUnedited(user, release));
}
