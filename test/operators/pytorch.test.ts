// Patterns of PyTorch's two exporters.
import { expect, test } from 'vitest';
import { model, node, tensor, type ModelSpec } from '../models/builder.ts';
import { expectSameAsOnnxruntime, runModel } from '../models/compare.ts';
import { agreesWithOnnxruntime } from '../models/random-cases.ts';
import { rendered } from '../models/rendered.ts';
import { int64 } from '../models/values.ts';

const convert = (spec: ModelSpec) => rendered(model(spec));

/** T5's buckets of distances: near ones count as they are, and far ones by their logarithm. */
const buckets = {
  inputs: { distance: 'int64[N]' },
  initializers: { near: int64(4), two: int64(2) },
  nodes: [
    node('Cast', 'distance', 'real', { to: 1 }),
    node('Log', 'real', 'log'),
    node('Cast', 'log', 'whole', { to: 7 }),
    node('Mul', ['whole', 'two'], 'doubled'),
    node('Add', ['doubled', 'near'], 'far'),
    node('Less', ['distance', 'near'], 'is_near'),
    node('Where', ['is_near', 'distance', 'far'], 'bucket'),
  ],
};

test('an infinity may be cast to an integer and computed with, if it is then discarded', async () => {
  const feeds = { distance: int64([0, 1, -3, 9, 100]) };
  await expectSameAsOnnxruntime(model({ ...buckets, outputs: ['bucket'] }), feeds);
  await expect(runModel(model({ ...buckets, outputs: ['far'] }), feeds)).rejects.toThrow('"far"');
});

test('a power of integers that overflows to infinity stops the script', async () => {
  const nodes = [node('Pow', ['x', 'x'], 'power'), node('Less', ['power', 'x'], 'y')];
  const bytes = model({ inputs: { x: 'int64[N]' }, outputs: ['y'], nodes });
  await expect(runModel(bytes, { x: int64([400]) })).rejects.toThrow('beyond 2^53');
});

agreesWithOnnxruntime('Pow', (draw) => {
  const dims = draw.dims(0, 2);
  const among = (cells: number[]) => tensor('float32', draw.pick([dims, []]), () => draw.pick(cells));
  return { inputs: [among([1, -1, 2, 0.5, NaN]), among([NaN, Infinity, -Infinity, 3, 0])] };
});

test('a power with a constant exponent or base is written plainly', () => {
  const { script } = convert({
    inputs: { x: 'float32[N,3]' },
    outputs: ['square', 'rate'],
    initializers: { two: tensor('float32', [], [2]), base: tensor('float32', [], [10000]) },
    nodes: [node('Pow', ['x', 'two'], 'square'), node('Pow', ['base', 'x'], 'rate')],
  });
  expect(script).toContain('square = x ^ 2');
  expect(script).toContain('rate = 10000 ^ x');
});

const weight = tensor('float32', [8, 8], Math.sin);

test('numbered values are named after the module that the exporter has noted', () => {
  const metadata = { other: 'note', 'pkg.torch.onnx.name_scopes': "['', 'net', 'net.layer.0.query', 'linear_1']" };
  const { script, weights } = convert({
    producer: 'pytorch',
    inputs: { x: 'float32[N,8]' },
    outputs: ['y'],
    initializers: { val_92: weight, val_95: weight },
    nodes: [
      node('MatMul', ['x', 'val_92'], 'val_93', {}, { metadata }),
      node('Elu', 'val_93', 'elu_4', {}, { name: 'node_elu_4', doc: 'Activates.', metadata }),
      node('MatMul', ['elu_4', 'val_95'], 'val_96', {}, { metadata: { 'pkg.torch.onnx.name_scopes': "['', 'mm']" } }),
      node('Exp', 'val_96', 'y'),
    ],
  });
  expect(script).toContain('layer0_query_matmul = x %*% layer0_query_weight');
  expect(script).toContain('# Elu "node_elu_4" in "net.layer.0.query"');
  expect(script).toContain('matmul_96 = layer0_query_elu %*% matmul_96_weight');
  expect(weights.map(({ name }) => name)).toEqual(['layer0_query_weight', 'matmul_96_weight']);
});

test('numbered weights are named after the path of their node', () => {
  const { script } = convert({
    inputs: { x: 'float32[N,8]' },
    outputs: ['y'],
    initializers: { 'onnx::MatMul_406': weight },
    nodes: [node('MatMul', ['x', 'onnx::MatMul_406'], 'y', {}, { name: '/net/layer.0/query/MatMul' })],
  });
  expect(script).toContain('y = x %*% layer0_query_weight');
});

test('the error of a token id beyond the table names no temporary file', async () => {
  const bytes = model({
    inputs: { ids: 'int64[N]' },
    outputs: ['embedded'],
    initializers: { words: weight },
    nodes: [node('Gather', ['words', 'ids'], 'embedded')],
  });
  const failure = runModel(bytes, { ids: int64([8]) });
  await expect(failure).rejects.toThrow(/^model\.dml.*An index is out of range/);
  // SystemDS does not say where a script stopped.
  if (process.env.TEST_ENGINE === 'systemds') return;
  await expect(failure).rejects.toThrow(/: Gather "embedded": An index[^]*embedded = embed\(words,/);
});

test('keys that are joined to a cache keep their batch, so that nothing is broadcast to it', async () => {
  const spec = {
    inputs: { x: 'float32[batch,2]', past: 'float32[batch,3]' },
    outputs: ['y'],
    nodes: [
      node('Concat', ['past', 'x'], 'keys', { axis: 1 }),
      node('Concat', ['x', 'past'], 'others', { axis: 1 }),
      node('Add', ['keys', 'others'], 'y'),
    ],
  };
  expect(convert(spec).script).not.toContain('broadcast');
  const rows = (count: number, width: number) => tensor('float32', [count, width], Math.sin);
  await expectSameAsOnnxruntime(model(spec), { x: rows(2, 2), past: rows(2, 3) });
  await expect(runModel(model(spec), { x: rows(2, 2), past: rows(1, 3) })).rejects.toThrow(/model\.dml/);
});

// On SystemDS this many updates would only cost time.
test.skipIf(process.env.TEST_ENGINE)('index_add sums many updates of one row, in the oracle too', async () => {
  const count = 200_000;
  const bytes = model({
    inputs: { x: 'float32[1,8]', at: 'int64[E,1]', updates: 'float32[E,8]' },
    outputs: ['y'],
    nodes: [node('ScatterND', ['x', 'at', 'updates'], 'y', { reduction: 'add' })],
  });
  const feeds = { x: tensor('float32', [1, 8], () => 0), at: tensor('int64', [count, 1], () => 0) };
  await expectSameAsOnnxruntime(bytes, { ...feeds, updates: tensor('float32', [count, 8], () => 1) });
});
