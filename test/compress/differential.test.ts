import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { bundledEngine } from '../../src/engines/bundled.ts';
import { outputOf, scripts } from '../differential/scripts.ts';
import { withoutLeaks } from '../runtime/run-dml.ts';

test.each(scripts)('$name prints what Apache SystemDS printed, with --compress always', async ({ path, recorded }) => {
  const engine = bundledEngine({ compress: 'always' });
  const printed = await withoutLeaks(() => outputOf(engine, path));
  expect(printed).toBe(readFileSync(recorded, 'utf8'));
});
