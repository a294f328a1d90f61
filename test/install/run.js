// Installs the committed tree as a user would, from its git URL and from a packed tarball, and uses it in an empty folder.
// Every path has a space and an accent: the package's, the temporary folder's, and those of all files.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import onnxProto from 'onnx-proto';
import { provisionSystemds } from '../../scripts/provision.js';

const root = fileURLToPath(new URL('../..', import.meta.url));
const work = fs.mkdtempSync(path.join(os.tmpdir(), 'onnx2sysds-install-'));

const MODEL = 'mes modèles/réseau n°1.onnx';
const IMAGES = 'données brutes/cinq chiffres';

const PROGRAM = `
import { InferenceSession, SystemDSContext, Tensor } from 'onnx2sysds';

const session: InferenceSession = await InferenceSession.create('${MODEL}');
const { probabilities } = await session.run({ image: new Tensor('float32', new Float32Array(128), [2, 1, 8, 8]) });
console.log(probabilities.dims.join(' x '));
await session.release();

export function wrong(sds: SystemDSContext) {
  // @ts-expect-error A type is one of ONNX's.
  new Tensor('real', []);
  // @ts-expect-error An algorithm has its own parameters.
  sds.algorithms.kmeans(sds.seq(1, 9), { clusters: 2 });
}
`;

const CALLER = `
source("déjà converti/réseau à moi.dml") as network
[digit, probabilities] = network::gen_digits(read("${IMAGES}.csv", format="csv"))
write(digit, "résultats finaux/chiffres lus.csv", format="csv")
`;

// An algorithm of the library, and a product that is large enough for the kernels' threads.
const SCRIPT = `
X = softmax(matrix(0, rows=512, cols=512))
print(sum(X %*% X))
`;

function run(cwd, command, args, { status: expected = 0, env } = {}) {
  const { status, stdout, stderr } = spawnSync(command, args, { cwd, env, encoding: 'utf8' });
  assert.equal(status, expected, `${command} ${args.join(' ')}\n${stdout}${stderr}`);
  return stdout + stderr;
}

/** Through the npm that runs this script, which needs no shell on any system. */
const npm = (cwd, ...args) => run(cwd, process.execPath, [process.env.npm_execpath, ...args]);

/** An empty project with the package installed, and the ways to use it. */
function install(name, source) {
  const folder = path.join(work, `${name} à blanc`);
  const temporary = path.join(folder, 'éphémère et vide');
  const file = (relative) => path.join(folder, relative);
  const write = (relative, text) => fs.writeFileSync(file(relative), text);
  fs.mkdirSync(temporary, { recursive: true });
  write('package.json', JSON.stringify({ private: true, type: 'module' }));
  npm(folder, 'install', '--no-audit', '--no-fund', source);
  for (const [from, to] of Object.entries({ onnx: MODEL, npz: `${IMAGES}.npz`, csv: `${IMAGES}.csv` }))
    fs.cpSync(path.join(root, `examples/digits.${from}`), file(to));

  const env = { ...process.env, TMPDIR: temporary, TEMP: temporary, ORT_DISABLE_TELEMETRY: undefined };
  const node = (args, status) => run(folder, process.execPath, args, { status, env });
  const command = (args, status) => node(['node_modules/onnx2sysds/bin/onnx2sysds.js', ...args], status);
  return { folder, temporary, file, write, node, command };
}

function convertsAndRuns({ folder, file, write, command }) {
  const converted = npm(folder, 'exec', '--no', '--', 'onnx2sysds', MODEL, '-o', 'déjà converti/réseau à moi.dml');
  assert.match(converted, /réseau à moi\.weights; the main function is gen_digits/);
  write('appel à faire.dml', CALLER);
  write('script.dml', SCRIPT);
  command(['view', MODEL, '-o', 'page à voir.html']);
  assert.match(fs.readFileSync(file('page à voir.html'), 'utf8'), /<script type="module">/);
  assert.equal(command(['run', 'script.dml']), '512.0\n');

  // The five images are labelled so in their data set.
  const digits = [3, 1, 4, 5, 9];
  for (const engine of ['bundled', 'systemds']) {
    const result = (name) => fs.readFileSync(file(`résultats finaux/${name}`), 'utf8');
    command(['run', MODEL, '--input', `${IMAGES}.npz`, '-o', 'résultats finaux/tout à fait.json', '--engine', engine]);
    assert.deepEqual(JSON.parse(result('tout à fait.json')).digit.data, digits);
    command(['run', 'appel à faire.dml', '--engine', engine]);
    assert.deepEqual(result('chiffres lus.csv').trim().split('\n').map(Number), digits);
    fs.rmSync(file('résultats finaux'), { recursive: true });
  }
}

