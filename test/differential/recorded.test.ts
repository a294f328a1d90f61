import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { bundledEngine } from '../../src/engines/bundled.ts';
import { printedBy, scripts } from './scripts.ts';
import { scratchFolder, withoutLeaks } from '../runtime/run-dml.ts';

test.each(scripts)('$name prints what Apache SystemDS printed', async ({ path, recorded }) => {
  const printed = await withoutLeaks(() => printedBy(bundledEngine(), path, { scratch: scratchFolder() }));
  expect(printed).toBe(readFileSync(recorded, 'utf8'));
});
