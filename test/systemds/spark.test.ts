// Each test starts Spark, on the loopback address only.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { afterEach, beforeAll, beforeEach, expect, test, vi } from 'vitest';
import { provisionEstimators, provisionSpark } from '../../scripts/provision.js';
import { verify } from '../../src/api/verify.ts';
import { outputWriter } from '../../src/cli/output-files.ts';
import { plainCells } from '../../src/formats/column.ts';
import { readData, writeData } from '../../src/formats/data-files.ts';
import { readDml } from '../../src/formats/dml-io.ts';
import { readNpz } from '../../src/formats/npz.ts';
import type { TableData } from '../../src/formats/table.ts';
import { INT64, TEXT } from '../../src/formats/tables/columns.ts';
import { createTable } from '../../src/formats/tables/writer.ts';
import type { TensorValue } from '../../src/onnx/graph.ts';
import { packageFile, packageText } from '../../src/package-files.ts';
import { Oracle, readModelFile } from '../../src/verify/onnxruntime.ts';
import { cli, dense, inEmptyFolders, write } from '../cli/command-line.ts';
import { PLACES, places } from '../cli/driver-cases.ts';
import { blocksOf } from '../docs/markdown.ts';
import { floats, ints, model, node, strings, tensor } from '../models/builder.ts';
import { workIn } from './spark-events.ts';

inEmptyFolders();
beforeAll(provisionSpark);
beforeEach(() => {
  for (const folder of ['temp', 'events']) fs.mkdirSync(folder);
  vi.stubEnv('TMPDIR', path.resolve('temp'));
});
afterEach(() => vi.unstubAllEnvs());

/** More than two of SystemDS's blocks, in parts that do not end where those do. */
const PARTS = [1300, 1, 1150, 49];
const ROWS = 2500;
/** The jobs are too short for Java's optimising compiler to pay. */
const QUICK = '-XX:TieredStopAtLevel=1';
const CONF = { 'spark.driver.extraJavaOptions': QUICK, 'spark.executor.extraJavaOptions': QUICK };

const onSpark = (conf = {}) => [
  '--engine=spark',
  ...Object.entries({ ...CONF, ...conf }).flatMap((entry) => ['--conf', entry.join('=')]),
];
const temporaries = () => fs.readdirSync('temp');
const estimator = (name: string) => path.join(provisionEstimators(), name);
const rowsOf = (text: string) =>
  text
    .trim()
    .split('\n')
    .map((line) => line.split(',').map((cell) => (Number.isNaN(Number(cell)) ? cell : Number(cell))));

/** Draws rows from the inputs stored beside a model. The result is the table, and what onnxruntime gives for it. */
async function tableFor(stem: string) {
  const file = readModelFile(`${stem}.onnx`);
  const stored = readNpz(`${stem}.npz`);
  const inputs = file.model.graph.inputs.map(({ name }): [string, TensorValue] => {
    const { type, dims, data } = stored.get(name)!;
    const width = data.length / dims[0];
    const drawn = (i: number) => Math.floor(Math.abs(Math.sin(Math.floor(i / width))) * 1e6) % dims[0];
    return [name, tensor(type, [ROWS, ...dims.slice(1)], (i) => data[drawn(i) * width + (i % width)])];
  });
  const cellsOf = ({ data }: TensorValue, row: number) =>
    Array.from<unknown>(data.slice((row * data.length) / ROWS, ((row + 1) * data.length) / ROWS));
  const table = Array.from({ length: ROWS }, (_, row) => inputs.flatMap(([, value]) => cellsOf(value, row)));
  const oracle = new Oracle(file);
  async function* batches() {
    yield { kept: [], outputs: await oracle.outputs(new Map(inputs)) };
  }
  await outputWriter('expected.csv').write(batches(), file.model.graph);
  const expected = rowsOf(fs.readFileSync('expected.csv', 'utf8')).slice(1);
  return { names: inputs.map(([name]) => name), table, expected };
}

