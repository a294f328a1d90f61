import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { findFunction, type UserFunction } from '../../dml/modules.ts';
import { parse } from '../../dml/parser.ts';
import type { FunctionDefinition } from '../../dml/syntax.ts';
import { expressionsOf, walkExpression, walkStatements } from '../../dml/walk.ts';
import { packageFile } from '../../package-files.ts';
import type { Intrinsic } from './define.ts';
import { INTRINSICS } from './table.ts';

type Library = (name: string) => FunctionDefinition | undefined;

/** The functions of the .dml files in a folder. A file is parsed only once one of its functions is asked for. */
function libraryIn(folder: string): Library {
  const files = readdirSync(folder).filter((file) => file.endsWith('.dml'));
  const homes = new Map<string, () => readonly FunctionDefinition[]>();
  for (const path of files.map((file) => join(folder, file))) {
    const text = readFileSync(path, 'utf8');
    let functions: readonly FunctionDefinition[] | undefined;
    for (const [, name] of text.matchAll(/^(\w+)\s*=\s*function\b/gm))
      homes.set(name, () => (functions ??= parse({ path, text }).functions));
  }
  return (name) =>
    homes
      .get(name)?.()
      .find((definition) => definition.name === name);
}

/** Whether two syntax trees are equal but for their positions, and so for their comments and layout. */
function sameTree(a: unknown, b: unknown): boolean {
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return Object.is(a, b);
  const fields = Object.entries(a);
  return (
    fields.length === Object.keys(b).length &&
    fields.every(([key, value]) => key === 'at' || sameTree(value, Reflect.get(b, key)))
  );
}

/** The converter may begin a function with a `while (FALSE)`, for SystemDS's sake. */
function withoutDeadLoop(definition: FunctionDefinition): FunctionDefinition {
  const [first, ...body] = definition.body;
  const isDead = first?.kind === 'while' && first.condition.kind === 'boolean' && !first.condition.value;
  return isDead ? { ...definition, body } : definition;
}

function calledBy({ parameters, body }: FunctionDefinition): string[] {
  const expressions = parameters.flatMap(({ fallback }) => fallback ?? []);
  walkStatements(body, (statement) => expressions.push(...expressionsOf(statement)));
  const names: string[] = [];
  for (const root of expressions) {
    walkExpression(root, (expression) => {
      if (expression.kind === 'call') names.push(expression.name);
    });
  }
  return names;
}

/** Whether a function, and each that it calls, is the library's own. A built-in that the script hides counts as edited. */
function isUnedited({ module, definition }: UserFunction, library: Library): boolean {
  const names = new Set([definition.name]);
  for (const name of names) {
    const own = findFunction(module, name)?.definition;
    const [given, original] = [own, library(name)].map((version) => version && withoutDeadLoop(version));
    if (!sameTree(given, original)) return false;
    if (given) for (const called of calledBy(given)) names.add(called);
  }
  return true;
}

let shipped: Library | undefined;

export function isShipped(user: UserFunction): boolean {
  return isUnedited(user, (shipped ??= libraryIn(packageFile('templates/library'))));
}

/** The native version of a function, if it has one and is the shipped one. No file is read for any other name. */
export function intrinsicFor(user: UserFunction): Intrinsic | undefined {
  const intrinsic = INTRINSICS.get(user.definition.name);
  return intrinsic && isShipped(user) ? intrinsic : undefined;
}
