import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { bundledEngine } from '../../src/engines/bundled.ts';
import type { Engine, RunOptions } from '../../src/engines/engine.ts';
import { heapBytesInUse } from '../../src/runtime/kernels/heap.ts';
import { emptyFolder } from '../scratch.ts';

export function scriptFile(text: string, name = 'script.dml', folder = emptyFolder()) {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}

/** The lines that the script in a file prints. */
export async function printedBy(engine: Engine, script: string, options: RunOptions = {}) {
  const lines: string[] = [];
  await engine.run(script, { print: (line) => lines.push(line), ...options });
  return lines;
}

export const runDml = (text: string, options?: RunOptions) => printedBy(bundledEngine(), scriptFile(text), options);

/** The message with which a script fails, with its path shortened to script.dml. */
export async function failureOf(text: string) {
  const error = await runDml(text).then(
    () => new Error('the script did not fail'),
    (reason: Error) => reason,
  );
  expect(error.name).toBe('ScriptError');
  return error.message.replace(/\S*script\.dml/g, 'script.dml');
}

/** Runs `work` twice, because kernels keep the working space of their first run, and checks that it frees all it takes. */
export async function withoutLeaks<T>(work: () => Promise<T>) {
  await work();
  const before = heapBytesInUse();
  const result = await work();
  expect(heapBytesInUse()).toBeLessThanOrEqual(before);
  return result;
}
