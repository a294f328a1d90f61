import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { bundledEngine } from '../../src/engines/bundled.ts';
import type { RunOptions } from '../../src/engines/engine.ts';
import { heapBytesInUse } from '../../src/runtime/kernels/heap.ts';

/** A folder that is removed when the test ends. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'dml-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function scriptFile(text: string, name = 'script.dml', folder = scratchFolder()) {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}

/** The lines that a script prints on the bundled runtime. */
export async function runDml(text: string, options: RunOptions = {}) {
  const lines: string[] = [];
  await bundledEngine().run(scriptFile(text), { print: (line) => lines.push(line), ...options });
  return lines;
}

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