function writeParts(table: readonly unknown[][], header: readonly string[][] = []) {
  const lines = table.map((row) => row.map((cell) => (Number.isNaN(cell) ? '' : cell)));
  PARTS.forEach((count, part) => {
    const own = [...(part === 0 ? header : []), ...lines.splice(0, count)];
    write(`rows/part-0000${part}`, own.map((row) => `${row.join()}\n`).join(''));
  });
  write('rows/_SUCCESS', '');
}

function expectScores(actual: readonly unknown[][], expected: readonly unknown[][]) {
  const near = (cell: unknown) => (typeof cell === 'number' ? expect.closeTo(cell, 5) : cell);
  expect(actual).toEqual(expected.map((row) => row.map(near)));
}

function writtenScores() {
  const parts = fs.readdirSync('scores').filter((name) => name.startsWith('part'));
  return rowsOf(parts.map((name) => fs.readFileSync(`scores/${name}`, 'utf8')).join(''));
}

/** Runs a job, and checks that Spark did the model's work: the driver got no matrix as large as the table. */
async function score(stem: string, columns: number, instructions: readonly string[], ...args: string[]) {
  const logging = { 'spark.eventLog.enabled': 'true', 'spark.eventLog.dir': 'events' };
  const { status, stdout, stderr } = await cli('run', `${stem}.onnx`, ...onSpark(logging), '--stats', ...args);
  expect({ status, stdout }, stderr).toEqual({ status: 0, stdout: '' });
  for (const instruction of instructions) expect(stderr).toContain(` sp_${instruction} `);
  expect(stderr).not.toMatch(/ (ba\+\*|conv2d\w*|\w*pooling|bias_add|transformapply) /);
  const work = workIn('events');
  expect(work.largestFetch).toBeLessThan((ROWS * columns * 8) / 2);
  expect(temporaries()).toEqual([]);
  return work;
}

test('a one-hot logistic pipeline scores a folder of parts with a header', async () => {
  const stem = estimator('adult_logistic');
  const { names, table, expected } = await tableFor(stem);
  writeParts(
    table.map((row, id) => [`r${id}`, ...row.toReversed()]),
    [['id', ...names.toReversed()]],
  );
  await score(stem, names.length, ['transformapply', 'mapmm'], '--input', 'rows', '--keep', 'id', '-o', 'scores');
  expectScores(
    writtenScores(),
    expected.map((row, id) => [`r${id}`, ...row]),
  );
});

test('Spark reads partitioned Parquet, and writes it with names, types and whole ids', async () => {
  const stem = estimator('adult_logistic');
  const { names, table, expected } = await tableFor(stem);
  const ids = table.map((_, row) => 2n ** 62n + BigInt(row));
  const types = table[0].map((cell) => (typeof cell === 'string' ? TEXT : ({ kind: 'float', bits: 64 } as const)));
  for (const [year, start, end] of [
    [2023, 0, 1100],
    [2024, 1100, ROWS],
  ]) {
    const fields = [{ name: "the `id`'s", type: INT64 }, ...names.map((name, col) => ({ name, type: types[col] }))];
    const columns = types.map((type, col) => {
      const cells = table.slice(start, end).map((row) => row[col]);
      return { type, values: type === TEXT ? (cells as string[]) : Float64Array.from(cells, Number) };
    });
    const part = createTable(`rows/year=${year}/part-0.parquet`, fields);
    part.write([{ type: INT64, values: BigInt64Array.from(ids.slice(start, end)) }, ...columns]);
    part.finish();
    part.close();
  }
  const args = ['--input', 'rows', '--keep', "the `id`'s,year", '-o', 'scores.parquet'];
  expect(await cli('run', `${stem}.onnx`, ...onSpark(), ...args)).toEqual({ status: 0, stdout: '', stderr: '' });
  expect(fs.readdirSync('scores.parquet')).toEqual(expect.arrayContaining(['year=2023', 'year=2024']));
  const { columns } = readDml('scores.parquet') as TableData;
  const header = fs.readFileSync('expected.csv', 'utf8').split('\n')[0].split(',');
  expect(columns.map(({ name }) => name)).toEqual(["the `id`'s", ...header, 'year']);
  const cells = columns.map(({ values }) => plainCells(values));
  // Spark keeps no order within a partition.
  const rows = ids.map((_, row) => cells.map((column) => column[row]));
  expectScores(
    rows.sort(([a], [b]) => String(a).localeCompare(String(b))),
    expected.map((row, i) => [String(ids[i]), ...row, i < 1100 ? 2023 : 2024]),
  );
  expect(temporaries()).toEqual([]);
});

