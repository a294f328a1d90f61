import fs from 'node:fs';
import path from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { Sketch } from '../models/sketch.ts';
import { cli, dense, difference, inEmptyFolders, snapshot, unsupported, write } from './command-line.ts';

inEmptyFolders();
afterEach(() => vi.restoreAllMocks());

test('writes <basename>.dml in the current folder, and no folder when there are no weights', async () => {
  write('models/m.onnx', difference);
  expect(await cli('models/m.onnx')).toMatchObject({ status: 0, stderr: '' });
  expect(fs.readdirSync('.').sort()).toEqual(['m.dml', 'models']);
  expect(fs.readFileSync('m.dml', 'utf8')).toContain('gen_difference = function(');
});

test('the script names its weights as seen from the current folder, or as --weights-path says', async () => {
  write('m.onnx', dense());
  await cli(path.resolve('m.onnx'), '-o', path.resolve('out/net.dml'));
  const first = snapshot();
  expect(first['out/net.dml']).toContain('"out/net.weights"');
  fs.rmSync('out', { recursive: true });
  await cli('m.onnx', '-o', 'out/net.dml');
  expect(snapshot()).toEqual(first);

  await cli('m.onnx', '-o', 'out/net.dml', '--weights-path', '/models/net');
  expect(snapshot()).toEqual({
    ...first,
    'out/net.dml': first['out/net.dml'].replaceAll('out/net.weights', '/models/net'),
  });
});

test('--shape replaces the declared dimensions', async () => {
  write('m.onnx', dense());
  await cli('--shape', 'x=7,2', 'm.onnx');
  expect(snapshot()['m.dml']).toContain('[7, 2]');
  expect(await cli('m.onnx', '--shape', 'x=1.5')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('"1.5"'),
  });
  expect(await cli('m.onnx', '--shape', 'z=1,2')).toMatchObject({ status: 2, stderr: expect.stringContaining('"z"') });
});

test('--check finds a missing script, an edited one and changed weights, and writes nothing', async () => {
  const check = async () => {
    const before = snapshot();
    const { status } = await cli('m.onnx', '--check');
    expect(snapshot()).toEqual(before);
    return status;
  };
  write('m.onnx', dense());
  expect(await check()).toBe(1);
  await cli('m.onnx');
  expect(await check()).toBe(0);
  fs.appendFileSync('m.dml', '# edited\n');
  expect(await check()).toBe(1);
  await cli('m.onnx');
  write('m.onnx', dense(5));
  expect(await check()).toBe(1);
});

test("stale weights go, and others' files stay", async () => {
  write('m.onnx', dense(1, 'old'));
  await cli('m.onnx');
  write('m.weights/notes.txt', 'mine');
  write('m.onnx', dense(1, 'fresh'));
  await cli('m.onnx');
  expect(fs.readdirSync('m.weights').sort()).toEqual(['.onnx2sysds.json', 'fresh', 'fresh.mtd', 'notes.txt']);
  write('m.onnx', difference);
  await cli('m.onnx');
  expect(fs.readdirSync('m.weights')).toEqual(['notes.txt']);
});

test('reads a version 1 list of weights, and removes nothing outside the folder', async () => {
  write('m.onnx', difference);
  write('m.weights/.onnx2sysds.json', '{ "version": 1, "files": ["W", "../m.onnx"] }');
  write('m.weights/W', '');
  await cli('m.onnx');
  expect(fs.readdirSync('.').sort()).toEqual(['m.dml', 'm.onnx']);
});

test('at no moment is there a script with the wrong weights, and a failure at any step restores the old files', async () => {
  const outputs = () =>
    Object.fromEntries(Object.entries(snapshot()).filter(([file]) => /^m\.(dml|weights)/.test(file)));
  write('m.onnx', dense(2));
  await cli('m.onnx');
  const fresh = outputs();
  write('m.onnx', dense(1));
  await cli('m.onnx');
  const old = outputs();
  write('m.onnx', dense(2));

  const { renameSync } = fs;
  let failures = 0;
  for (; ; failures++) {
    let calls = 0;
    const moments: object[] = [];
    vi.spyOn(fs, 'renameSync').mockImplementation((from, to) => {
      if (calls++ === failures) throw Object.assign(new Error('full'), { code: 'ENOSPC', syscall: 'rename' });
      renameSync(from, to);
      if (fs.existsSync('m.dml')) moments.push(outputs());
    });
    const { status } = await cli('m.onnx');
    for (const moment of moments) expect([old, fresh]).toContainEqual(moment);
    if (status === 0) break;
    expect({ status, files: outputs() }).toEqual({ status: 2, files: old });
  }
  expect(failures).toBeGreaterThan(3);
  expect(outputs()).toEqual(fresh);
  expect(fs.readdirSync('.').sort()).toEqual(['m.dml', 'm.onnx', 'm.weights']);
});

