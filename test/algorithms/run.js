// Tries or records some cases without the test runner; README.md has the usage.
import { bundledEngine } from '../../dist/engines/bundled.js';
import { systemdsEngine } from '../../dist/engines/systemds.js';
import { cases, recorded } from './cases.js';
import { record, trials } from './trials.js';

const recordOne = (one, open) => record(one, open('systemds'));
const modes = {
  ...trials,
  record: { applies: (one) => one.hasOracle, run: recordOne },
  'record-new': { applies: (one) => one.hasOracle && recorded(one).size === 0, run: recordOne },
};

const [pattern = '', ...asked] = process.argv.slice(2);
const unknown = asked.find((name) => !(name in modes));
if (unknown) throw new Error(`"${unknown}" is unknown; use ${Object.keys(modes).join(', ')}`);
const chosen = cases.filter(({ id }) => new RegExp(pattern).test(id));
if (chosen.length === 0) throw new Error(`no case matches ${pattern}`);

const systemds = systemdsEngine();
const open = (name) =>
  name === 'systemds' ? systemds : bundledEngine({ algorithms: name === 'apache' ? 'apache' : 'bundled' });

for (const name of asked.length > 0 ? asked : ['ours']) {
  const tried = chosen.filter(modes[name].applies);
  let passed = 0;
  for (const one of tried) {
    try {
      await modes[name].run(one, open);
      passed++;
    } catch (error) {
      console.log(`FAILED ${name} ${one.id}: ${error.message}`);
      process.exitCode = 1;
    }
  }
  console.log(`${name}: ${passed} of ${tried.length}`);
}
await systemds.close();
