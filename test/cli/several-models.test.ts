import fs from 'node:fs';
import { expect, test } from 'vitest';
import { cli, dense, difference, inEmptyFolders, snapshot, unsupported, write } from './command-line.ts';

inEmptyFolders();

function writeModels() {
  write('models/a.onnx', dense());
  write('models/b.onnx', difference);
  return ['models/a.onnx', 'models/b.onnx'];
}

test('several models give the files that each gives alone', async () => {
  const models = writeModels();
  expect(await cli(...models, '-o', 'dml', '--driver')).toMatchObject({ status: 0, stderr: '' });
  expect(fs.readdirSync('dml').sort()).toEqual(['a.dml', 'a.weights', 'a_driver.dml', 'b.dml', 'b_driver.dml']);
  const together = snapshot();
  fs.rmSync('dml', { recursive: true });
  await cli(models[0], '-o', 'dml/a.dml', '--driver');
  await cli(models[1], '-o', 'dml/b.dml', '--driver');
  expect(snapshot()).toEqual(together);
});

test('a pattern that matches one model still gives a folder', async () => {
  await cli(writeModels()[1], '-o', 'dml');
  expect(fs.readdirSync('dml')).toEqual(['b.dml']);
});

test('--weights-path names the parent of the folders of weights', async () => {
  await cli(...writeModels(), '-o', 'dml', '--weights-path', '/models/');
  expect(snapshot()['dml/a.dml']).toContain('"/models/a.weights"');
});

test('--check names each stale model or driver, and writes nothing', async () => {
  const args = [...writeModels(), '-o', 'dml', '--driver'];
  await cli(...args);
  expect(await cli(...args, '--check')).toMatchObject({ status: 0, stderr: '' });
  write('models/a.onnx', dense(7));
  fs.appendFileSync('dml/b_driver.dml', '# edited\n');
  const before = snapshot();
  const { status, stderr } = await cli(...args, '--check');
  expect({ status, files: snapshot() }).toEqual({ status: 1, files: before });
  expect(stderr).toMatch(/a\.weights.*\n.*b_driver\.dml/);
});

test('a model that cannot be converted does not keep the others from it', async () => {
  write('bad.onnx', unsupported);
  const { status, stderr } = await cli('bad.onnx', ...writeModels(), '-o', 'dml');
  expect({ status, stderr }).toEqual({ status: 2, stderr: expect.stringMatching(/bad\.onnx.*Warp/) });
  expect(fs.readdirSync('dml').sort()).toEqual(['a.dml', 'a.weights', 'b.dml']);
});

test.each([
  [['models/a.onnx', 'other/A.onnx'], 'would both become'],
  [['models/a.onnx', 'a_driver.onnx', '--driver'], 'would both become a_driver.dml'],
  [['models/a.onnx', 'absent.onnx'], 'absent.onnx: there is no such file'],
  [['models/a.onnx', 'models/b.onnx', '-o', 'out.dml'], 'need a folder'],
])('%j is refused before anything is written', async (args, cause) => {
  writeModels();
  write('other/A.onnx', difference);
  write('a_driver.onnx', difference);
  const before = snapshot();
  expect(await cli(...args)).toMatchObject({ status: 2, stderr: expect.stringContaining(cause) });
  expect(snapshot()).toEqual(before);
});

test('verify --junit has a case for each model', async () => {
  write('bad.onnx', unsupported);
  expect((await cli('verify', ...writeModels(), 'bad.onnx', '--junit', 'report.xml')).status).toBe(2);
  const xml = fs.readFileSync('report.xml', 'utf8');
  expect(xml).toContain('tests="3" failures="0" errors="1"');
  expect(xml).toMatch(/name="models.a\.onnx" time="[\d.]+"\/>/);
});
