// The command itself. It is here since it needs the built page, and so is what is too slow for `npm test`.
import fs from 'node:fs';
import path from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, onTestFinished, test, vi } from 'vitest';
import { parseModel } from '../../src/onnx/load.ts';
import { packageFile } from '../../src/package-files.ts';
import { convertForPage } from '../../src/view/conversion.ts';
import type { PageData } from '../../src/view/data.ts';
import { pageData } from '../../src/view/index.ts';
import { cli, dense, difference, inEmptyFolders, unsupported, write } from '../cli/command-line.ts';
import { times } from '../models/values.ts';

inEmptyFolders();

const DIGITS = packageFile('examples/digits.onnx');

function dataOf(page: string): PageData {
  const [, packed] = /type="application\/gzip">([^<]*)</.exec(fs.readFileSync(page, 'utf8'))!;
  return JSON.parse(gunzipSync(Buffer.from(packed, 'base64')).toString());
}

test('the script and the driver are those that convert writes with the same options', async () => {
  const options = ['--outputs', 'logits', '--shape', 'image=B,1,8,8', '--weights-path', 'hdfs:///w', '--driver'];
  await cli(DIGITS, ...options);
  expect(await cli('view', DIGITS, '-o', 'pages/', ...options)).toMatchObject({ status: 0, stderr: '' });
  const { listings, items } = dataOf('pages/digits.html');
  expect(listings.map(({ name }) => name)).toEqual(['digits.dml', 'digits_driver.dml']);
  for (const { name, text } of listings) expect(text).toBe(fs.readFileSync(name, 'utf8').trimEnd());
  expect(items.at(-1)).toMatchObject({ kind: 'output', name: 'logits' });
});

test.skipIf(process.platform !== 'linux')(
  'without -o it prints a temporary file, and opens it on a terminal',
  async () => {
    write('bin/xdg-open', '#!/bin/sh\necho "$1" >> opened\n');
    fs.chmodSync('bin/xdg-open', 0o755);
    vi.stubEnv('PATH', path.resolve('bin')).stubEnv('TMPDIR', path.resolve('.'));
    const { isTTY } = process.stdout;
    onTestFinished(() => {
      vi.unstubAllEnvs();
      process.stdout.isTTY = isTTY;
    });
    process.stdout.isTTY = false;
    expect(dataOf((await cli('view', DIGITS)).stdout.trim()).title).toBe('digits.onnx');
    process.stdout.isTTY = true;
    await cli('view', DIGITS, '-o', 'page.html');
    const { stdout } = await cli('view', DIGITS);
    await expect.poll(() => fs.existsSync('opened') && fs.readFileSync('opened', 'utf8')).toBe(stdout);
  },
);

test('--check fails once the model has changed, and writes nothing', async () => {
  write('m.onnx', dense(1));
  await cli('view', 'm.onnx', '-o', 'm.html');
  expect((await cli('view', 'm.onnx', '-o', 'm.html', '--check')).status).toBe(0);
  const before = fs.readFileSync('m.html');
  write('m.onnx', dense(5));
  expect((await cli('view', 'm.onnx', '-o', 'm.html', '--check')).status).toBe(1);
  expect(fs.readFileSync('m.html')).toEqual(before);
});

test('a model that does not convert has a page, but cannot be run', async () => {
  write('m.onnx', unsupported);
  expect(await cli('view', 'm.onnx', '-o', 'a.html')).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('acme.Warp (2)'),
  });
  expect((await cli('view', 'm.onnx', '-o', 'b.html', '--profile')).status).toBe(2);
  expect((await cli('verify', 'missing.onnx', 'm.onnx', '--html', 'c.html')).status).toBe(2);
  for (const page of ['b.html', 'c.html']) expect(dataOf(page)).toEqual(dataOf('a.html'));
});

test('a page says how many nodes it leaves out', () => {
  const small = parseModel(difference);
  const [first] = small.graph.nodes;
  const unused = times(200_002, (i) => ({ ...first, name: '', outputs: [`unused${i}`] }));
  const large = { ...small, graph: { ...small.graph, nodes: [first, ...unused] } };
  const { items, notices } = pageData(convertForPage('m.onnx', large, {}));
  expect(items.filter(({ kind }) => kind === 'operator')).toHaveLength(200_000);
  expect(notices).toMatchObject([{ text: expect.stringContaining('leaves out 3 more nodes') }]);
});

test('verify --html writes no page when all pass', async () => {
  const { status, stderr } = await cli('verify', DIGITS, '--html', 'page.html');
  expect([status, stderr, fs.readdirSync('.')]).toEqual([0, 'note: page.html was not written: no case failed\n', []]);
});

test.each([
  ['view m.onnx -o m.onnx', 'would take the place of a model'],
  ['verify m.onnx --html other.onnx', 'would take the place of a model'],
  ['view m.onnx -o x.csv --profile --input x.csv', 'would replace the input'],
  ['view m.onnx --input x.csv', '--input is for --profile or --verify'],
  ['view m.onnx --profile --engine systemds', 'only the bundled engine'],
  ['view m.onnx --shape z=1', 'a shape is given for "z"'],
  ['view m.onnx --check', 'give it with -o'],
  ['view x.csv -o page.html', 'x.csv: '],
])('%s is refused', async (line, message) => {
  write('m.onnx', dense());
  write('x.csv', '1,2\n');
  const { status, stderr } = await cli(...line.split(' '));
  expect([status, stderr, fs.readdirSync('.')]).toEqual([2, expect.stringContaining(message), ['m.onnx', 'x.csv']]);
});
