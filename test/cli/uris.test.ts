import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterEach, expect, test, vi } from 'vitest';
import { convert, InferenceSession, runScript, SystemDSContext } from '../../src/api/index.ts';
import { localPath } from '../../src/paths.ts';
import { cli, dense, difference, inEmptyFolders, snapshot, write } from './command-line.ts';

inEmptyFolders();
afterEach(() => vi.restoreAllMocks());

const uri = (file: string) => pathToFileURL(file).href;
/** As Hadoop spells one, with the space and the accent of the current folder as they are. */
const dmlUri = (file: string) => `file://${path.resolve(file)}`;
const files = () => Object.keys(snapshot());

test.each(['csv', 'compressed'])('DML writes, reads and sources by file: URIs, in %s', async (format) => {
  write('lib.dml', 'twice = function(double x) return (double y) { y = 2 * x }');
  write(
    's.dml',
    `source("${dmlUri('lib.dml')}") as lib
    X = seq(1, 4); write(X, $out, format="${format}"); print(lib::twice(sum(read($out))))`,
  );
  expect((await cli('run', uri('s.dml'), '--nvargs', `out=${dmlUri('a/x%20')}`)).stdout).toBe('20.0\n');
  expect(files()).toEqual(['a/x%20', 'a/x%20.mtd', 'lib.dml', 's.dml']);
});

test('every command takes file: URIs', async () => {
  write('d.onnx', difference);
  write('a.csv', '5,7\n');
  write('f.dml', 'f = function(matrix[double] X, matrix[double] B) return (matrix[double] Y) { Y = X + B }');
  const inputs = ['--input', `a=${uri('a.csv')}`, `b=${uri('a.csv')}`];
  for (const line of [
    [uri('d.onnx'), '-o', uri('out/d.dml')],
    ['inspect', uri('d.onnx')],
    ['run', uri('d.onnx'), ...inputs, '--output', uri('out/c.json')],
    ['verify', uri('d.onnx'), ...inputs, '--junit', uri('out/report.xml')],
    ['compress', uri('a.csv'), '-o', uri('out/a.cmp')],
    [
      'export',
      uri('f.dml'),
      '--function',
      'f',
      '--shape',
      'X=N,2',
      '--bind',
      `B=${uri('a.csv')}`,
      '-o',
      uri('out/f.onnx'),
    ],
  ]) {
    expect(await cli(...line)).toMatchObject({ status: 0 });
  }
  expect(fs.readdirSync('.').sort()).toEqual(['a.csv', 'd.onnx', 'f.dml', 'out']);
  expect(fs.readdirSync('out').sort()).toEqual(['a.cmp', 'a.cmp.mtd', 'c.json', 'd.dml', 'f.onnx', 'report.xml']);
});

test('so does the library', async () => {
  write('d.onnx', difference);
  await convert(uri('d.onnx'), { output: uri('d.dml') });
  await runScript(uri('d.dml'));
  await (await InferenceSession.create(uri('d.onnx'))).release();
  const sds = new SystemDSContext();
  await sds.scalar(3).write(uri('three')).compute();
  expect(await sds.read(uri('three')).compute()).toBe(3);
  await sds.close();
  expect(files()).toEqual(['d.dml', 'd.onnx', 'three', 'three.mtd']);
});

test.each([
  ['m.onnx -o hdfs:///models/m.dml', 2],
  ['run m.onnx --input x.csv --output s3a://bucket/y.csv', 2],
  ['run m.onnx --input x=hdfs:/x.csv', 2],
  ['compress x.csv -o gs://bucket', 2],
  ['run write.dml', 1],
])('%s is refused, and writes nothing', async (line, status) => {
  write('m.onnx', dense());
  write('x.csv', '1,2\n');
  write('write.dml', 'X = seq(1, 2); write(X, "hdfs:///x")');
  expect(await cli(...line.split(' '))).toMatchObject({ status, stderr: expect.stringContaining('only local files') });
  expect(files()).toEqual(['m.onnx', 'write.dml', 'x.csv']);
});

test('the weights path may have any scheme', async () => {
  write('m.onnx', dense());
  await cli('m.onnx', '--weights-path', 'hdfs:///models/m.weights');
  expect(fs.readFileSync('m.dml', 'utf8')).toContain('"hdfs:///models/m.weights"');
});

test.each([
  ['linux', 'file:/a/b', '/a/b'],
  ['linux', 'FILE://localhost/a/50%#1', '/a/50%#1'],
  ['linux', 'run:3/x', 'run:3/x'],
  ['linux', './hdfs:/x', './hdfs:/x'],
  ['win32', 'C:/a/b', 'C:/a/b'],
  ['win32', 'C://a', 'C://a'],
  ['win32', 'file:///C:/a%20b', 'C:/a b'],
  ['win32', 'file://server/share/x', '//server/share/x'],
] as const)('on %s, %s is %s', (platform, place, file) => {
  vi.spyOn(process, 'platform', 'get').mockReturnValue(platform);
  expect(localPath(place)).toBe(file);
});

test('a file: URI with two slashes is not taken for a relative path', () => {
  vi.spyOn(process, 'platform', 'get').mockReturnValue('linux');
  expect(() => localPath('file://data/x.csv')).toThrow('write three slashes');
});
