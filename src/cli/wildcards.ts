import fs from 'node:fs';
import path from 'node:path';
import { isFolder, isWindows } from '../paths.ts';

const WILDCARD = /[*?]/;

function matches(pattern: string): string[] {
  const [parent, name] = [path.dirname(pattern), path.basename(pattern)];
  if (parent === pattern || !WILDCARD.test(pattern)) return fs.existsSync(pattern) ? [pattern] : [];
  const source = name
    .replace(/[$()+.[\\\]^{|}]/g, '\\$&')
    .replaceAll('?', '.')
    .replaceAll('*', '.*');
  // As in a POSIX shell, only a dot matches the dot that hides a file.
  const fits = new RegExp(`^${name.startsWith('.') ? '' : '(?!\\.)'}${source}$`, 'iu');
  return matches(parent)
    .filter(isFolder)
    .flatMap((folder) => {
      const names = WILDCARD.test(name) ? fs.readdirSync(folder).filter((entry) => fits.test(entry)) : [name];
      return names.sort().map((entry) => path.join(folder, entry));
    })
    .filter((file) => fs.existsSync(file));
}

/** Windows' shells leave `*` and `?` to the program. An operand that matches nothing stays, for the error to name. */
export function expandWildcards(operands: readonly string[]): string[] {
  return operands.flatMap((operand) => {
    const found = isWindows() ? matches(operand) : [];
    return found.length > 0 ? found : [operand];
  });
}
