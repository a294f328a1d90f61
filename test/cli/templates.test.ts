import fs from 'node:fs';
import { expect, test } from 'vitest';
import { convert, InferenceSession, Tensor, verify } from '../../src/api/index.ts';
import { node } from '../models/builder.ts';
import { acme, templateFolder } from '../models/templates.ts';
import { cli, inEmptyFolders, write } from './command-line.ts';

inEmptyFolders();

function setUp(Scale = '$Y = $0 * {{ attributes.by }}') {
  write('m.onnx', acme([node('acme::Scale', 'x', 'y', { by: 3 })], { outputs: { y: 'float32[N,2]' } }));
  write('x.csv', '1,2\n3,4\n');
  write('y.csv', '3,6\n9,12\n');
  return ['--templates', templateFolder({ Scale })];
}

test('every command that converts takes --templates', async () => {
  const flags = setUp();
  expect(await cli('m.onnx')).toMatchObject({ status: 2, stderr: expect.stringContaining('--templates DIR') });
  expect((await cli('m.onnx', ...flags)).status).toBe(0);
  expect(fs.readFileSync('m.dml', 'utf8')).toContain('y = x * 3');
  expect((await cli('run', 'm.onnx', '--input', 'x.csv', '--output', 'out.csv', ...flags)).status).toBe(0);
  expect(fs.readFileSync('out.csv', 'utf8')).toContain('9,12');
  const { unsupported, problem } = JSON.parse((await cli('inspect', 'm.onnx', '--json', ...flags)).stdout);
  expect([unsupported, problem]).toEqual([{}, undefined]);
});

test('verify compares a custom operator with expected outputs, and asks for them otherwise', async () => {
  const flags = setUp();
  const expecting = ['verify', 'm.onnx', '--input', 'x.csv', '--expect', 'y.csv'];
  expect((await cli(...expecting, ...flags)).status).toBe(0);
  expect((await cli(...expecting, ...setUp('$Y = $0'))).status).toBe(1);
  const { status, stdout, stderr } = await cli('verify', 'm.onnx', ...flags);
  expect([status, stdout + stderr]).toEqual([2, expect.stringMatching(/stored outputs, or with --input and --expect/)]);
});

test('verify names a replaced operator that differs from onnxruntime', async () => {
  write('m.onnx', acme([node('Neg', 'x', 'a'), node('Relu', 'a', 'y')], { opset: 17, outputs: { y: 'float32[N,2]' } }));
  const { status, stdout, stderr } = await cli(
    'verify',
    'm.onnx',
    '--templates',
    templateFolder({ Relu: '$Y = $0 + 1' }),
  );
  expect([status, stdout + stderr]).toEqual([1, expect.stringContaining('has a wrong node, "y" (Relu)')]);
});

test.each([[[]], [['inspect']], [['verify']], [['run', '--input', 'x.csv']]])(
  'a bad template or folder is status 2 for %j',
  async (words) => {
    const flags = setUp('\n$Y = )');
    const command = [...words.slice(0, 1), 'm.onnx', ...words.slice(1)];
    for (const [more, message] of [
      [flags, 'Scale.dml.njk:2: '],
      [['--templates', 'none'], 'none: the templates must be in a folder'],
    ] as const) {
      const { status, stdout, stderr } = await cli(...command, ...more);
      expect([status, stdout + stderr]).toEqual([2, expect.stringContaining(message)]);
    }
  },
);

test('the library takes templates', async () => {
  const [, templates] = setUp();
  const inputs = { x: new Tensor('float32', [1, 2], [1, 2]) };
  await convert('m.onnx', { templates });
  expect(fs.readFileSync('m.dml', 'utf8')).toContain('y = x * 3');
  expect((await verify('m.onnx', { templates, inputs, expect: { y: [3, 6] } })).passed).toBe(1);
  const session = await InferenceSession.create('m.onnx', { templates });
  expect((await session.run(inputs)).y).toMatchObject({ data: new Float32Array([3, 6]) });
  await session.release();
});
