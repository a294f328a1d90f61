import fs from 'node:fs';
import { expect, test } from 'vitest';
import { writeNpy } from '../../src/formats/npy.ts';
import type { TensorValue } from '../../src/onnx/graph.ts';
import { messages } from '../../src/onnx/proto.ts';
import { model, node, tensor, tensorProto } from '../models/builder.ts';
import { cli, dense, difference, inEmptyFolders, unsupported, write } from './command-line.ts';

inEmptyFolders();

/** A case that subtracts [1, 2] from [5, 7], with one data set for each stored output. */
function writeCase(folder: string, ...outputs: TensorValue[]) {
  write(`${folder}/model.onnx`, difference);
  outputs.forEach((output_0, i) => {
    for (const [name, value] of Object.entries({ input_0: row(5, 7), input_1: row(1, 2), output_0 })) {
      write(`${folder}/test_data_set_${i}/${name}.pb`, messages.TensorProto.encode(tensorProto(value)).finish());
    }
  });
}

const row = (...values: number[]) => tensor('float32', [1, 2], values);

test('every case gets its verdict, whatever became of those before it', async () => {
  write('cases/a/model.onnx', unsupported);
  writeCase('cases/b', row(4, 5), row(4, 5.5));
  writeCase('cases/c', tensor('float64', [1, 2], [4, 5]));
  writeCase('cases/d', tensor('float32', [2], [4, 5]));
  writeCase('cases/e');
  writeCase('cases/f', row(4, 5));
  const { status, stdout } = await cli('verify', 'cases', '--json');
  expect(status).toBe(1);
  expect(JSON.parse(stdout)).toMatchObject({
    passed: 1,
    failed: 5,
    cases: [
      { status: 'refused', message: expect.stringContaining('Warp') },
      {
        status: 'mismatch',
        message: expect.stringContaining('test_data_set_1'),
        maxError: 0.5,
        cause: 'expected',
        divergence: { node: 'subtract' },
      },
      { status: 'mismatch', message: expect.stringContaining('is float32[1, 2], expected float64[1, 2]') },
      { status: 'mismatch', message: expect.stringContaining('expected float32[2]') },
      { status: 'refused', message: expect.stringContaining('test_data_set_0') },
      { status: 'passed', passed: true, maxError: 0 },
    ],
  });
});

test("the tolerance is the flags', else data.json's, else the suite's", async () => {
  writeCase('case', row(4, 5.02));
  expect((await cli('verify', 'case')).status).toBe(1);
  write('case/data.json', '{ "rtol": 0.01 }');
  expect((await cli('verify', 'case')).status).toBe(0);
  expect((await cli('verify', 'case', '--rtol', '0', '--atol', '0.01')).status).toBe(1);
  write('case/data.json', '{ "rtol": "loose" }');
  expect(await cli('verify', 'case')).toMatchObject({ status: 2, stderr: expect.stringContaining('data.json') });
});

test('a folder with no case does not pass', async () => {
  fs.mkdirSync('empty');
  expect((await cli('verify', 'empty')).status).toBe(2);
});

test('a model is compared with onnxruntime, on seeded or given inputs', async () => {
  write('m.onnx', dense());
  expect(await cli('verify', 'm.onnx')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('1 passed, 0 failed'),
  });
  writeNpy('x.npy', row(1, 2));
  expect((await cli('verify', 'm.onnx', '--input', 'x.npy')).status).toBe(0);
  writeNpy('x.npy', tensor('float32', [3], [1, 2, 3]));
  expect(await cli('verify', 'm.onnx', '--input', 'x.npy')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('input "x" must be float32[N, 2], but is float32[3]'),
  });
});

test('--junit keeps names and messages as text', async () => {
  writeCase("R&D's", row(4, 6));
  writeCase('good', row(4, 5));
  await cli('verify', "R&D's", 'good', 'no\x01such<file>', '--junit', 'reports/junit.xml');
  const xml = fs.readFileSync('reports/junit.xml', 'utf8');
  expect(xml).toContain('tests="3" failures="1" errors="1"');
  expect(xml).toContain('name="R&#38;D&#39;s"');
  expect(xml).toContain('name="no\ufffdsuch&#60;file&#62;"');
  expect(xml).toContain('output &#34;c&#34; differs');
});

test('each form of the report has the precision, and the size of rounding that grew', async () => {
  // In float32 1e8 + 1 is 1e8, so onnxruntime loses the 1 that doubles keep.
  const lossy = model({
    inputs: { x: 'float32[1,2]' },
    outputs: { y: 'float32[1,2]' },
    initializers: { big: row(1e8, 0) },
    nodes: [node('Add', ['x', 'big'], 'sum'), node('Sub', ['sum', 'big'], 'y')],
  });
  write('m.onnx', lossy);
  writeNpy('x.npy', row(1, 50));
  const text = await cli('verify', 'm.onnx', '--input', 'x.npy', '--junit', 'report.xml');
  expect(text.status).toBe(0);
  expect(text.stdout).toMatch(
    /^ok +m.onnx \(largest error 1.0e\+0, single precision\)\n.*\n.*rounding that grew, to 2.0e-2/,
  );
  const xml = fs.readFileSync('report.xml', 'utf8');
  expect(xml).toContain('<property name="relativeError" value="0.02"/>');
  expect(xml).toMatch(/failures="0"[^]*name="precision" value="single"[^]*<system-out>.*only rounding/);
  const json = await cli('verify', 'm.onnx', '--input', 'x.npy', '--json', '--precision', 'double', '--atol', '0.5');
  expect(json.status).toBe(1);
  expect(JSON.parse(json.stdout).cases[0]).toMatchObject({
    precision: 'double',
    cause: 'rounding',
    rounding: { output: 'y', maxError: 1, relativeError: 0.02, nodes: 2 },
  });

  write('case/model.onnx', lossy);
  for (const [name, value] of Object.entries({ input_0: row(1, 50), output_0: row(0, 50) })) {
    write(`case/test_data_set_0/${name}.pb`, messages.TensorProto.encode(tensorProto(value)).finish());
  }
  expect(await cli('verify', 'case')).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(/only rounding that grew.*the stored outputs must be met/),
  });
});
