import { expect, test } from 'vitest';
import { verify, Tensor } from '../../src/api/index.ts';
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

test('a mismatch names the first node that diverges, and the size of its error', async () => {
  // In float32 1e8 + 1 is 1e8, so onnxruntime loses the 1 that doubles keep.
  const result = await verifySpec(
    {
      inputs: { x: 'float32[2]', big: 'float32[2]' },
      outputs: { y: 'float32[2]' },
      nodes: [
        node('Add', ['x', 'big'], 'sum', {}, { name: 'up' }),
        node('Sub', ['sum', 'big'], 'rest', {}, { name: 'down' }),
        node('Add', ['rest', 'rest'], 'y', {}, { name: 'twice' }),
      ],
    },
    { inputs: { x: new Tensor('float32', [1, 1]), big: new Tensor('float32', [1e8, 0]) } },
  );
  expect(result).toMatchObject({
    status: 'mismatch',
    maxError: 2,
    divergence: { node: 'down', opType: 'Sub', maxError: 1 },
  });
  expect(result.message).toContain('The first node to diverge is "down" (Sub)');
});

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

test('a mismatch in a float32 output says so if the model uses float16', async () => {
  const result = await verifySpec(
    {
      inputs: { x: 'float32[2]', big: 'float32[2]' },
      outputs: { y: 'float32[2]', half: 'float16[2]' },
      nodes: [
        node('Add', ['x', 'big'], 'sum'),
        node('Sub', ['sum', 'big'], 'y'),
        node('Cast', 'x', 'half', { to: 10 }),
      ],
    },
    { inputs: { x: new Tensor('float32', [1, 1]), big: new Tensor('float32', [1e8, 0]) } },
  );
  expect(result.status).toBe('mismatch');
  expect(result.message).toContain('The model computes in float16');
});

test('a mismatch says so if it is one level of quantisation', async () => {
  // The sum is 1 + 2^-23 in doubles. In float32 each of the small terms is lost, and the tie goes to the even level.
  const result = await verifySpec(
    {
      inputs: { x: 'float32[3]' },
      outputs: { y: 'uint8[3]' },
      initializers: { axis: tensor('int64', [], [0]), scale: tensor('float32', [], [2]) },
      nodes: [node('CumSum', ['x', 'axis'], 'sums'), node('QuantizeLinear', ['sums', 'scale'], 'y')],
    },
    { inputs: { x: new Tensor('float32', [1, 2 ** -24, 2 ** -24]) } },
  );
  expect(result.status).toBe('mismatch');
  expect(result.message).toContain('one level of quantisation');
});

test('after a slight divergence, a mismatch also names the first wide one', async () => {
  const result = await verifySpec(
    {
      inputs: { x: 'float32[3]', big: 'float32[3]' },
      outputs: { y: 'float32[3]' },
      nodes: [
        node('Add', ['x', 'big'], 'sum'),
        node('Sub', ['sum', 'big'], 'rest'),
        node('Sin', 'rest', 'wave'),
        node('Neg', 'wave', 'y'),
      ],
    },
    { inputs: { x: new Tensor('float32', [1, 1, 1e4]), big: new Tensor('float32', [1e8, 0, 0]) } },
  );
  expect(result.divergence).toMatchObject({ node: 'rest', grows: { node: 'wave' } });
  expect(result.message).toContain('The first node to diverge widely is "wave" (Sin)');
});

test('a mismatch says so if it comes from random numbers', async () => {
  const nodes = [node('RandomNormalLike', 'x', 'noise'), node('Add', ['x', 'noise'], 'y')];
  const result = await verifySpec({ inputs: { x: 'float32[8]' }, outputs: { y: 'float32[8]' }, nodes });
  expect(result.message).toContain("Its random numbers are not onnxruntime's");
});
