import { expect, test } from 'vitest';
import { graph, model, node, tensor } from '../models/builder.ts';
import { cli, dense, inEmptyFolders, unsupported, write } from './command-line.ts';

inEmptyFolders();

test('shows the inputs and outputs as they are in DML', async () => {
  write('m.onnx', dense());
  const { status, stdout } = await cli('inspect', 'm.onnx');
  expect(status).toBe(0);
  expect(stdout).toContain('Weights: 6,000 values, 24.0 kB\nDML function: gen_dense');
  expect(stdout).toMatch(/x +float32\[N, 2\] +as x: N x 2 matrix/);
});

test('counts the operators and weights of subgraphs', async () => {
  const branch = (name: string) =>
    graph({
      outputs: [name],
      initializers: { [`${name}_bias`]: tensor('float32', [2], [1, 2]) },
      nodes: [node('Add', ['x', `${name}_bias`], name)],
    });
  const nodes = [node('If', 'c', 'y', { then_branch: branch('yes'), else_branch: branch('no') })];
  write('m.onnx', model({ inputs: { c: 'bool[]', x: 'float32[2]' }, outputs: ['y'], nodes }));
  expect(JSON.parse((await cli('inspect', 'm.onnx', '--json')).stdout)).toMatchObject({
    opsets: { 'ai.onnx': 17 },
    inputs: [
      { name: 'c', dml: { form: 'boolean scalar' } },
      { name: 'x', dml: { form: '2 x 1 matrix' } },
    ],
    operators: { Add: 2, If: 1 },
    weights: { values: 4, bytes: 16 },
  });
});

test('reports on a model that does not convert', async () => {
  write('m.onnx', unsupported);
  const { status, stdout } = await cli('inspect', 'm.onnx');
  expect(status).toBe(0);
  expect(stdout).toMatch(/x +float32\[2\]\n.*acme.Warp +2 +unsupported\n +Relu +1\n/s);
});

test("a model's control characters do not reach the terminal", async () => {
  write(
    'm.onnx',
    model({ name: 'a\x1b[2Jb', inputs: { x: 'float32[2]' }, outputs: ['y'], nodes: [node('Neg', 'x', 'y')] }),
  );
  expect((await cli('inspect', 'm.onnx')).stdout).toContain('graph "a\\x1b[2Jb"');
});