test('an unsupported model gets one error with every operator, and no file', async () => {
  write('m.onnx', unsupported);
  const { status, stderr } = await cli('m.onnx', '-o', 'out/m.dml');
  expect(status).toBe(2);
  expect(stderr).toMatch(/Warp\D+2.*Weft/s);
  expect(fs.readdirSync('.')).toEqual(['m.onnx']);
});

test.each([
  [['absent.onnx'], 'absent.onnx'],
  [['m.onnx', '-o', 'm.onnx'], 'name a .dml file'],
  [['m.onnx', '--frobnicate'], '--frobnicate'],
  [['convert'], 'model.onnx'],
  [[], 'Examples:'],
  [['verfy', 'm.onnx'], 'did you mean "verify"?'],
  [['script.dml'], 'put `run` before it'],
])('%j is bad usage', async (args, cause) => {
  write('m.onnx', difference);
  const before = snapshot();
  const { status, stdout, stderr } = await cli(...args);
  expect({ status, stdout, files: snapshot() }).toEqual({ status: 2, stdout: '', files: before });
  expect(stderr).toContain(cause);
  expect(stderr).not.toMatch(/^\s+at /m);
});

test('--debug shows the stack', async () => {
  expect((await cli('absent.onnx', '--debug')).stderr).toMatch(/^\s+at /m);
});

test('the help of each command has an example of it', async () => {
  const { status, stdout } = await cli('--help');
  expect({ status, stdout }).toEqual({ status: 0, stdout: expect.stringContaining('Examples:\n  onnx2sysds ') });
  const commands = Array.from(stdout.matchAll(/^ {2}(\w+) \[options]/gm), ([, name]) => name);
  expect(commands).toEqual(['convert', 'run', 'repl', 'verify', 'inspect', 'view', 'compress', 'export']);
  for (const name of commands) {
    const start = name === 'convert' ? 'model.onnx' : name;
    expect((await cli(name, '--help')).stdout).toContain(`Examples:\n  onnx2sysds ${start}`);
  }
});

test('a model whose name DML cannot spell is converted and run', async () => {
  write('modèle n°1.onnx', dense());
  write('x.csv', '1,2');
  expect(await cli('modèle n°1.onnx')).toMatchObject({ status: 0, stderr: '' });
  write('use.dml', 'source("modèle n°1.dml") as m\nprint(max(m::gen_dense(matrix(1, rows=1, cols=2))))');
  expect(await cli('run', 'use.dml')).toMatchObject({ status: 0, stdout: '4.0\n' });
  expect(await cli('run', 'modèle n°1.onnx', '--input', 'x.csv', '--output', '-')).toMatchObject({
    status: 0,
    stderr: '',
  });
});

test("a list of weights is checked and replaced as a whole, but a folder of the user's is not", async () => {
  const layers = (count: number) => {
    const g = new Sketch({ x: 'float32[N,6]' });
    let x = 'x';
    for (let i = 0; i < count; i++) x = g.op('Add', [g.op('Relu', [g.linear(x, 6, 6)]), x]);
    return g.model(x);
  };
  const list = 'deep.weights/linear_layers';
  write('deep.onnx', layers(7));
  expect(await cli('deep.onnx')).toMatchObject({ status: 0 });
  expect(await cli('deep.onnx', '--check')).toMatchObject({ status: 0 });
  fs.appendFileSync(`${list}/3_4/0_linear.weight`, 'x');
  expect(await cli('deep.onnx', '--check')).toMatchObject({ status: 1 });
  write('deep.onnx', layers(6));
  expect(await cli('deep.onnx')).toMatchObject({ status: 0 });
  expect(fs.readdirSync(list)).toHaveLength(12);

  fs.rmSync('deep.weights/.onnx2sysds.json');
  write(`${list}/mine.txt`, 'mine');
  expect(await cli('deep.onnx')).toMatchObject({ status: 2, stderr: expect.stringContaining('move it away') });
  expect(fs.readFileSync(`${list}/mine.txt`, 'utf8')).toBe('mine');
});
