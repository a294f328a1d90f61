import { describe, expect, test } from 'vitest';
import { InferenceSession, Tensor } from '../../src/api/index.ts';
import { loadOnEngine, withModel } from '../../src/binding/loaded-model.ts';
import { withEngine } from '../../src/engines/index.ts';
import { writeNpy } from '../../src/formats/npy.ts';
import { readNpz } from '../../src/formats/npz.ts';
import { parseModel } from '../../src/onnx/load.ts';
import { cli, inEmptyFolders, write } from '../cli/command-line.ts';
import { graph, model, node, tensor, type ModelSpec, type NodeSpec } from '../models/builder.ts';

inEmptyFolders();

/** A product that is large enough for single precision, and then the nodes. */
function afterProduct(nodes: NodeSpec[], more: Partial<ModelSpec> = {}) {
  return model({
    outputs: ['y'],
    ...more,
    inputs: { x: 'float32[N,128]', ...(more.inputs as object) },
    initializers: { W: tensor('float32', [128, 128], Math.sin), one: tensor('float32', [], [1]), ...more.initializers },
    nodes: [node('MatMul', ['x', 'W'], 'p'), ...nodes],
  });
}

const precisionOf = (bytes: Uint8Array) =>
  withEngine({}, (engine) =>
    withModel(loadOnEngine(engine, parseModel(bytes), 'm.onnx'), async ({ precision }) => precision),
  );

describe('the rule', () => {
  const branch = (opType: string) => graph({ outputs: ['z'], nodes: [node(opType, 'p', 'z')] });
  const branches = (opType: string) => ({ then_branch: branch(opType), else_branch: branch('Neg') });
  const flag = { inputs: { flag: 'bool[]' } };

  test.each<[string, string, NodeSpec[], Partial<ModelSpec>?]>([
    ['a smooth network', 'single', [node('Softmax', 'p', 'y')]],
    ['a branch that is smooth', 'single', [node('If', 'flag', 'y', branches('Tanh'))], flag],
    [
      'a mask made by comparing',
      'single',
      [node('Greater', ['x', 'one'], 'mask'), node('Where', ['mask', 'p', 'one'], 'y')],
    ],
    ['a comparison of shapes', 'single', [node('Shape', 'p', 's'), node('Equal', ['s', 's'], 'y')]],
    ['ArgMax of a product', 'double', [node('Softmax', 'p', 's'), node('ArgMax', 's', 'y')]],
    ['a threshold on a product', 'double', [node('Relu', 'p', 'r'), node('Greater', ['r', 'one'], 'y')]],
    ['an index cast from a product', 'double', [node('Cast', 'p', 'y', { to: 7 })]],
    ['Floor inside a branch', 'double', [node('If', 'flag', 'y', branches('Floor'))], flag],
    ['Floor after a branch', 'double', [node('If', 'flag', 'b', branches('Tanh')), node('Floor', 'b', 'y')], flag],
    ['float64 on the way', 'double', [node('Cast', 'x', 'wide', { to: 11 }), node('Neg', 'wide', 'y')]],
    ['quantising', 'double', [node('QuantizeLinear', ['x', 'one'], 'y')]],
    [
      'interpolating bytes',
      'double',
      [node('Resize', ['image', '', 'scales'], 'y', { mode: 'linear' })],
      { inputs: { image: 'uint8[1,1,4,4]' }, initializers: { scales: tensor('float32', [4], [1, 1, 2, 2]) } },
    ],
  ])('gives %s %s precision', async (_, precision, nodes, more) => {
    expect(await precisionOf(afterProduct(nodes, more))).toBe(precision);
  });
});

test('run and a session give the same numbers, by the rule and under each override', async () => {
  const x = tensor('float32', [64, 128], Math.cos);
  write('m.onnx', afterProduct([node('Neg', 'p', 'y')]));
  writeNpy('x.npy', x);
  const results = [];
  for (const precision of [undefined, 'single', 'double'] as const) {
    await cli('run', 'm.onnx', '--input', 'x.npy', '-o', 'y.npz', ...(precision ? ['--precision', precision] : []));
    const session = await InferenceSession.create('m.onnx', { precision });
    const { y } = await session.run({ x: new Tensor('float32', x.data as Float32Array, x.dims) });
    await session.release();
    expect([...readNpz('y.npz').get('y')!.data]).toEqual([...y.data]);
    results.push(y.data);
  }
  expect(results[0]).toEqual(results[1]);
  expect(results[0]).not.toEqual(results[2]);
});

test('in single precision, integer products and gathered cells keep every digit', async () => {
  const a = tensor('int32', [128, 128], (i) => 3001 + (i % 7));
  const table = tensor('int64', [128, 128], (i) => 2 ** 40 + i);
  const bytes = model({
    inputs: { a: 'int32[N,128]', table: 'int64[N,128]', rows: 'int64[N]' },
    outputs: ['product', 'picked'],
    initializers: { b: tensor('int32', [128, 128], () => 4099) },
    nodes: [node('MatMul', ['a', 'b'], 'product'), node('Gather', ['table', 'rows'], 'picked', { axis: 1 })],
  });
  const session = await InferenceSession.create(bytes, { precision: 'single' });
  const { product, picked } = await session.run({ a, table, rows: tensor('int64', [128], (i) => 127 - i) } as never);
  await session.release();
  expect(product.data[0]).toBe(4099 * (a.data as Int32Array).subarray(0, 128).reduce((sum, cell) => sum + cell));
  expect(picked.data[0]).toBe(2n ** 40n + 127n);
});
