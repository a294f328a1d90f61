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
  test.each(cases.filter(applies).map((one) => [one.id, one]))('%s', (_id, one) => run(one, (name) => engines[name]));
});
