import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { bundledEngine } from '../../src/engines/bundled.ts';
import { outputOf, scripts } from './scripts.ts';
import { withoutLeaks } from '../runtime/run-dml.ts';

test.each(scripts)('$name prints what Apache SystemDS printed', async ({ path, recorded }) => {
  const printed = await withoutLeaks(() => outputOf(bundledEngine(), path));
  expect(printed).toBe(readFileSync(recorded, 'utf8'));
});
