import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Engine } from '../../src/engines/engine.ts';
import { printedBy } from '../runtime/run-dml.ts';
import { emptyFolder } from '../scratch.ts';

const folder = join(import.meta.dirname, 'scripts');

/**
 * Each scripts/<name>.dml must print scripts/<name>.out on every engine. The .out files are Apache SystemDS's output:
 * after adding or changing a script, record it with `npm run test:systemds -- language -t <name> --update`.
 */
export const scripts = readdirSync(folder, { recursive: true, encoding: 'utf8' })
  .filter((file) => file.endsWith('.dml'))
  .map((file) => ({ name: file, path: join(folder, file), recorded: join(folder, file.replace(/dml$/, 'out')) }));

/** What one of them prints, as its .out file has it. */
export async function outputOf(engine: Engine, path: string) {
  const lines = await printedBy(engine, path, { nvargs: { scratch: emptyFolder() } });
  return lines.map((line) => `${line}\n`).join('');
}
