import { expect, onTestFinished, test } from 'vitest';
import { InferenceSession, Tensor } from '../../src/api/index.ts';
import { packageFile } from '../../src/package-files.ts';
import { model, node } from '../models/builder.ts';
import { vector } from '../models/values.ts';

async function open(source: string | Uint8Array) {
  const session = await InferenceSession.create(source as string, { engine: 'systemds' });
  onTestFinished(() => session.release());
  return session;
}

test('a bias makes no row out of none, and the session goes on to take rows', async () => {
  const initializers = { bias: vector([1, 2]) };
  const nodes = [node('Add', ['x', 'bias'], 'y')];
  const session = await open(model({ inputs: { x: 'float32[N,2]' }, outputs: ['y'], initializers, nodes }));
  const run = async (cells: number[], dims: number[]) =>
    (await session.run({ x: new Tensor('float32', cells, dims) })).y;
  expect((await run([], [0, 2])).dims).toEqual([0, 2]);
  await expect(run([], [0, 1])).rejects.toThrow('must be float32[N, 2]');
  expect((await run([10, 20], [1, 2])).data).toEqual(Float32Array.of(11, 22));
});

test('a convolutional network takes no images', async () => {
  const session = await open(packageFile('examples/digits.onnx'));
  const { digit, probabilities } = await session.run({ image: new Tensor('float32', [], [0, 1, 8, 8]) });
  expect([digit.dims, probabilities.dims]).toEqual([[0], [0, 10]]);
});
