import { execFileSync } from 'node:child_process';
import { beforeAll, describe, expect, test } from 'vitest';
import { withEngine } from '../../src/engines/index.ts';
import { packageFile } from '../../src/package-files.ts';
import { scratchFolder } from '../scratch.ts';

const data = scratchFolder()('adult');

function run(command: string, ...args: string[]) {
  return execFileSync(command, args, { cwd: packageFile('.'), encoding: 'utf8' });
}

beforeAll(() => {
  run('node', 'examples/adult/prepare.js', data);
  // The examples import the built package, as a user's code does, so this checks its generated types too.
  run('npx', 'tsc', '-p', 'examples/adult');
});

/** A confusion matrix has a column for each true class. */
function expectReport(printed: string, classSizes: number[], leastAccuracy: number) {
  const [a, b, c, d] = /^(\d+) (\d+)\n(\d+) (\d+)$/m.exec(printed)!.slice(1).map(Number);
  const accuracy = Number(/^accuracy: (.*)/m.exec(printed)![1]);
  expect([a + c, b + d]).toEqual(classSizes);
  expect(accuracy).toBeCloseTo((100 * (a + d)) / (a + b + c + d), 9);
  expect(accuracy).toBeGreaterThanOrEqual(leastAccuracy);
}

// The class sizes are the counts of the two labels in adult.test, and in its first 5,000 rows. To say "up to $50K" of
// everyone is right for 76%.
describe.each([
  { level: 'level1', scripts: ['level1'], classSizes: [3828, 1172], leastAccuracy: 85 },
  { level: 'level2', scripts: ['level2'], classSizes: [12435, 3846], leastAccuracy: 85 },
  { level: 'level3', scripts: ['level3-train', 'level3-predict'], classSizes: [12435, 3846], leastAccuracy: 84 },
])('Adult, $level', ({ level, scripts, classSizes, leastAccuracy }) => {
  function expectResults(printed: string) {
    if (level !== 'level1') expect(printed).toContain('encoded columns: 108\n');
    expectReport(printed, classSizes, leastAccuracy);
  }

  test.each(['bundled', 'systemds'] as const)('as DML on %s', async (engine) => {
    const lines: string[] = [];
    const options = { nvargs: { data }, print: (line: string) => lines.push(line) };
    await withEngine({ engine }, async (opened) => {
      for (const script of scripts) await opened.run(`examples/adult/${script}.dml`, options);
    });
    expectResults(lines.join('\n'));
  });

  test.each(level === 'level2' ? ['bundled', 'systemds'] : ['bundled'])('as TypeScript on %s', (engine) => {
    expectResults(run('node', `.cache/examples/adult/${level}.js`, '--data', data, '--engine', engine));
  });
});
