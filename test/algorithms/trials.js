import assert from 'node:assert/strict';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { recorded, saveRecording } from './cases.js';
import { compare, outcomesOf, recordingOf, resultsIn } from './results.js';

const literal = (...parts) => JSON.stringify(path.join(...parts).replaceAll(path.sep, '/'));
const imports = ['check', 'data'].map((name) => `source(${literal(import.meta.dirname, `${name}.dml`)}) as ${name}`);

/** Runs each of the steps that `plan` gives, an engine and a body, and returns what they report together. */
async function resultsOf({ shared, folder: working = '.' }, plan) {
  const home = process.cwd();
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'onnx2sysds-case-'));
  const script = path.join(folder, 'case.dml');
  const lines = [];
  try {
    process.chdir(working);
    for (const [engine, body] of plan(folder)) {
      fs.writeFileSync(script, [...imports, shared, body].join('\n'));
      await engine.run(script, { nvargs: { scratch: folder }, print: (line) => lines.push(line) });
    }
  } finally {
    process.chdir(home);
    fs.rmSync(folder, { recursive: true, force: true });
  }
  return resultsIn(lines);
}

/** Throws unless the case does on this engine what is expected of it. */
export async function check(one, engine) {
  const running = resultsOf(one, () => [[engine, one.body]]);
  if (one.error) await assert.rejects(running, ({ message }) => message.split('\n')[0].includes(one.error));
  else compare(await running, recorded(one), one.tolerance);
}

/** As `check`, with the model trained on one engine and handed in files to the other. */
async function checkCrossed(one, trainer, predictor) {
  const [training, predicting] = one.body.split(/^# model: .*$/m);
  const results = await resultsOf(one, (folder) => {
    const writes = one.model.map((name) => `write(${name}, ${literal(folder, name)}, format="binary")`);
    const reads = one.model.map((name) => `${name} = read(${literal(folder, name)})`);
    return [
      [trainer, [training, ...writes].join('\n')],
      [predictor, [...reads, predicting].join('\n')],
    ];
  });
  compare(results, recorded(one), one.tolerance);
}

/** Throws unless Apache's script fails the case on SystemDS, and where it runs there, gives the same on our runtime. */
async function checkFault(one, open) {
  const [systemds, apache] = ['systemds', 'apache'].map((name) => () => resultsOf(one, () => [[open(name), one.body]]));
  const theirs = await systemds().catch((error) => assert.equal(error.name, 'ScriptError', error));
  if (!theirs) return;
  assert.throws(() => compare(theirs, new Map(), one.tolerance), /, not /, "Apache's script passes the case");
  if (!one.jvmOnly) compare(outcomesOf(await apache()), recordingOf(outcomesOf(theirs)), one.tolerance);
}

export async function record(one, systemds) {
  const results = await resultsOf(one, () => [[systemds, one.body]]);
  saveRecording(one, recordingOf(results));
  compare(results, recorded(one), one.tolerance);
}

/** The ways to try a case: those that each applies to, and how it runs, given a function that opens an engine. */
export const trials = {
  ours: { applies: (one) => one.only !== 'apache', run: (one, open) => check(one, open('ours')) },
  systemds: { applies: (one) => one.hasOracle, run: (one, open) => check(one, open('systemds')) },
  apache: { applies: (one) => one.hasOracle && !one.jvmOnly, run: (one, open) => check(one, open('apache')) },
  fault: { applies: (one) => one.apacheFault && !one.hangs, run: checkFault },
  crossed: {
    applies: (one) => one.hasOracle && one.model,
    async run(one, open) {
      await checkCrossed(one, open('ours'), open('systemds'));
      await checkCrossed(one, open('systemds'), open('ours'));
    },
  },
};
