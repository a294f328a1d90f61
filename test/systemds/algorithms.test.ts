import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { APACHE_ONLY } from '../../src/api/lazy/algorithms.ts';
import { Library } from '../../src/dml/library.ts';
import { bundledEngine } from '../../src/engines/bundled.ts';
import { apacheScripts } from '../../src/engines/systemds-scripts.ts';
import { systemdsEngine } from '../../src/engines/systemds.ts';
import { cases, uncalled } from '../algorithms/cases.js';
import { seedEachTest } from '../algorithms/seeded.ts';
import { trials } from '../algorithms/trials.js';
import { emptyFolder } from '../scratch.ts';

const engines = { systemds: systemdsEngine(), ours: bundledEngine(), apache: bundledEngine({ algorithms: 'apache' }) };
afterAll(() => engines.systemds.close());

seedEachTest();

describe.each([
  ['Apache SystemDS gives what is recorded', trials.systemds, true],
  ["Apache's scripts give the same on our runtime", trials.apache, false],
  ["Apache's scripts have the faults that the docs list", trials.fault, true],
  ['a model from one engine predicts on the other', trials.crossed, true],
])('%s', (_, { applies, run }, onSystemds) => {
  for (const one of cases.filter(applies)) {
    // SystemDS takes such seeds from its clock, so there a bound on the quality may be missed by chance.
    test(one.id, { retry: onSystemds && one.unseeded ? 2 : 0 }, () => run(one, (name) => engines[name]));
  }
});

describe("Apache's 199 scripts", () => {
  const broken = { xdummy1: 'Y', xdummy2: '[Y, Z]' };

  test('each is compared between the engines, but for those that fail on one', () => {
    const names = [...new Library(apacheScripts).algorithmPaths().keys(), ...APACHE_ONLY];
    expect(new Set(names).size).toBe(199);
    // Else the comparison would fall back on our own version.
    expect(names.filter((name) => !apacheScripts().read(`builtin/${name}.dml`))).toEqual([]);
    expect(uncalled(names, cases.filter(trials.apache.applies))).toEqual(['dedup', ...Object.keys(broken)]);
  });

  test.each(Object.entries(broken))('%s is defined on neither', async (name, results) => {
    const script = join(emptyFolder(), 'dummy.dml');
    writeFileSync(script, `${results} = ${name}(seq(1, 3))\nprint(sum(Y))`);
    await expect(engines.systemds.run(script)).rejects.toThrow('script loaded but function not found');
    await expect(engines.apache.run(script)).rejects.toThrow(`undefined function "${name}"`);
  });
});
