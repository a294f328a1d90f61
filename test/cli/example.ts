import fs from 'node:fs';
import { expect, test } from 'vitest';
import { packageFile } from '../../src/package-files.ts';
import { cli, inEmptyFolders } from './command-line.ts';

/** The five sample images are labelled 3, 1, 4, 5 and 9 in the data set. */
export function testExample(engine: string) {
  inEmptyFolders();

  test('a hand-written script sources the converted example', async () => {
    fs.cpSync(packageFile('examples'), 'examples', { recursive: true });
    await cli('examples/digits.onnx', '-o', 'out/digits.dml');
    const { status, stdout, stderr } = await cli('run', 'examples/classify.dml', '--engine', engine);
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
    expect(stdout.replace(/ \(\d+% sure\)/g, '')).toBe(
      [3, 1, 4, 5, 9].map((digit, i) => `image ${i + 1} is a ${digit}\n`).join(''),
    );
  });

  test('the example agrees with onnxruntime', async () => {
    const args = [
      packageFile('examples/digits.onnx'),
      '--input',
      packageFile('examples/digits.npz'),
      '--engine',
      engine,
    ];
    expect(await cli('verify', ...args)).toMatchObject({ status: 0, stderr: '' });
  });
}
