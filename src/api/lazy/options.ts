import { InputError } from '../../errors.ts';
import { suggestion } from '../../suggestion.ts';

/** A misspelt option would else be ignored, and give a wrong result without a word. */
export function checkOptions(callee: string, options: object, known: readonly string[]): void {
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown === undefined) return;
  throw new InputError(
    `${callee} has no option "${unknown}"${suggestion(unknown, known) || `; use ${known.join(', ')}`}`,
  );
}

/** One name or several, as a list of its own with at least one, and none twice. */
export function columnNames(callee: string, given: unknown): string[] {
  const names = [given].flat(2);
  if (names.length === 0 || !names.every((name) => typeof name === 'string'))
    throw new InputError(`${callee} takes the names of one or more columns`);
  const twice = names.find((name, i) => names.indexOf(name) < i);
  if (twice !== undefined) throw new InputError(`${callee} is given the column ${JSON.stringify(twice)} twice`);
  return names;
}

/** A message of the code that the commands share, with the library's options in place of their flags. */
export function optionsForFlags(message: string): string {
  return message
    .replace(/--decimal (point|comma)/g, "decimal: '$1'")
    .replace(', or the others with --keep', '')
    .replaceAll('--columns', 'the option "columns"')
    .replace(/--shape\b/g, 'the option "shapes"');
}

export function withOptionsForFlags<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof InputError ? new InputError(optionsForFlags(error.message), { cause: error }) : error;
  }
}
