import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { bundledEngine } from '../../src/engines/bundled.ts';
import type { Engine, RunOptions } from '../../src/engines/engine.ts';
import { heapBytesInUse } from '../../src/runtime/kernels/heap.ts';
import { bufferBytesInUse } from '../../src/runtime/kernels/native/buffers.ts';
import { emptyFolder } from '../scratch.ts';

const bytesInUse = () => heapBytesInUse() + bufferBytesInUse();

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

/**
 * Checks that `work` frees all it takes. Kernels keep the working space of their first run, and so does each worker
 * thread, which may start during any run. Only a leak takes more every time.
 */
export async function withoutLeaks<T>(work: () => Promise<T>) {
  let result = await work();
  let before = -1;
  for (let run = 0; run < 3 && bytesInUse() > before; run++) {
    before = bytesInUse();
    result = await work();
  }
  expect(bytesInUse()).toBeLessThanOrEqual(before);
  return result;
}
