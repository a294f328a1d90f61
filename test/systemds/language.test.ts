import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { systemdsEngine } from '../../src/engines/systemds.ts';
import { outputOf, scripts } from '../differential/scripts.ts';

const engine = systemdsEngine();
afterAll(() => engine.close());

test.each(scripts)('Apache SystemDS prints what is recorded for $name', async ({ path, recorded }) => {
  await expect(await outputOf(engine, path)).toMatchFileSnapshot(recorded);
});

test('Apache SystemDS prints what is recorded for seeded.dml', async () => {
  const path = join(import.meta.dirname, '../differential/seeded');
  await expect(await outputOf(engine, `${path}.dml`)).toMatchFileSnapshot(`${path}.out`);
});