function importsWithTypes({ write, node }) {
  write('main.ts', PROGRAM);
  node([path.join(root, 'node_modules/typescript/bin/tsc'), '--strict', '--module', 'nodenext', 'main.ts']);
  assert.equal(node(['main.js']), '2 x 10\n');
}

/** Stored outputs need no onnxruntime. */
function verifiesStoredOutputs({ file, write, command }) {
  fs.mkdirSync(file('cas à part/test_data_set_0'), { recursive: true });
  write('négation.dml', 'f = function(matrix[double] X) return (matrix[double] Y) { Y = -X }');
  command(['export', 'négation.dml', '--function', 'f', '-o', 'cas à part/model.onnx']);
  const { TensorProto } = onnxProto.onnx;
  const row = (...doubleData) =>
    TensorProto.encode({ dims: [1, 2], dataType: TensorProto.DataType.DOUBLE, doubleData }).finish();
  write('cas à part/test_data_set_0/input_0.pb', row(1, -2));
  write('cas à part/test_data_set_0/output_0.pb', row(-1, 2));
  assert.match(command(['verify', 'cas à part']), /1 passed, 0 failed/);
}

function verifiesOnceOnnxruntimeIsAdded({ file, command }) {
  assert.match(command(['verify', MODEL], 2), /is not installed; add it .* `npm install onnxruntime-node/);
  const oracle = 'node_modules/onnxruntime-node';
  fs.symlinkSync(path.join(root, oracle), file(oracle), 'junction');
  assert.match(command(['verify', MODEL]), /1 passed, 0 failed/);
}

/** The addon is built where the package is installed. Without it, and without a compiler to make one, all still runs. */
function fallsBackToWebAssembly({ folder, file, command }) {
  assert.match(command(['--version']), /kernels: native/);
  const kernels = file('node_modules/onnx2sysds/dist/runtime/kernels');
  fs.rmSync(path.join(kernels, `${process.platform}-${process.arch}.node`));
  const env = { ...process.env, CC: 'no-such-compiler' };
  run(folder, process.execPath, [process.env.npm_execpath, 'rebuild', 'onnx2sysds'], { env });
  assert.match(command(['--version']), /kernels: WebAssembly/);
  assert.equal(command(['run', 'script.dml']), '512.0\n');
  npm(folder, 'rebuild', 'onnx2sysds');
  assert.match(command(['--version']), /kernels: native/);
}

/** With its telemetry on, onnxruntime would leave a file there too. */
function leavesNothingBehind({ temporary }) {
  assert.deepEqual(fs.readdirSync(temporary), []);
}

function tarball() {
  npm(root, 'pack', '--pack-destination', work);
  const name = fs.readdirSync(work).find((entry) => entry.endsWith('.tgz'));
  return path.join(work, name);
}

const checks = [
  convertsAndRuns,
  importsWithTypes,
  verifiesStoredOutputs,
  verifiesOnceOnnxruntimeIsAdded,
  fallsBackToWebAssembly,
  leavesNothingBehind,
];

try {
  provisionSystemds();
  for (const [name, source] of Object.entries({ 'git URL': `git+${pathToFileURL(root).href}`, tarball: tarball() })) {
    const project = install(name, source);
    for (const check of checks) check(project);
    console.log(`The package works when installed from its ${name}.`);
  }
} finally {
  fs.rmSync(work, { recursive: true, force: true });
}
