import { readdirSync } from 'node:fs';
import { parse } from '../../dml/parser.ts';
import type { FunctionDefinition } from '../../dml/syntax.ts';
import { packageFile, packageText } from '../../package-files.ts';

/** A function with the comment above it. Library files start each at the margin and end it with a brace there. */
const DEFINITION = /(?:^#.*\n)*^(\w+) = function\([^]*?^}/gm;

let definitions: Map<string, string> | undefined;

function readLibrary(): Map<string, string> {
  const folder = 'templates/library';
  const texts = readdirSync(packageFile(folder))
    .filter((file) => file.endsWith('.dml'))
    .map((file) => packageText(`${folder}/${file}`));
  return new Map(texts.flatMap((text) => [...text.matchAll(DEFINITION)].map((match) => [match[1], match[0]] as const)));
}

export function libraryNames(): Iterable<string> {
  return (definitions ??= readLibrary()).keys();
}

const parsed = new Map<string, FunctionDefinition>();

export function libraryFunction(name: string): FunctionDefinition | undefined {
  const text = (definitions ??= readLibrary()).get(name);
  if (text !== undefined && !parsed.has(name)) parsed.set(name, parse({ path: name, text }).functions[0]);
  return parsed.get(name);
}

/**
 * The text of the named functions and of all that they call, by name, each after those that it calls. They are the
 * library's, or the script's `own`.
 */
export function libraryText(names: Iterable<string>, own?: ReadonlyMap<string, string>): Map<string, string> {
  const library = (definitions ??= readLibrary());
  const seen = new Set<string>();
  const texts = new Map<string, string>();
  const add = (name: string): void => {
    if (seen.has(name)) return;
    seen.add(name);
    const text = own?.get(name) ?? library.get(name);
    if (text === undefined) throw new Error(`templates/library has no function "${name}"`);
    for (const [, callee] of text.replace(/"(?:[^"\\]|\\.)*"|#.*/g, '').matchAll(/(\w+)\(/g))
      if (library.has(callee)) add(callee);
    texts.set(name, text);
  };
  [...names].sort().forEach(add);
  return texts;
}
