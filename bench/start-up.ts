import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { findSystemds, javaCommand } from '../dist/engines/systemds-install.js';
import { packageFile } from '../dist/package-files.js';
import { median, type Benchmark, type Measurement, type Side } from './benchmark.ts';
import { peakOf } from './memory.ts';

const ROUNDS = 7;
const SCRIPT = 'line.dml';

function commandOf(side: Side): [string, string[]] {
  if (side === 'ours') return [process.execPath, [packageFile('bin/onnx2sysds.js'), 'run', SCRIPT]];
  const java = ['--add-modules=jdk.incubator.vector', '-cp', findSystemds().join(delimiter)];
  return [javaCommand(), [...java, 'org.apache.sysds.api.DMLScript', '-f', SCRIPT, '-exec', 'singlenode']];
}

/** A run of its own, since watching a process slows it. */
async function peakOfRun([command, args]: [string, string[]]): Promise<number | undefined> {
  const child = spawn(command, args, { stdio: 'ignore' });
  let peak: number | undefined;
  const watch = setInterval(() => (peak = peakOf(child.pid!) ?? peak), 1);
  await once(child, 'exit').finally(() => clearInterval(watch));
  return peak;
}

async function measure(side: Side): Promise<Measurement> {
  const command = commandOf(side);
  const peakBytes = await peakOfRun(command);
  let printed = '';
  const times = Array.from({ length: ROUNDS }, () => {
    const start = performance.now();
    printed = execFileSync(...command, { encoding: 'utf8', stdio: 'pipe' });
    return performance.now() - start;
  });
  return { milliseconds: median(times), cells: Float64Array.of(Number(/^sum (.*)/m.exec(printed)?.[1])), peakBytes };
}

export const START_UP: Benchmark = {
  name: 'one-line script, whole process',
  rival: 'SystemDS',
  target: 10,
  tolerance: 0,
  prepare: (folder) => writeFileSync(join(folder, SCRIPT), 'print("sum " + sum(seq(1, 100) ^ 2))\n'),
  measure,
};
