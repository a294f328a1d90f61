import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { bundledEngine } from '../../src/engines/bundled.ts';
import { cli } from '../cli/command-line.ts';
import { printedBy, runDml, scriptFile } from '../runtime/run-dml.ts';

test('--random systemds gives the numbers that Apache SystemDS gave', async () => {
  const path = join(import.meta.dirname, 'seeded');
  const { stdout } = await cli('run', `${path}.dml`, '--random', 'systemds');
  expect(stdout).toBe(readFileSync(`${path}.out`, 'utf8'));
});

test('without a seed it still gives other numbers each time', async () => {
  const script = scriptFile('print(sum(rand(rows=5, cols=5)) + " " + sum(sample(1000000, 5)))');
  const engine = bundledEngine({ random: 'systemds' });
  expect(await printedBy(engine, script)).not.toEqual(await printedBy(engine, script));
});

test('by default a seed keeps the numbers of release 0.1.0', async () => {
  const printed = await runDml(`
    print(as.scalar(rand(rows=1, cols=1, seed=42)))
    print(max(rand(rows=9, cols=9, pdf="normal", sparsity=0.3, seed=1)))
    print(sum(sample(1000, 5, 7)))`);
  expect(printed).toEqual(['0.6975267993060404', '2.4378527115311086', '3452.0']);
});
