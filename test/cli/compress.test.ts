import fs from 'node:fs';
import { expect, test } from 'vitest';
import { writeNpy } from '../../src/formats/npy.ts';
import { tensorOf } from '../../src/onnx/tensor-data.ts';
import { cli, inEmptyFolders, write } from './command-line.ts';

inEmptyFolders();

const lines = Array.from({ length: 3000 }, (_, row) => `${Math.floor(row / 1000)},${(row * row) % 101},5\n`).join('');
const reportOf = async (...args: string[]) => JSON.parse((await cli('compress', ...args, '--json')).stdout);

test('it shows the groups and the ratio', async () => {
  write('data.csv', lines);
  const { status, stdout } = await cli('compress', 'data.csv');
  expect(status).toBe(0);
  expect(stdout).toMatch(/^data\.csv: 3,000 x 3\n\n +Columns +Encoding +Dictionary +Distinct +Bytes\n/);
  expect(stdout).toMatch(/DDC, 8-bit .* █{24}\n/);
  expect(stdout).toMatch(/\n72\.0 kB dense, \d\.\d kB compressed: ratio \d\d\.\d\n$/);
});

test('--json counts every column once and every byte, and a header is passed over', async () => {
  write('data.csv', `third,square,five\n${lines}`);
  const { groups, compressedBytes, ...shape } = await reportOf('data.csv');
  expect(shape).toEqual({ rows: 3000, cols: 3, denseBytes: 72_000 });
  expect(groups.flatMap((group) => group.columns).sort((a: number, b: number) => a - b)).toEqual([1, 2, 3]);
  expect(compressedBytes).toBeGreaterThanOrEqual(groups.reduce((sum: number, group) => sum + group.bytes, 0));
});

test('-o writes a file that read takes, even without its .mtd file', async () => {
  write('data.csv', lines);
  const report = await reportOf('data.csv', '-o', 'data.cmp');
  expect(fs.statSync('data.cmp').size).toBeLessThan(report.compressedBytes);
  fs.rmSync('data.cmp.mtd');
  expect(await reportOf('data.cmp')).toEqual(report);
  write('check.dml', 'print(sum(read("data.cmp") != read("data.csv", format="csv")))');
  for (const mode of ['auto', 'always', 'never']) {
    expect((await cli('run', 'check.dml', '--compress', mode)).stdout).toBe('0.0\n');
  }
});

test('an .npy file of noise is one uncompressed group', async () => {
  writeNpy(
    'noise.npy',
    tensorOf(
      'float64',
      [500, 2, 2],
      Array.from({ length: 2000 }, (_, i) => Math.sin(i + 1)),
    ),
  );
  expect((await reportOf('noise.npy')).groups).toMatchObject([{ columns: [1, 2, 3, 4], encoding: 'uncompressed' }]);
});

test.each([
  ['missing.csv', /missing\.csv: no such file/],
  ['words.csv', /words\.csv: .*line 2/],
  ['huge.npy', /a double cannot hold 9007199254740993 exactly/],
  ['cut.cmp', /cut\.cmp: the compressed matrix is damaged/],
])('%s is refused', async (file, message) => {
  write('words.csv', '1,2\n3,four\n');
  writeNpy('huge.npy', tensorOf('int64', [1], [2n ** 53n + 1n]));
  write('cut.cmp', fs.readFileSync(new URL('../compress/version-1.cmp', import.meta.url)).subarray(0, 200));
  expect(await cli('compress', file, '-o', 'out.cmp')).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(message),
  });
  expect(fs.existsSync('out.cmp')).toBe(false);
});
