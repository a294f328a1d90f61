import { afterAll, expect, test } from 'vitest';
import { systemdsEngine } from '../../src/engines/systemds.ts';
import { printedBy, scripts } from '../differential/scripts.ts';
import { scratchFolder } from '../runtime/run-dml.ts';

const engine = systemdsEngine();
afterAll(() => engine.close());

test.each(scripts)('Apache SystemDS prints what is recorded for $name', async ({ path, recorded }) => {
  await expect(await printedBy(engine, path, { scratch: scratchFolder() })).toMatchFileSnapshot(recorded);
});