test('Spark reads parts that each have a header, and names the columns of its CSV', async () => {
  write('m.onnx', places);
  const [header, ...lines] = PLACES[0].trim().split('\n');
  const notes = ['=1+1', '"a, ""b"""', 'c', 'd'];
  const noted = lines.map((line, i) => `${line},${notes[i]}\n`);
  // The smaller part comes first, unlike in Spark's own order.
  write('rows/part-0', `${header},note\n${noted[0]}`);
  write('rows/part-1', `${header},note\n${noted.slice(1).join('')}`);
  const job = () => cli('run', 'm.onnx', ...onSpark(), '--input', 'rows', '--keep', 'note', '-o', 'scores');
  expect(await job()).toEqual({ status: 0, stdout: '', stderr: '' });
  const written = () =>
    fs
      .readdirSync('scores')
      .filter((name) => name.startsWith('part'))
      .map((name) => fs.readFileSync(`scores/${name}`, 'utf8'));
  const scores = `note,y\n'=1+1,111.0\n${notes[1]},229.0\nc,239.0\nd,232.0\n`;
  expect(written()).toEqual([scores]);
  write('rows/part-2', `${header},note\nNO,abc,Oslo,e\n`);
  expect(await job()).toMatchObject({ status: 1, stderr: expect.stringContaining('"age": "abc" is not a number') });
  expect(written()).toEqual([scores]);
});

test('Spark reads parts of which only the first has a header, for an output of Parquet', async () => {
  write('m.onnx', model({ inputs: { x: 'float32[N,2]' }, outputs: ['y'], nodes: [node('Abs', 'x', 'y')] }));
  const table = Array.from({ length: ROWS }, (_, row) => [row, 0.25]);
  writeParts(table, [['x_0', 'x_1']]);
  const outcome = await cli('run', 'm.onnx', ...onSpark(), '--input', 'rows', '-o', 'scores.parquet');
  expect(outcome).toEqual({ status: 0, stdout: '', stderr: '' });
  const { columns } = readDml('scores.parquet') as TableData;
  expect(columns.map(({ name, type, values }) => [name, type, plainCells(values)])).toEqual(
    [0, 1].map((col) => [`y_${col}`, 'fp32', table.map((row) => row[col])]),
  );
});

test('a boosted ensemble scores rows with missing values, by URI', async () => {
  const stem = estimator('xgboost_missing');
  const { table, expected } = await tableFor(stem);
  expect(table.flat().some(Number.isNaN)).toBe(true);
  writeParts(table);
  const [input, output] = ['rows', 'scores'].map((name) => `file://${path.resolve(name)}`);
  await score(stem, table[0].length, ['mapmm', 'map<='], '--input', input, '-o', output);
  expectScores(writtenScores(), expected);
});

test('a convolutional network scores a binary matrix', async () => {
  const stem = packageFile('examples/digits');
  const { table, expected } = await tableFor(stem);
  writeData('rows', { kind: 'matrix', rows: ROWS, cols: 64, cells: Float64Array.from(table.flat() as number[]) });
  await score(stem, 64, ['mapmm', 'max'], '--input', 'rows', '-o', 'scores.bin');
  const { rows, cols, cells } = readData('scores.bin');
  expectScores(
    Array.from({ length: rows }, (_, row) => Array.from<unknown>(cells.slice(row * cols, (row + 1) * cols))),
    expected,
  );
});

