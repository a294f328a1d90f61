// Runs ONNX's backend test data (the folder in ONNX_TEST_DATA) through the built package.
//
//   npm run test:conformance                                  everything
//   npm run test:conformance -- 'conv|pool' -e bundled        the cases that match, on one engine
//
// known-failures.json lists what does not pass: [{ "cases": ["node/test_x"], "engines": ["systemds"], "reason": "..." }].
// The run fails on a failure that is not listed, and on a listed case that passes, unless its entry has
// "byChance": true.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { parseArgs } from 'node:util';
import { provisionSystemds } from '../../scripts/provision.js';
import { packageFile } from '../../dist/package-files.js';
import { caseFolders, knownFailures, networks, stop, suite } from './suite.js';

const engines = {
  bundled: { options: {}, networks: /./ },
  'no-intrinsics': { options: { intrinsics: false } },
  systemds: { options: { engine: 'systemds' }, networks: /resnet50/ },
};
const secondsForCase = 120;
const secondsForNetwork = 600;

const { values: flags, positionals: patterns } = parseArgs({
  allowPositionals: true,
  options: { engine: { type: 'string', short: 'e', multiple: true }, verbose: { type: 'boolean', short: 'v' } },
});

/** Cases run in a child process, so that one that hangs or crashes is a failure and not the end of the run. */
async function* resultsOf(names, options) {
  let child;
  for (const name of names) {
    child ??= fork(new URL('worker.js', import.meta.url), [JSON.stringify(options)]);
    const seconds = name.startsWith('light/') ? secondsForNetwork : secondsForCase;
    const timer = setTimeout(() => child.kill('SIGKILL'), seconds * 1000);
    const result = await new Promise((resolve) => {
      child.removeAllListeners().once('message', resolve);
      child.once('exit', (code, signal) => {
        child = undefined;
        resolve({ passed: false, message: `crashed, or took over ${seconds} s (${signal ?? code})` });
      });
      child.send(path.join(suite, name));
    });
    clearTimeout(timer);
    yield { ...result, name };
  }
  if (!child) return;
  child.removeAllListeners().disconnect();
  await once(child, 'exit');
}

function summary(message) {
  return flags.verbose
    ? message
    : message
        .replaceAll(suite, '')
        .replace(/\s+/g, ' ')
        .replace(/^on test_data_set_0, /, '')
        .slice(0, 200);
}

/** Returns the number of results that known-failures.json does not foresee. */
async function runEngine(engine, names) {
  const listed = new Set(
    knownFailures.filter((entry) => entry.engines.includes(engine)).flatMap((entry) => entry.cases),
  );
  const lucky = new Set(knownFailures.filter((entry) => entry.byChance).flatMap((entry) => entry.cases));
  const start = performance.now();
  const results = [];
  let surprises = 0;
  for await (const result of resultsOf(names, engines[engine].options)) {
    results.push(result);
    if (result.passed !== listed.has(result.name) || (result.passed && lucky.has(result.name))) continue;
    surprises++;
    const news = result.passed ? 'passes now; take it out of known-failures.json' : summary(result.message);
    console.log(`${engine} ${result.name}: ${news}`);
  }
  fs.mkdirSync(packageFile('.cache'), { recursive: true });
  fs.writeFileSync(packageFile(`.cache/conformance-${engine}.json`), JSON.stringify(results, null, 1));
  const passed = results.filter((result) => result.passed).length;
  const seconds = Math.round((performance.now() - start) / 1000);
  console.log(`${engine}: ${passed} of ${names.length} pass, ${surprises} unexpected, ${seconds} s`);
  return surprises;
}

const chosen = flags.engine ?? Object.keys(engines);
for (const engine of [...chosen, ...knownFailures.flatMap((entry) => entry.engines)]) {
  if (!Object.hasOwn(engines, engine)) stop(`engine "${engine}" is unknown; use ${Object.keys(engines).join(', ')}`);
}

if (chosen.includes('systemds')) provisionSystemds();

const wanted = new RegExp(patterns.join('|'), 'i');
const work = chosen.map((engine) => {
  const names = [...caseFolders, ...networks.filter((name) => engines[engine].networks?.test(name))];
  return { engine, names: names.filter((name) => wanted.test(name)) };
});
if (work.every(({ names }) => names.length === 0)) stop(`no case matches ${wanted}`);
for (const { engine, names } of work) if ((await runEngine(engine, names)) > 0) process.exitCode = 1;
