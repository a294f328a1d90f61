import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { delimiter } from 'node:path';
import { findSystemds, javaCommand } from '../dist/engines/systemds-install.js';
import { packageFile } from '../dist/package-files.js';
import { median, type Measurement, type Side } from './benchmark.ts';
import { peakOf } from './memory.ts';

/** Where this is set, Node parses the certificates that it names before it runs anything. A script has no use for them. */
const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };

function commandOf(side: Side, script: string): [string, string[]] {
  if (side === 'ours') return [process.execPath, [packageFile('bin/onnx2sysds.js'), 'run', script]];
  const java = ['--add-modules=jdk.incubator.vector', '-cp', findSystemds().join(delimiter)];
  return [javaCommand(), [...java, 'org.apache.sysds.api.DMLScript', '-f', script, '-exec', 'singlenode']];
}

/** A run of its own, since watching a process slows it. */
async function peakOfRun([command, args]: [string, string[]]): Promise<number | undefined> {
  const child = spawn(command, args, { stdio: 'ignore', env });
  let peak: number | undefined;
  const watch = setInterval(() => (peak = peakOf(child.pid!) ?? peak), 1);
  await once(child, 'exit').finally(() => clearInterval(watch));
  return peak;
}

/** Times a script from a cold start to the end of its process. `resultOf` finds the result in what it prints. */
export function wholeProcess(
  script: string,
  rounds: number,
  resultOf: (printed: string) => readonly number[],
): (side: Side) => Promise<Measurement> {
  return async (side) => {
    const command = commandOf(side, script);
    const peakBytes = await peakOfRun(command);
    let printed = '';
    const times = Array.from({ length: rounds }, () => {
      const start = performance.now();
      printed = execFileSync(...command, { encoding: 'utf8', stdio: 'pipe', env });
      return performance.now() - start;
    });
    return { milliseconds: median(times), cells: Float64Array.from(resultOf(printed)), peakBytes };
  };
}
