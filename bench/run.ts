// Times each workload on the bundled runtime and on Apache SystemDS. Arguments keep only the names that contain one.
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { bundledEngine } from '../dist/engines/bundled.js';
import { systemdsEngine } from '../dist/engines/systemds.js';
import { disagreement, measure } from './measure.ts';
import { WORKLOADS } from './workloads.ts';

/** The engines add in different orders, and their sines may differ in the last bit. */
const TOLERANCE = 1e-9;

const filters = process.argv.slice(2);
const chosen = WORKLOADS.filter(({ name }) => filters.length === 0 || filters.some((filter) => name.includes(filter)));
if (chosen.length === 0) {
  console.error(`No workload matches. There are:\n${WORKLOADS.map(({ name }) => `  ${name}`).join('\n')}`);
  process.exit(2);
}

const nameWidth = Math.max(...chosen.map(({ name }) => name.length));

function printRow(name: string, ...figures: string[]): void {
  console.log(`| ${[name.padEnd(nameWidth), ...figures.map((figure) => figure.padStart(12))].join(' | ')} |`);
}

const folder = mkdtempSync(join(tmpdir(), 'onnx2sysds-bench-'));
const bundled = bundledEngine();
const systemds = systemdsEngine();
try {
  console.log(`${cpus()[0].model}, ${availableParallelism()} threads, Node ${process.version}\n`);
  printRow('Work', 'Bundled, ms', 'SystemDS, ms', 'Speed-up', 'Difference');
  printRow('---', '---:', '---:', '---:', '---:');
  for (const workload of chosen) {
    const theirs = await measure(systemds, workload, mkdtempSync(join(folder, 'systemds-')));
    const ours = await measure(bundled, workload, mkdtempSync(join(folder, 'bundled-')));
    const difference = disagreement(ours, theirs);
    const speedUp = (theirs.milliseconds / ours.milliseconds).toFixed(2);
    printRow(
      workload.name,
      ours.milliseconds.toFixed(1),
      theirs.milliseconds.toFixed(1),
      speedUp,
      difference.toExponential(0),
    );
    if (!(difference <= TOLERANCE)) {
      console.error(`The engines disagree on "${workload.name}".`);
      process.exitCode = 1;
    }
  }
} finally {
  await systemds.close();
  rmSync(folder, { recursive: true, force: true });
}
