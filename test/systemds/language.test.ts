import { afterAll, expect, test } from 'vitest';
import { systemdsEngine } from '../../src/engines/systemds.ts';
import { outputOf, scripts } from '../differential/scripts.ts';

const engine = systemdsEngine();
afterAll(() => engine.close());

test.each(scripts)('Apache SystemDS prints what is recorded for $name', async ({ path, recorded }) => {
  await expect(await outputOf(engine, path)).toMatchFileSnapshot(recorded);
});
