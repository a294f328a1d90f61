import { readdirSync } from 'node:fs';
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

/** The text of the named library functions and of all that they call, by name, each after those that it calls. */
export function libraryText(names: Iterable<string>): Map<string, string> {
  const library = (definitions ??= readLibrary());
  const seen = new Set<string>();
  const texts = new Map<string, string>();
  const add = (name: string): void => {
    if (seen.has(name)) return;
    seen.add(name);
    const text = library.get(name);
    if (text === undefined) throw new Error(`templates/library has no function "${name}"`);
    for (const [, callee] of text.replace(/#.*/g, '').matchAll(/(\w+)\(/g)) if (library.has(callee)) add(callee);
    texts.set(name, text);
  };
  [...names].sort().forEach(add);
  return texts;
}
