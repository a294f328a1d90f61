import { readdirSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { bundledEngine } from '../../src/engines/bundled.ts';
import { packageFile } from '../../src/package-files.ts';
import { withoutLeaks } from '../runtime/run-dml.ts';
import { cases, uncalled } from './cases.js';
import { compare } from './results.js';
import { seedEachTest } from './seeded.ts';
import { check } from './trials.js';

// Else a name that we lack would quietly run the script of an installed SystemDS.
vi.mock('../../src/engines/systemds-scripts.ts', () => ({ apacheScripts: () => ({ read: () => undefined }) }));

seedEachTest();

const ours = cases.filter(({ only }) => !only);

test.each(ours.map((one) => [one.id, one]))('%s', (_, one) => {
  const run = () => check(one, bundledEngine());
  // A script that stops leaves the values of its unfinished statements to the garbage collector.
  return one.error ? run() : withoutLeaks(run);
});

test('every algorithm has a case that checks its results', () => {
  const names = readdirSync(packageFile('algorithms'), { recursive: true, encoding: 'utf8' }).flatMap(
    (file) => /^(?!primitives|shared)\w+[/\\](\w+)\.dml$/.exec(file)?.[1] ?? [],
  );
  const checked = ours.filter(({ error }) => !error);
  expect(names).toContain('sigmoid');
  expect(uncalled(names, checked)).toEqual([]);
});

test('no two cases have one name', () => {
  expect(new Set(cases.map(({ id }) => id)).size).toBe(cases.length);
});

test.each([
  ['same', '1x2 1 2.00001', '1x2 1 2'],
  ['same', '2x1 1 2', '1x2 1 2'],
  ['same', '1x1 NaN', '1x1 0'],
  ['same', '1x1 5', '1x1 Infinity'],
  ['text', 'a', 'b'],
  ['atLeast', '0.8 0.05', '0.9'],
  ['atMost', 'NaN 0.05', '0.9'],
])('the comparison %s rejects %s for %s', (kind, value, expected) => {
  expect(() => compare([{ kind, label: 'x', value }], new Map([['x', expected]]), 1e-6)).toThrow(/x.* is /);
});
