import { expect, test } from 'vitest';
import { verify } from '../../src/api/index.ts';
import { parseModel } from '../../src/onnx/load.ts';
import { bytesOfTensor } from '../../src/onnx/tensor-data.ts';
import { Oracle } from '../../src/verify/onnxruntime.ts';
import { inEmptyFolders, write } from '../cli/command-line.ts';
import { model, node, tensor, type ModelSpec } from '../models/builder.ts';

inEmptyFolders();

async function verifySpec(spec: ModelSpec, options = {}) {
  write('models/m.onnx', model(spec));
  return (await verify('models/m.onnx', options)).cases[0];
}

test('seeded inputs try other sizes when onnxruntime rejects the first', async () => {
  const result = await verifySpec({
    inputs: { x: 'float32[?,?]' },
    outputs: { y: 'float32[?,2]' },
    initializers: { w: tensor('float32', [256, 2], Math.sin) },
    nodes: [node('MatMul', ['x', 'w'], 'y')],
  });
  expect(result.message).toBeUndefined();
});

test('seeded ids fit a small table', async () => {
  const result = await verifySpec({
    inputs: { ids: 'int64[batch,length]' },
    outputs: ['y'],
    initializers: { table: tensor('float32', [3, 4], Math.sin) },
    nodes: [node('Gather', ['table', 'ids'], 'y')],
  });
  expect(result.message).toBeUndefined();
});

test('when no seeded input fits, the error says how to give one', async () => {
  const result = await verifySpec({
    inputs: { x: 'float32[?,?]' },
    outputs: ['y'],
    initializers: { w: tensor('float32', [13, 2], Math.sin) },
    nodes: [node('MatMul', ['x', 'w'], 'y')],
  });
  expect(result).toMatchObject({ status: 'refused', message: expect.stringContaining('--input') });
});

test('onnxruntime finds external data beside the model', async () => {
  write('models/w.bin', bytesOfTensor(tensor('float32', [2], [3, 4])));
  const w = { dataType: 1, dims: [2], dataLocation: 1, externalData: [{ key: 'location', value: 'w.bin' }] };
  const result = await verifySpec({
    inputs: { x: 'float32[2]' },
    outputs: ['y'],
    initializers: { w },
    nodes: [node('Add', ['x', 'w'], 'y')],
  });
  expect(result.message).toBeUndefined();
});

test('the oracle gives sequences, optionals and maps, which onnxruntime-node does not', async () => {
  const bytes = model({
    inputs: { x: 'float32[1,2]' },
    outputs: { list: 'seq(float32)', maybe: 'optional(float32)', maps: 'seq(map(string,float32[]))' },
    opset: { '': 18, 'ai.onnx.ml': 1 },
    nodes: [
      node('Neg', 'x', 'minus'),
      node('SequenceConstruct', ['x', 'minus'], 'list'),
      node('Optional', 'minus', 'maybe'),
      node('ai.onnx.ml::ZipMap', 'x', 'maps', { classlabels_strings: ['a', 'b'] }),
    ],
  });
  const [x, minus] = [1, -1].map((sign) => tensor('float32', [1, 2], [sign, 2 * sign]));
  const oracle = new Oracle({ path: 'm.onnx', bytes, model: parseModel(bytes) });
  const outputs = await oracle.outputs(new Map([['x', x]])).finally(() => oracle.release());
  const map = { kind: 'map', keys: tensor('string', [2], ['a', 'b']), values: tensor('float32', [2], [1, 2]) };
  expect(Object.fromEntries(outputs)).toEqual({
    list: { kind: 'sequence', items: [x, minus] },
    maybe: { kind: 'optional', value: minus },
    maps: { kind: 'sequence', items: [map] },
  });
});

test('a seeded mask covers the cached tokens and the new ones', async () => {
  const result = await verifySpec({
    inputs: {
      tokens: 'float32[batch,new]',
      attention_mask: 'float32[batch,total]',
      past_key: 'float32[batch,1,past,1]',
    },
    outputs: ['y'],
    nodes: [
      node('Flatten', 'past_key', 'earlier'),
      node('Concat', ['earlier', 'tokens'], 'all', { axis: 1 }),
      // Unlike a product, this does not broadcast a mask of one column.
      node('Concat', ['all', 'attention_mask'], 'y', { axis: 0 }),
    ],
  });
  expect(result).toMatchObject({ status: 'passed' });
});
