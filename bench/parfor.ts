// Times eight equal tasks as `for` and as `parfor` on 2 threads. Each run is a new process, so it starts its workers anew.
import { execFileSync } from 'node:child_process';
import { packageFile } from '../dist/package-files.js';

const RUNS = 3;
const LEAST_SPEED_UP = 1.6;

const TASKS = {
  'scalar work': 's = 0.0; for (j in 1:20000000) { s = s + (j * i) %% 7 }',
  'small matrices': `
    W = rand(rows=32, cols=32, min=-0.2, max=0.2, seed=i)
    a = rand(rows=8, cols=32, seed=i)
    for (j in 1:80000) { a = tanh(a %*% W + 0.1) }
    s = sum(a)`,
};

function run(loop: string, task: string): { seconds: number; result: string } {
  const script = `
    R = matrix(0, rows=8, cols=1)
    start = time()
    ${loop} (i in 1:8) {
      ${task}
      R[i, 1] = s
    }
    print((time() - start) / 1e9 + " " + sum(R))`;
  const args = [packageFile('bin/onnx2sysds.js'), 'run', '--threads', '2', '-s', script];
  const [seconds, result] = execFileSync(process.execPath, args, { encoding: 'utf8' }).split(' ');
  return { seconds: Number(seconds), result };
}

for (const [name, task] of Object.entries(TASKS)) {
  const pairs = Array.from({ length: RUNS }, () => [run('for', task), run('parfor', task)]);
  if (new Set(pairs.flat().map(({ result }) => result)).size > 1) throw new Error(`${name}: the results differ`);
  const [inOrder, parallel] = [0, 1].map((side) => Math.min(...pairs.map((pair) => pair[side].seconds)));
  const speedUp = inOrder / parallel;
  console.log(
    `${name.padEnd(16)} for ${inOrder.toFixed(2)} s, parfor ${parallel.toFixed(2)} s: ${speedUp.toFixed(2)} times`,
  );
  if (speedUp < LEAST_SPEED_UP) process.exitCode = 1;
}
