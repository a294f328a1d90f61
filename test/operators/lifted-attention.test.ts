// Attention as exporters write it, and as ONNX's and onnxruntime's own operators have it.
import { expect, test } from 'vitest';
import { attention, byHeads, cachedAttention, columns, joined, SIZE } from '../models/attention.ts';
import { tensor } from '../models/builder.ts';
import { expectSameAsOnnxruntime, runModel } from '../models/compare.ts';
import { rendered } from '../models/rendered.ts';
import { Sketch, waves } from '../models/sketch.ts';

const mainOf = (bytes: Uint8Array) => rendered(bytes).script.split(/^gen_/m)[1];

test.each([
  [
    'one row a sequence',
    'float32[B,1,1,K]',
    [
      [2, 1, 1, 3],
      [1, 1, 1, 3],
      [2, 1, 1, 1],
    ],
  ],
  [
    'one row a query',
    'float32[Q,K]',
    [
      [3, 3],
      [1, 3],
    ],
  ],
  ['one row a head', 'float32[1,2,1,K]', [[1, 2, 1, 3]]],
  [
    'one row a head and query',
    'float32[B,2,Q,K]',
    [
      [2, 2, 3, 3],
      [1, 2, 1, 3],
    ],
  ],
])('attention with a mask of %s is one call', async (_, type, shapes) => {
  const g = new Sketch({ x: 'float32[N,T,8]', mask: type });
  const bytes = g.model(attention(g, { mask: 'mask' }));
  expect(mainOf(bytes)).toMatch(/= attention\(/);
  expect(mainOf(bytes)).not.toMatch(/permute|multiply_batches/);
  await expectSameAsOnnxruntime(
    bytes,
    shapes.map((dims) => ({ x: waves([2, 3, 8]), mask: waves(dims, 1) })),
  );
});

test('one sequence takes a batch of masks, and a mask of another length is an error', async () => {
  const g = new Sketch({ x: 'float32[N,T,8]', mask: 'float32[B,1,1,K]' });
  const bytes = g.model(attention(g, { mask: 'mask' }));
  await expectSameAsOnnxruntime(bytes, { x: waves([1, 3, 8]), mask: waves([2, 1, 1, 3]) });
  await expect(runModel(bytes, { x: waves([1, 3, 8]), mask: waves([1, 1, 1, 4]) })).rejects.toThrow(/broadcast/);
});

test('near misses of attention stay as they are', async () => {
  const forms = [(g: Sketch) => attention(g, { axis: 2 }), (g: Sketch) => attention(g, { rereads: true })];
  for (const form of forms) {
    const g = new Sketch({ x: 'float32[N,T,8]' });
    const bytes = g.model(form(g));
    expect(mainOf(bytes)).not.toContain('attention(');
    await expectSameAsOnnxruntime(bytes, { x: waves([2, 3, 8]) });
  }
});

test('a key that is not transposed is not taken for one that is', async () => {
  const g = new Sketch({ x: 'float32[N,4,8]' });
  await expectSameAsOnnxruntime(g.model(attention(g, { key: byHeads(g, 2) })), { x: waves([2, 4, 8]) });
});

test("the newer exporter's swap between two reshapes is followed", async () => {
  const g = new Sketch({ x: 'float32[N,T,8]' });
  const key = byHeads(g, 2);
  const [outer, length] = [g.op('Shape', [key], { end: 2 }), g.op('Shape', [key], { start: 2, end: 3 })];
  const flat = g.op('Reshape', [key, g.op('Concat', [[-1], length, [SIZE]], { axis: 0 })]);
  const swapped = g.op('Transpose', [flat], { perm: [0, 2, 1] });
  const bytes = g.model(
    attention(g, { key: g.op('Reshape', [swapped, g.op('Concat', [outer, [SIZE], length], { axis: 0 })]) }),
  );
  expect(mainOf(bytes)).not.toMatch(/permute|multiply_batches/);
  await expectSameAsOnnxruntime(bytes, { x: waves([2, 3, 8]) });
});

test('query, key and value from one product, and attention without heads, need no permuted copy', async () => {
  const g = new Sketch({ x: 'float32[N,T,8]' });
  const all = g.linear('x', 8, 24);
  const packed = g.op('Transpose', [g.op('Reshape', [all, g.shape(all, 2, 3, 2, SIZE)])], { perm: [2, 0, 3, 1, 4] });
  const [query, key, value] = g.many('Split', [packed], 3).map((part) => g.op('Squeeze', [part, [0]]));
  const weights = g.op('Softmax', [g.op('MatMul', [g.op('Mul', [query, 0.3]), columns(g, key)])]);
  const y = joined(g, g.op('MatMul', [weights, value]), 2);
  const plain = g.op('Softmax', [g.op('MatMul', [y, g.op('Transpose', ['x'], { perm: [0, 2, 1] })])]);
  const bytes = g.model(g.op('MatMul', [plain, 'x']));
  expect(mainOf(bytes).match(/attention\(/g)).toHaveLength(2);
  expect(mainOf(bytes)).not.toMatch(/permute|multiply_batches/);
  await expectSameAsOnnxruntime(bytes, { x: waves([2, 3, 8]) });
});

function decoder(negated = 1) {
  const past = 'float32[N,2,P,4]';
  const g = new Sketch({
    x: 'float32[N,T,8]',
    angles: 'float32[N,T,4]',
    seen: 'bool[N,1,T,K]',
    keys: past,
    values: past,
  });
  return g.model(cachedAttention(g, ['angles', 'seen', 'keys', 'values'], negated));
}

const decoderInputs = (count: number, past: number, angles = 2, width = past + count) => ({
  x: waves([2, count, 8]),
  angles: waves([angles, count, 4], 1),
  // The first query sees no key.
  seen: tensor('bool', [2, 1, count, width], (i) => i >= width && i % 4 !== 1),
  keys: waves([2, 2, past, 4], 2),
  values: waves([2, 2, past, 4], 3),
});

test('a decoder with rotary embeddings, grouped heads and a cache moves no head', async () => {
  const bytes = decoder();
  expect(mainOf(bytes).match(/\b(rotary|extend_cache|cached_attention|permute|multiply_batches)\(/g)).toEqual([
    'rotary(',
    'extend_cache(',
    'extend_cache(',
    'rotary(',
    'cached_attention(',
  ]);
  await expectSameAsOnnxruntime(bytes, [decoderInputs(3, 0), decoderInputs(1, 3), decoderInputs(2, 2, 1, 6)]);
});

test('caches that do not fit are an error', async () => {
  const inputs = decoderInputs(1, 3);
  await expect(runModel(decoder(), { ...inputs, values: waves([2, 2, 2, 4]) })).rejects.toThrow(/differ in length/);
  await expect(runModel(decoder(), { ...inputs, keys: waves([3, 2, 3, 4]) })).rejects.toThrow(
    /A cache must have 2 rows/,
  );
});

test('a rotation the other way is no rotary embedding', async () => {
  const bytes = decoder(0);
  expect(mainOf(bytes)).not.toContain('rotary(');
  await expectSameAsOnnxruntime(bytes, decoderInputs(2, 1));
});

test("ONNX's and onnxruntime's fused operators arrive at the same functions", async () => {
  const g = new Sketch({ x: 'float32[N,T,8]', seen: 'bool[T,T]', angles: 'float32[N,T,2]' });
  const turned = g.op('RotaryEmbedding', [byHeads(g, 2), g.op('Cos', ['angles']), g.op('Sin', ['angles'])]);
  const standard = joined(g, g.op('Attention', [turned, byHeads(g, 1), byHeads(g, 1), 'seen']), 2);
  const packed = g.op('com.microsoft::Attention', [standard, g.weight(8, 24), g.weight(24)], { num_heads: 2 });
  const bytes = g.model(g.op('Gelu', [g.op('RMSNormalization', [packed, g.weight(8)])]), {
    opset: { '': 23, 'com.microsoft': 1 },
  });
  expect(mainOf(bytes).match(/\b(rotary|attention|rms_norm|gelu|permute)\(/g)).toEqual([
    'rotary(',
    'attention(',
    'attention(',
    'rms_norm(',
    'gelu(',
  ]);
  const seen = tensor('bool', [3, 3], (i) => i % 3 <= i / 3);
  await expectSameAsOnnxruntime(bytes, { x: waves([2, 3, 8]), seen, angles: waves([2, 3, 2]) });
});

test('attention over a cache needs no mask', async () => {
  const g = new Sketch({ x: 'float32[N,T,8]', keys: 'float32[N,2,K,4]' });
  const weights = g.op('Softmax', [g.op('MatMul', [byHeads(g, 2), columns(g, 'keys')])]);
  const bytes = g.model(joined(g, g.op('MatMul', [weights, 'keys']), 2));
  expect(mainOf(bytes)).toContain('cached_attention(');
  await expectSameAsOnnxruntime(
    bytes,
    [3, 1].map((keys) => ({ x: waves([2, 3, 8]), keys: waves([2, 2, keys, 4]) })),
  );
});
