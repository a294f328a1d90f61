// The DML of the tensor library. A file is parsed when one of its functions is first asked for.
import type { FunctionDefinition, Script } from '../dml/syntax.ts';
import { callsIn } from '../dml/walk.ts';
import { parseWithForms } from '../dml/writing/form-parser.ts';
import { packageText } from '../package-files.ts';
import { MANIFEST } from './manifest.ts';

/** From the newest. templates/library/former/<release>.dml has the bodies that changed before the next release. */
export const FORMER_RELEASES = ['0.1'];

const files = new Map<string, Script>();

function scriptOf(file: string): Script {
  const path = `templates/library/${file}.dml`;
  if (!files.has(file)) files.set(file, parseWithForms({ path, text: packageText(path) }));
  return files.get(file)!;
}

/** The file that defines a function today, or that has it as a former release wrote it. */
export function libraryFile(name: string, release?: string): Script | undefined {
  const former = FORMER_RELEASES.slice(0, FORMER_RELEASES.indexOf(release ?? '') + 1).map((each) => `former/${each}`);
  return [...former.reverse(), ...(MANIFEST.has(name) ? [MANIFEST.get(name)!.file] : [])]
    .map(scriptOf)
    .find(({ functions }) => functions.some((definition) => definition.name === name));
}

export function libraryFunction(name: string, release?: string): FunctionDefinition | undefined {
  return libraryFile(name, release)?.functions.find((definition) => definition.name === name);
}

/** The named functions and all that they call, each after those that it calls. They are the library's, or a script's `own`. */
export function withCallees(
  names: Iterable<string>,
  own?: ReadonlyMap<string, FunctionDefinition>,
): FunctionDefinition[] {
  const seen = new Set<string>();
  const definitions: FunctionDefinition[] = [];
  const add = (name: string): void => {
    if (seen.has(name)) return;
    seen.add(name);
    const definition = own?.get(name) ?? libraryFunction(name);
    if (!definition)
      throw new Error(`"${name}" needs a body in templates/library and an entry in tensor-library/manifest.ts`);
    for (const call of callsIn(definition)) if (MANIFEST.has(call.name)) add(call.name);
    definitions.push(definition);
  };
  [...names].sort().forEach(add);
  return definitions;
}
