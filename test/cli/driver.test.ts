// The driver is plain DML, so the bundled engine can run it. test/systemds/spark.test.ts submits one to Spark.
import fs from 'node:fs';
import { expect, test } from 'vitest';
import { readData, writeData } from '../../src/formats/data-files.ts';
import { packageFile } from '../../src/package-files.ts';
import { model, node, strings, tensor } from '../models/builder.ts';
import { cli, dense, difference, inEmptyFolders, write } from './command-line.ts';

inEmptyFolders();

async function drive(bytes: Uint8Array, ...nvargs: string[]) {
  write('m.onnx', bytes);
  expect(await cli('m.onnx', '-o', 'out/m.dml', '--driver')).toMatchObject({ status: 0, stderr: '' });
  return cli('run', 'out/m_driver.dml', '--nvargs', 'output=scores', ...nvargs);
}

const scores = () => fs.readFileSync('scores', 'utf8');

test('the inputs take the columns of a CSV file in turn', async () => {
  write('rows.csv', '5,7,1,2\n0,0,3,NA\n');
  expect(await drive(difference, 'input=rows.csv')).toMatchObject({ status: 0, stderr: '' });
  expect(scores()).toBe('4.0,5.0\n-3.0,NaN\n');
});

test('it takes a header, another separator, and a name that does not tell the format', async () => {
  write('rows', 'a;b;c;d\n5;7;1;2\n');
  await drive(difference, 'input=rows', 'format=csv', 'header=TRUE', 'sep=;');
  expect(scores()).toBe('4.0,5.0\n');
});

test('it reads and writes binary', async () => {
  writeData('rows', { kind: 'matrix', rows: 1, cols: 4, cells: Float64Array.of(5, 7, 1, 2) });
  await drive(difference, 'input=rows', 'output_format=binary');
  expect(readData('scores')).toMatchObject({ rows: 1, cols: 2, cells: Float64Array.of(4, 5) });
});

test('a table of the wrong width is an error, and nothing is written', async () => {
  write('rows.csv', '1,2,3\n');
  const { status, stderr } = await drive(difference, 'input=rows.csv');
  expect({ status, stderr }).toEqual({ status: 1, stderr: expect.stringContaining('must have 4 columns, and has 3') });
  expect(fs.existsSync('scores')).toBe(false);
});

test('words go in and out, and stay one field that is no formula', async () => {
  const encoder = model({
    opset: { '': 17, 'ai.onnx.ml': 3 },
    inputs: { town: 'string[N,1]', age: 'float32[N,1]' },
    outputs: ['label', 'twice'],
    initializers: { two: tensor('float32', [], [2]) },
    nodes: [
      node('ai.onnx.ml::LabelEncoder', 'town', 'label', {
        keys_strings: strings(['Oslo', 'Bergen']),
        values_strings: strings(['east, "city"', '=1+1']),
      }),
      node('Mul', ['age', 'two'], 'twice'),
    ],
  });
  write('rows.csv', '"Oslo",0\nBergen,0.5\n');
  expect(await drive(encoder, 'input=rows.csv')).toMatchObject({ status: 0, stderr: '' });
  expect(scores()).toBe(`"east, ""city""",0\n'=1+1,1\n`);
});

test('a convolutional network gets none of the built-ins that Spark lacks, and gives the same scores', async () => {
  fs.copyFileSync(packageFile('examples/digits.csv'), 'digits.csv');
  await drive(fs.readFileSync(packageFile('examples/digits.onnx')), 'input=digits.csv');
  expect(fs.readFileSync('out/m.dml', 'utf8').split('\ngen_digits')[1]).not.toMatch(/conv2d|bias_add|max_pool/);
  await cli('run', 'm.onnx', '--input', 'digits.csv', '-o', 'plain.csv');
  const numbers = (text: string) => text.trim().split(/[,\n]/).map(Number);
  const expected = numbers(fs.readFileSync('plain.csv', 'utf8').replace(/.*\n/, ''));
  expect(numbers(scores())).toEqual(expected.map((cell) => expect.closeTo(cell, 6)));
});

test.each([
  [['--columns', 'a,b'], 'give --driver too'],
  [['--driver', '--columns', 'a'], 'names 1 of the table'],
  [['--driver', '--columns', 'a,a'], 'names "a" twice'],
])('converting with %j is refused, and writes nothing', async (flags, cause) => {
  write('m.onnx', dense());
  expect(await cli('m.onnx', ...flags)).toMatchObject({ status: 2, stderr: expect.stringContaining(cause) });
  expect(fs.readdirSync('.')).toEqual(['m.onnx']);
});

test("a column's name stays text in the driver", async () => {
  const name = 'a") + stop("x -> \\ °\n#';
  write('m.onnx', dense());
  write('rows.csv', 'b,A stop x\n1,2\n');
  await cli('m.onnx', '--driver', '--columns', `${name},b`);
  const result = await cli('run', 'm_driver.dml', '--nvargs', 'input=rows.csv', 'header=TRUE', 'output=scores');
  expect(result).toEqual({ status: 0, stdout: '', stderr: '' });
});

test.each([
  ['float32[]', 'give it rows with --shape'],
  ['float32[N,A,B]', 'give it with --shape'],
])('an input of %s gets no driver, and no script', async (type, cause) => {
  write('m.onnx', model({ inputs: { x: type }, outputs: ['y'], nodes: [node('Relu', 'x', 'y')] }));
  expect(await cli('m.onnx', '--driver')).toMatchObject({ status: 2, stderr: expect.stringContaining(cause) });
  expect(fs.readdirSync('.')).toEqual(['m.onnx']);
});