test('an MLP scores on two executor processes', async () => {
  // The workers keep their files under SPARK_HOME.
  fs.mkdirSync('spark');
  for (const name of ['bin', 'jars']) fs.symlinkSync(path.join(process.env.SPARK_HOME!, name), `spark/${name}`);
  vi.stubEnv('SPARK_HOME', path.resolve('spark'));
  const stem = estimator('mlp');
  const { table, expected } = await tableFor(stem);
  writeParts(table);
  const cluster = ['--master', 'local-cluster[2,1,1024]', '--conf', 'spark.scheduler.minRegisteredResourcesRatio=1'];
  const args = [...cluster, '--conf', 'spark.cores.max=2', '--input', 'rows', '-o', 'scores'];
  const { executors } = await score(stem, 64, ['mapmm', 'exp'], ...args);
  expect(executors).toEqual(['0 at 127.0.0.1', '1 at 127.0.0.1']);
  expectScores(writtenScores(), expected);
});

test("the manual's spark-submit line runs a driver", async () => {
  const { table, expected } = await tableFor(estimator('mlp'));
  fs.copyFileSync(estimator('mlp.onnx'), 'model.onnx');
  await cli('model.onnx', '--driver');
  write('rows.csv', table.map((row) => `${row.join()}\n`).join(''));
  const { text } = blocksOf(packageText('docs/spark.md')).find((block) => block.text.includes('DMLScript'))!;
  const PATH = `${process.env.SPARK_HOME}/bin${path.delimiter}${process.env.PATH}`;
  const env = { ...process.env, PATH, SPARK_LOCAL_IP: '127.0.0.1', LC_ALL: 'C.UTF-8', JAVA_TOOL_OPTIONS: QUICK };
  const printed = execFileSync('bash', ['-c', text], { env, encoding: 'utf8', stdio: 'pipe', maxBuffer: 1e8 });
  expect(printed).toMatch(/executed Spark inst:\s+[1-9]/);
  expectScores(writtenScores(), expected);
});

test('verify takes the slower forms and text too, with the weights copied to a scratch space', async () => {
  const weights = (dims: number[]) => tensor('float32', dims, (i) => Math.sin(i));
  const graph = model({
    opset: { '': 17, 'ai.onnx.ml': 3 },
    inputs: { x: 'float32[1100,2,5]' },
    outputs: ['wide', 'products', 'least'],
    initializers: { w: weights([3, 2, 2]), holes: tensor('float32', [5], [0, 0, 0, 0, NaN]) },
    nodes: [
      node('Add', ['x', 'holes'], 'spoiled'),
      node('Conv', ['spoiled', 'w'], 'wide', { pads: [1, 0] }),
      node('Transpose', 'x', 'turned', { perm: [0, 2, 1] }),
      node('MatMul', ['x', 'turned'], 'products'),
      node('Flatten', 'x', 'features'),
      node('ai.onnx.ml::TreeEnsembleRegressor', 'features', 'least', {
        aggregate_function: 'MIN',
        n_targets: 1,
        nodes_treeids: ints([0, 0, 0, 1, 1, 1]),
        nodes_nodeids: ints([0, 1, 2, 0, 1, 2]),
        nodes_modes: strings(['BRANCH_LEQ', 'LEAF', 'LEAF', 'BRANCH_GT', 'LEAF', 'LEAF']),
        nodes_featureids: ints([3, 0, 0, 7, 0, 0]),
        nodes_values: floats([0.1, 0, 0, 0.2, 0, 0]),
        nodes_truenodeids: ints([1, 0, 0, 1, 0, 0]),
        nodes_falsenodeids: ints([2, 0, 0, 2, 0, 0]),
        target_treeids: ints([0, 0, 1, 1]),
        target_nodeids: ints([1, 2, 1, 2]),
        target_ids: ints([0, 0, 0, 0]),
        target_weights: floats([1, 4, 2, 3]),
      }),
    ],
  });
  const words = model({
    opset: { '': 17, 'ai.onnx.ml': 3 },
    inputs: { x: 'string[1200,3]' },
    outputs: ['y'],
    nodes: [node('ai.onnx.ml::OneHotEncoder', 'x', 'y', { cats_strings: strings(['a', 'b c', '']) })],
  });
  write('m.onnx', graph);
  write('words.onnx', words);
  fs.mkdirSync('shared');
  const conf = { ...CONF, 'sysds.scratch': path.resolve('shared') };
  const { cases } = await verify(['m.onnx', 'words.onnx', estimator('counts_bayes.onnx')], { engine: 'spark', conf });
  expect(cases).toMatchObject(Array.from({ length: 3 }, () => ({ status: 'passed' })));
  expect(fs.readdirSync('shared')).toEqual([]);
});

