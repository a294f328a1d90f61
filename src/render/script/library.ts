import { parse } from '../../dml/parser.ts';
import { libraryFile, withCallees } from '../../tensor-library/bodies.ts';

/** A library function with the comment above it. A blank line follows each in its file. */
function textOf(name: string): string {
  const { source, functions } = libraryFile(name)!;
  const index = functions.findIndex((definition) => definition.name === name);
  const [start, end] = [index, index + 1].map((i) =>
    i < functions.length ? source.text.lastIndexOf('\n\n', functions[i].at) + 1 : undefined,
  );
  return source.text.slice(start, end).trim();
}

/**
 * The text of the named functions and of all that they call, by name, each after those that it calls. They are the
 * library's, or the script's `own`.
 */
export function libraryText(
  names: Iterable<string>,
  own: ReadonlyMap<string, string> = new Map(),
): Map<string, string> {
  const parsed = new Map([...own].map(([name, text]) => [name, parse({ path: name, text }).functions[0]]));
  return new Map(withCallees(names, parsed).map(({ name }) => [name, own.get(name) ?? textOf(name)]));
}
