// Installs the committed tree as a user would, from its git URL and from a packed tarball, and uses it in an empty folder.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

const root = fileURLToPath(new URL('../..', import.meta.url));
const work = fs.mkdtempSync(path.join(os.tmpdir(), 'onnx2sysds-install-'));

const PROGRAM = `
import { InferenceSession, Tensor } from 'onnx2sysds';

const session: InferenceSession = await InferenceSession.create('digits.onnx');
const { probabilities } = await session.run({ image: new Tensor('float32', new Float32Array(128), [2, 1, 8, 8]) });
console.log(probabilities.dims.join(' x '));
await session.release();
`;

function run(cwd, command, args, expected = 0) {
  const { status, stdout, stderr } = spawnSync(command, args, { cwd, encoding: 'utf8' });
  assert.equal(status, expected, `${command} ${args.join(' ')}\n${stdout}${stderr}`);
  return stdout + stderr;
}

/** Through the npm that runs this script, which needs no shell on any system. */
const npm = (cwd, ...args) => run(cwd, process.execPath, [process.env.npm_execpath, ...args]);

function tryInstall(name, source) {
  const folder = path.join(work, `${name} à blanc`);
  fs.mkdirSync(folder);
  const write = (file, text) => fs.writeFileSync(path.join(folder, file), text);
  write('package.json', JSON.stringify({ private: true, type: 'module' }));
  npm(folder, 'install', '--no-audit', '--no-fund', source);
  for (const file of ['digits.onnx', 'digits.npz'])
    fs.cpSync(path.join(root, 'examples', file), path.join(folder, file));
  const command = (args, status) =>
    run(folder, process.execPath, ['node_modules/onnx2sysds/bin/onnx2sysds.js', ...args], status);

  assert.match(npm(folder, 'exec', '--no', '--', 'onnx2sysds', 'digits.onnx'), /gen_digits/);
  assert.match(command(['run', 'digits.onnx', '--input', 'digits.npz']), /int64\[5\]\s+3\s+1\s+4\s+5\s+9/);
  write('script.dml', 'P = softmax(matrix(0, rows=1, cols=4))\nprint(max(P))');
  assert.equal(command(['run', 'script.dml']), '0.25\n');

  write('main.ts', PROGRAM);
  const types = ['--typeRoots', path.join(root, 'node_modules/@types'), '--types', 'node'];
  const tsc = [path.join(root, 'node_modules/typescript/bin/tsc'), '--strict', '--module', 'nodenext', ...types];
  run(folder, process.execPath, [...tsc, 'main.ts']);
  assert.equal(run(folder, process.execPath, ['main.js']), '2 x 10\n');

  assert.match(command(['verify', 'digits.onnx'], 2), /npm install onnxruntime-node/);
  const oracle = 'node_modules/onnxruntime-node';
  fs.symlinkSync(path.join(root, oracle), path.join(folder, oracle), 'junction');
  assert.match(command(['verify', 'digits.onnx']), /1 passed, 0 failed/);
  console.log(`The package works when installed from its ${name}.`);
}

try {
  tryInstall('git URL', `git+${pathToFileURL(root).href}`);
  npm(root, 'pack', '--pack-destination', work);
  tryInstall(
    'tarball',
    path.join(
      work,
      fs.readdirSync(work).find((file) => file.endsWith('.tgz')),
    ),
  );
} finally {
  fs.rmSync(work, { recursive: true, force: true });
}
