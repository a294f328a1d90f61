import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Engine } from '../../src/engines/engine.ts';

const folder = join(import.meta.dirname, 'scripts');

/**
 * Each scripts/<name>.dml must print scripts/<name>.out on every engine. The .out files are Apache SystemDS's output:
 * after adding or changing a script, record it with `npm run test:systemds -- language -t <name> --update`.
 */
export const scripts = readdirSync(folder, { recursive: true, encoding: 'utf8' })
  .filter((file) => file.endsWith('.dml'))
  .map((file) => ({ name: file, path: join(folder, file), recorded: join(folder, file.replace(/dml$/, 'out')) }));

export async function printedBy(engine: Engine, path: string, nvargs = {}) {
  let printed = '';
  await engine.run(path, { nvargs, print: (line) => (printed += `${line}\n`) });
  return printed;
}