test('numbers beside a kept column stay as they are, whichever type SystemDS guesses for a block', async () => {
  write('m.onnx', model({ inputs: { x: 'float32[N,2]' }, outputs: ['y'], nodes: [node('Abs', 'x', 'y')] }));
  const table = Array.from({ length: ROWS }, (_, row) => [`r${row}`, row % 2, row < 1000 ? 2 : 0.25]);
  writeParts(table, [['id', 'a', 'b']]);
  await cli('run', 'm.onnx', ...onSpark(), '--input', 'rows', '--keep', 'id', '-o', 'scores');
  expect(writtenScores()).toEqual(table);
});

test('a driver follows a header, and both it and a job read missing categories', async () => {
  write('m.onnx', places);
  const [header, ...lines] = PLACES[0]
    .trim()
    .split('\n')
    .map((line) => line.split(','));
  writeParts(
    Array.from({ length: ROWS }, (_, row) => (row === 8 ? ['no', 1, 'Oslo'] : lines[row % 4])),
    [header],
  );
  const expected = Array.from({ length: ROWS }, (_, row) => [row === 8 ? 101 : PLACES[1][row % 4]]);
  const { stderr } = await cli('run', 'm.onnx', ...onSpark(), '--input', 'rows', '-o', 'scores');
  expect(stderr).toMatch(/^warning: rows, up to row \d+: column "land": 1 of \d+ values is unknown .* has "NO"\n$/);
  expect(writtenScores()).toEqual(expected);
  await cli('m.onnx', '--driver');
  fs.rmSync('scores', { recursive: true });
  await cli(
    'run',
    'm_driver.dml',
    ...onSpark(),
    '--nvargs',
    'input=rows',
    'format=csv',
    'header=TRUE',
    'output=scores',
  );
  expect(writtenScores()).toEqual(expected);
});

test('a cell that fails in an executor gives status 1 and one line', async () => {
  write('m.onnx', dense());
  write('rows/part-0', '1,2\n');
  write('rows/part-1', '3,4\n5,abc\n');
  const { status, stderr } = await cli('run', 'm.onnx', ...onSpark(), '--input', 'rows', '-o', 'scores');
  expect({ status, stderr }).toEqual({ status: 1, stderr: expect.stringMatching(/^error: rows: .*abc.*\n$/) });
  expect([fs.readdirSync('.'), temporaries()]).toEqual([['events', 'm.onnx', 'rows', 'temp'], []]);
});

test('Ctrl-C stops the JVM and removes its files', async () => {
  write('s.dml', 'while (TRUE) { print(sum(rand(rows=2000, cols=10) %*% rand(rows=10, cols=2))) }');
  const args = [packageFile('bin/onnx2sysds.js'), 'run', 's.dml', ...onSpark()];
  // In a group of its own, all of which gets the signal, as from a terminal.
  const command = spawn(process.execPath, args, { detached: true });
  let stderr = '';
  command.stderr.on('data', (text) => (stderr += text));
  const exit = once(command, 'exit');
  await Promise.race([once(command.stdout, 'data'), exit]);
  expect(temporaries()).not.toEqual([]);
  // Spark's launcher leaves a shell that has ended. It stays in the group until init reaps it.
  const alive = () =>
    execFileSync('ps', ['-A', '-o', 'pgid=,stat='], { encoding: 'utf8' }).match(
      new RegExp(`^ *${command.pid} +[^Z ]`, 'gm'),
    ) ?? [];
  expect(alive().length).toBeGreaterThan(1);
  process.kill(-command.pid!, 'SIGINT');
  expect([...(await exit), stderr]).toEqual([130, null, '']);
  expect(alive()).toEqual([]);
  expect([fs.readdirSync('.'), temporaries()]).toEqual([['events', 's.dml', 'temp'], []]);
  await vi.waitFor(() => expect(() => process.kill(-command.pid!, 0)).toThrow('ESRCH'), { timeout: 60_000 });
});
