// --outputs, on each command and in the library.
import fs from 'node:fs';
import { expect, test } from 'vitest';
import { convert, InferenceSession, Tensor, verify } from '../../src/api/index.ts';
import { graph, model, node, tensor } from '../models/builder.ts';
import { cli, inEmptyFolders, write } from './command-line.ts';

inEmptyFolders();

/** features = max(x W, 0). Only the head, which nothing can convert or run, takes `hint`. */
const network = model({
  name: 'net',
  inputs: { x: 'float32[N,2]', hint: 'float32[N,1]' },
  outputs: { y: 'float32[N,2]' },
  opset: { '': 17, acme: 1 },
  initializers: { W: tensor('float32', [2, 2], [1, -1, 2, 1]), head: tensor('float32', [100], () => 1) },
  nodes: [
    node('MatMul', ['x', 'W'], 'a,b', {}, { name: 'dense' }),
    node('Relu', 'a,b', 'features'),
    node('SequenceConstruct', ['x', 'features'], 'both'),
    node('acme::Head', ['features', 'hint', 'head'], 'y'),
  ],
});

function run(...args: string[]) {
  write('m.onnx', network);
  write('rows.csv', 'hint,x_0,x_1\n7,1,2\n7,3,1\n');
  return cli(...args);
}

const json = (file: string) => JSON.parse(fs.readFileSync(file, 'utf8'));

test('a script up to a value has neither the inputs nor the weights of the rest', async () => {
  expect((await run('m.onnx')).stderr).toContain('not supported');
  expect((await run('m.onnx', '--outputs', 'features', '--shape', 'hint=3,1')).status).toBe(0);
  expect(fs.readFileSync('m.dml', 'utf8')).toContain('function(matrix[double] x) return (matrix[double] features)');
  expect(fs.existsSync('m.weights')).toBe(false);
});

test.each([[['features,a\\,b']], [['features', '--outputs', 'a\\,b']]])('run gives %j in order', async (names) => {
  expect((await run('run', 'm.onnx', '--input', 'rows.csv', '-o', 'out.csv', '--outputs', ...names)).status).toBe(0);
  expect(fs.readFileSync('out.csv', 'utf8')).toBe('features_0,features_1,"a,b_0","a,b_1"\n5,1,5,1\n5,0,5,-2\n');
});

test('inputs that are no longer needed may still be given, and unknown ones may not', async () => {
  await run('run', 'm.onnx', '--input', 'rows.csv', '--outputs', 'x,hint', '-o', 'in.npz');
  write('x.csv', '1,2\n3,1\n');
  await run('run', 'm.onnx', '--input', 'x.csv', '--outputs', 'features', '-o', 'plain.json');
  for (const [i, input] of [['in.npz'], ['x=x.csv', 'hint=x.csv'], ['x.csv', 'hint=x.csv']].entries()) {
    await run('run', 'm.onnx', '--input', ...input, '--outputs', 'features', '-o', `${i}.json`);
    expect(json(`${i}.json`)).toEqual(json('plain.json'));
  }
  await run('run', 'm.onnx', '--input', 'rows.csv', '--outputs', 'x,features', '-o', 'odd.npz');
  const { stderr } = await run('run', 'm.onnx', '--input', 'odd.npz', '--outputs', 'features');
  expect(stderr).toContain('there is no input "features"');
});

test('verify compares the named values, of any kind', async () => {
  expect((await run('verify', 'm.onnx', '--outputs', 'features,both,x,W')).stdout).toContain('1 passed');
  write('right.json', '{ "features": [[5, 1], [5, 0]] }');
  write('wrong.json', '{ "features": [[5, 1], [5, -2]] }');
  const against = (file: string) =>
    run('verify', 'm.onnx', '--outputs', 'features', '--expect', file, '--input', 'rows.csv');
  expect((await against('right.json')).status).toBe(0);
  expect((await against('wrong.json')).stdout).toContain('The script agrees with onnxruntime');
  write('case/model.onnx', network);
  expect((await run('verify', 'case', '--outputs', 'features')).stderr).toContain('name its model');
});

test('inspect lists the names, and shows the model up to them', async () => {
  expect((await run('inspect', 'm.onnx', '--values')).stdout).toMatch(/Values\n +a,b +MatMul\n +features +Relu\n/);
  const { stdout } = await run('inspect', 'm.onnx', '--values', '--outputs', 'features', '--json');
  expect(JSON.parse(stdout)).toMatchObject({
    inputs: [{ name: 'x' }],
    values: [{ name: 'a,b' }, { name: 'features', type: 'float32[?, 2]', operator: 'Relu' }],
    weights: { values: 4 },
  });
});

test.each([
  [['m.onnx', '--outputs', 'featrues'], 'm.onnx: there is no value "featrues"; the nearest are "features", '],
  [['m.onnx', '--outputs', 'a,b'], 'write a comma in a name as \\,'],
  [['m.onnx', '--outputs', 'dense'], '"dense" names a node (MatMul) and no value; that node gives "a,b"'],
  [['m.onnx', '--outputs', 'features,x,features'], '"features" is given twice'],
  [['m.onnx', '--outputs', 'features,'], 'Write the names of values'],
  [['run', 'm.onnx', '--input', 'rows.csv', '--outputs', 'out.csv'], 'and --output the file to write'],
  [['run', 'm.onnx', '--input', 'rows.csv', '--output', 'features'], 'use --outputs'],
  [['verify', 'm.onnx', '--output', 'features'], 'Did you mean --outputs?'],
  [['run', 's.dml', '--outputs', 'features'], '--outputs is for a model'],
])('%j is refused', async (args, message) => {
  const { status, stderr } = await run(...args);
  expect(stderr).toContain(message);
  expect(status).toBe(2);
});

test('a value of a subgraph is refused, and one that only a subgraph reads is kept', async () => {
  const arm = (name: string) => graph({ outputs: [name], nodes: [node('Abs', 'negated', name)] });
  const nodes = [
    node('Neg', 'x', 'negated'),
    node('If', 'c', 'chosen', { then_branch: arm('yes'), else_branch: arm('no') }),
    node('Exp', 'chosen', 'y'),
  ];
  write('if.onnx', model({ inputs: { c: 'bool[]', x: 'float32[2]' }, outputs: ['y'], nodes }));
  expect((await cli('if.onnx', '--outputs', 'yes')).stderr).toMatch(/"yes" is inside a subgraph of If.*"chosen"/);
  expect((await cli('verify', 'if.onnx', '--outputs', 'chosen')).status).toBe(0);
  expect((await cli('if.onnx', '--output', 'chosen')).stderr).toContain('use --outputs');
  expect((await cli('if.onnx', '--output', 'y')).stderr).toBe('');
});

test('the library takes the names as a list', async () => {
  write('m.onnx', network);
  const inputs = { x: new Tensor('float32', [3, 1], [1, 2]), hint: new Tensor('float32', [7], [1, 1]) };
  const session = await InferenceSession.create('m.onnx', { outputs: ['a,b'] });
  expect([session.inputNames, session.outputNames]).toEqual([['x'], ['a,b']]);
  expect((await session.run(inputs))['a,b'].data).toEqual(Float32Array.of(5, -2));
  await session.release();
  expect(await verify('m.onnx', { outputs: ['features'], inputs })).toMatchObject({ passed: 1 });
  await expect(convert('m.onnx', { outputs: [] })).rejects.toThrow('one or more values');
  await expect(convert('m.onnx', { outputs: 'features' as never })).rejects.toThrow('must be a list');
});
