import { afterAll, describe, test } from 'vitest';
import { bundledEngine } from '../../src/engines/bundled.ts';
import { systemdsEngine } from '../../src/engines/systemds.ts';
import { cases } from '../algorithms/cases.js';
import { trials } from '../algorithms/trials.js';

const engines = { systemds: systemdsEngine(), ours: bundledEngine(), apache: bundledEngine({ algorithms: 'apache' }) };
afterAll(() => engines.systemds.close());

describe.each([
  ['Apache SystemDS gives what is recorded', trials.systemds],
  ["Apache's scripts give the same on our runtime", trials.apache],
  ['a model from one engine predicts on the other', trials.crossed],
])('%s', (_, { applies, run }) => {
  for (const one of cases.filter(applies)) {
    // Some of Apache's scripts draw numbers that no seed fixes, so a bound on their quality may be missed by chance.
    const retry = /check::at(Least|Most)\(/.test(one.body) ? 2 : 0;
    test(one.id, { retry }, () => run(one, (name) => engines[name]));
  }
});
