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
