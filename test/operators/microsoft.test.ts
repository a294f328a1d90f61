import { expect, test } from 'vitest';
import { compareValues } from '../../src/verify/compare.ts';
import { float, floats, model, node, tensor } from '../models/builder.ts';
import { expectSameAsOnnxruntime, runModel } from '../models/compare.ts';
import { agreesWithOnnxruntime, modelOf, outputOf, type Case, type Draw } from '../models/random-cases.ts';
import { ones } from '../models/values.ts';

const opset = { '': 21, 'com.microsoft': 1 };

function agrees(name: string, make: (draw: Draw) => Case, atol = 1e-5) {
  agreesWithOnnxruntime(`com.microsoft::${name}`, (draw) => ({ opset, ...make(draw) }), { atol });
}

agrees('FusedConv', (draw) => {
  const [batch, group, depth, each, kernel] = draw.dims(5, 5, 1, 2);
  const [activation, params] = draw.pick([
    ['Relu'],
    ['Tanh'],
    ['Sigmoid'],
    ['LeakyRelu', [0.2]],
    ['Clip', [-1, 0.5]],
    ['HardSigmoid', [0.3, 0.4]],
  ]);
  const inputs = [
    draw.tensor([batch, group * depth, 3, 4]),
    draw.tensor([group * each, depth, kernel, 3]),
    draw.maybe(() => draw.tensor([group * each])),
    draw.maybe(() => draw.tensor([batch, group * each, 4 - kernel, 4])),
  ];
  return { inputs, attributes: { group, pads: [0, 1, 0, 1], activation, activation_params: params && floats(params) } };
});

agrees('FusedGemm', (draw) => {
  const [[m, k, n], transA, transB] = [draw.dims(3, 3), draw.int(0, 1), draw.int(0, 1)];
  const [alpha, beta, gamma] = [{ activation_alpha: 0.3 }, { activation_beta: 0.6 }, { activation_gamma: 1.5 }];
  const [activation, params] = draw.pick(
    Object.entries({
      Relu: {},
      Tanh: {},
      Softplus: {},
      Softsign: {},
      Elu: alpha,
      LeakyRelu: alpha,
      ThresholdedRelu: alpha,
      HardSigmoid: { ...alpha, ...beta },
      ScaledTanh: { ...alpha, ...beta },
      ParametricSoftplus: { ...alpha, ...beta },
      Selu: { ...alpha, ...gamma },
    }),
  );
  const inputs = [transA ? [k, m] : [m, k], transB ? [n, k] : [k, n], [n]].map((dims) => draw.tensor(dims));
  return { inputs, attributes: { transA, transB, alpha: 0.5, beta: 1.5, activation, ...params } };
});

agrees('FusedMatMul', (draw) => {
  const [batch, [m, k, n]] = [draw.dims(0, 2, 1, 3), draw.dims(3, 3, 1, 3)];
  const attributes = { alpha: 0.5 };
  const inputs = Object.entries({ A: [m, k], B: [k, n] }).map(([side, dims]) => {
    const [trans, transBatch] = [draw.int(0, 1), batch.length > 0 ? draw.int(0, 1) : 0];
    Object.assign(attributes, { [`trans${side}`]: trans, [`transBatch${side}`]: transBatch });
    const [rows, cols] = trans ? dims.toReversed() : dims;
    return draw.tensor(transBatch ? [rows, ...batch, cols] : [...batch, rows, cols]);
  });
  return { inputs, attributes };
});

agrees('Gelu', (draw) => {
  const dims = draw.dims(1, 3);
  const [x, bias] = [draw.tensor(dims), draw.tensor(dims.slice(-1))];
  const [name, inputs, attributes] = draw.pick([
    ['Gelu', [x]],
    ['BiasGelu', [x, bias]],
    ['FastGelu', [x]],
    ['FastGelu', [x, bias]],
    ['QuickGelu', [x]],
    ['QuickGelu', [x], { alpha: 0.5 }],
  ]);
  return { operator: `com.microsoft::${name}`, inputs, attributes };
});

agrees('MatMulNBits', (draw) => {
  const [K, N, bits, size] = [draw.int(1, 50), draw.int(1, 3), draw.pick([2, 4, 8]), draw.pick([16, 32])];
  const blocks = Math.ceil(K / size);
  const bytes = (dims: number[]) => tensor('uint8', dims, () => draw.int(0, 255));
  const zeros = draw.maybe(() =>
    bits === 4 && draw.int(0, 1) ? draw.tensor([N, blocks]) : bytes([N, Math.ceil((blocks * bits) / 8)]),
  );
  const inputs = [
    draw.tensor([...draw.dims(1, 2, 1, 2), K]),
    bytes([N, blocks, (size * bits) / 8]),
    tensor('float32', draw.pick([[N, blocks], [N * blocks]]), () => draw.int(1, 8) / 64),
    zeros,
    // Beside group indices onnxruntime can overlook packed zero points.
    bits === 4 && zeros?.type !== 'uint8'
      ? draw.maybe(() => tensor('int32', [K], () => draw.int(0, blocks - 1)))
      : undefined,
    draw.maybe(() => draw.tensor([N])),
  ];
  return { inputs, attributes: { K, N, bits, block_size: size }, sized: [5] };
});

agrees(
  'SkipLayerNormalization',
  (draw) => {
    const dims = draw.dims(3, 3);
    const row = () => draw.tensor(dims.slice(-1));
    const inputs = [
      draw.tensor(dims),
      draw.tensor(draw.pick([dims, dims.with(0, 1), dims.slice(1)])),
      row(),
      draw.maybe(row),
    ];
    const operator = draw.maybe(() => ({ operator: 'com.microsoft::SkipSimplifiedLayerNormalization' }));
    return {
      inputs: operator ? inputs : [...inputs, draw.maybe(row)],
      attributes: { epsilon: 0.01 },
      outputs: 4,
      ...operator,
    };
  },
  1e-4,
);

agrees(
  'EmbedLayerNormalization',
  (draw) => {
    const [batch, length, width] = draw.dims(3, 3);
    const ids = (count: number, rows = batch) => tensor('int32', [rows, length], () => draw.int(0, count - 1));
    const segments = draw.maybe(() => ids(2));
    const inputs = [
      ids(5),
      segments,
      draw.tensor([5, width]),
      draw.tensor([6, width]),
      segments && draw.tensor([2, width]),
      draw.tensor([width]),
      draw.tensor([width]),
      draw.maybe(() => ids(2)),
      draw.maybe(() => ids(6, draw.pick([1, batch]))),
    ];
    return { inputs, attributes: { epsilon: 0.01 }, outputs: 3, sized: [2, 3, 4, 5, 6] };
  },
  1e-4,
);

/** What Attention and MultiHeadAttention share. Every query sees the first key or the one at which it starts. */
function attending(draw: Draw, batch: number, heads: number, queries: number, keys: number) {
  const unidirectional = draw.int(0, 1);
  const flags = (dims: number[]) => tensor('int32', dims, (i) => (i % keys === 0 ? 1 : draw.int(0, 1)));
  const masks = [
    () => flags([batch, keys]),
    () => flags([batch, queries, keys]),
    () => tensor('int32', [batch], () => draw.int(1, keys)),
  ];
  return {
    mask: draw.maybe(draw.pick(masks)),
    bias: draw.maybe(() => draw.tensor([draw.pick([1, batch]), draw.pick([1, heads]), queries, keys])),
    attributes: {
      num_heads: heads,
      unidirectional,
      scale: draw.maybe(() => 0.3),
      mask_filter_value: draw.maybe(() => float(-2)),
    },
  };
}

agrees(
  'Attention',
  (draw) => {
    const [batch, heads, length, features, size] = draw.dims(5, 5, 1, 3);
    const past = draw.int(0, 2);
    const sizes = [size, size, past ? size : draw.int(1, 3)].map((each) => each * heads);
    const width = sizes[0] + sizes[1] + sizes[2];
    const { mask, bias, attributes } = attending(draw, batch, heads, length, past + length);
    const bounds = () => tensor('int32', [2 * batch], (i) => (i < batch ? past + length : draw.int(0, past)));
    const inputs = [
      draw.tensor([batch, length, features]),
      draw.tensor([features, width]),
      draw.tensor([width]),
      mask ?? draw.maybe(bounds),
      past ? draw.tensor([2, batch, heads, past, size]) : undefined,
      past ? undefined : bias,
    ];
    const uneven = sizes[2] === sizes[0] ? undefined : sizes;
    return { inputs, attributes: { ...attributes, qkv_hidden_sizes: uneven }, outputs: past ? 2 : 1 };
  },
  1e-4,
);

agrees(
  'MultiHeadAttention',
  (draw) => {
    const [batch, heads, queries, size] = draw.dims(4, 4, 1, 3);
    const past = draw.int(0, 2);
    const keys = past ? queries : draw.int(1, 3);
    const { mask, bias, attributes } = attending(draw, batch, heads, queries, past + keys);
    const keyDims = !past && draw.int(0, 1) ? [batch, heads, keys, size] : [batch, keys, heads * size];
    const inputs = [
      ...[[batch, queries, heads * size], keyDims, keyDims].map((dims) => draw.tensor(dims)),
      draw.maybe(() => draw.tensor([3 * heads * size])),
      mask,
      bias,
      ...(past ? [0, 1].map(() => draw.tensor([batch, heads, past, size])) : []),
    ];
    return { inputs, attributes, outputs: past ? 3 : 1 };
  },
  1e-4,
);

agrees(
  'GroupQueryAttention',
  (draw) => {
    const [shared, each, queries] = draw.dims(3, 3, 1, 3);
    const [past, spare, size] = [draw.int(0, 3), draw.pick([0, 0, 3]), 16];
    // onnxruntime continues a sequence by several tokens only for one sample.
    const batch = past > 0 && queries > 1 ? 1 : draw.int(1, 3);
    const [heads, total] = [shared * each, past + queries];
    const widths = draw.pick([[heads, shared, shared], [heads + 2 * shared]]);
    const parts = [0, 1, 2].map((i) => widths[i] && draw.tensor([batch, queries, widths[i] * size]));
    const stored = past > 0 || draw.int(0, 1) ? past + spare : undefined;
    const [isRotary, pairs] = [draw.int(0, 1), 8];
    const inputs = [
      ...parts,
      ...[0, 1].map(() => (stored === undefined ? undefined : draw.tensor([batch, shared, stored, size]))),
      tensor('int32', [batch], (i) => (i === 0 ? total - 1 : draw.int(0, total - 1))),
      tensor('int32', [], [total]),
      ...[0, 1].map(() => (isRotary ? draw.tensor([12, pairs]) : undefined)),
      isRotary ? draw.maybe(() => tensor('int64', [batch, queries], () => draw.int(0, 11))) : undefined,
      draw.maybe(() => draw.tensor([draw.pick([1, batch]), draw.pick([1, heads]), queries, total])),
      draw.maybe(() => draw.tensor([heads])),
    ];
    const causal = draw.pick([undefined, undefined, 0]);
    const attributes = {
      num_heads: heads,
      kv_num_heads: shared,
      do_rotary: isRotary,
      rotary_interleaved: draw.int(0, 1),
      scale: draw.maybe(() => 0.3),
      softcap: draw.maybe(() => 1.5),
      smooth_softmax: draw.maybe(() => 1),
      causal,
      local_window_size: causal === 0 ? undefined : draw.maybe(() => draw.int(1, 3)),
    };
    return { inputs, attributes, outputs: 3 };
  },
  1e-4,
);

// onnxruntime takes do_rotary only on a GPU, so the same layer in three operators stands in.
test.each([0, 2])(
  'Attention turns queries and keys by their positions, with rotary_embedding_dim %i',
  async (turned) => {
    const cells = (dims: number[], seed: number) => tensor('float32', dims, (i) => Math.sin(seed + i * i));
    const pairs = (turned || 4) / 2;
    const table = (f) =>
      tensor('float32', [5, pairs], (i) => f(Math.floor(i / pairs) / 10000 ** ((i % pairs) / pairs)));
    const initializers = {
      w: cells([5, 24], 1),
      b: cells([24], 2),
      cos: table(Math.cos),
      sin: table(Math.sin),
      start: tensor('int64', [1], [2]),
      zero: tensor('int64', [], [0]),
      one: tensor('int64', [], [1]),
    };
    const layer = { num_heads: 2, unidirectional: 1 };
    const turning = { num_heads: 2, rotary_embedding_dim: turned };
    const spec = { opset, inputs: { x: 'float32[N,S,5]', past: 'float32[2,N,2,P,4]' }, initializers, outputs: ['y'] };
    const whole = [
      node('com.microsoft::Attention', ['x', 'w', 'b', '', 'past'], 'y', { ...layer, ...turning, do_rotary: 1 }),
    ];
    const apart = [
      node('MatMul', ['x', 'w'], 'product'),
      node('Add', ['product', 'b'], 'sum'),
      node('Split', 'sum', ['q0', 'k0', 'v'], { axis: 2, num_outputs: 3 }),
      ...['q', 'k'].map((part) =>
        node('com.microsoft::RotaryEmbedding', [`${part}0`, 'start', 'cos', 'sin'], part, turning),
      ),
      ...['zero', 'one'].map((part) => node('Gather', ['past', part], `past_${part}`)),
      node(
        'com.microsoft::MultiHeadAttention',
        ['q', 'k', 'v', '', '', '', 'past_zero', 'past_one'],
        ['y', 'keys', 'values'],
        layer,
      ),
    ];
    const feeds = { x: cells([2, 3, 5], 3), past: cells([2, 2, 2, 2, 4], 4) };
    await expectSameAsOnnxruntime(model({ ...spec, nodes: apart }), feeds);
    const [actual, expected] = [
      await runModel(model({ ...spec, nodes: whole }), feeds),
      await runModel(model({ ...spec, nodes: apart }), feeds),
    ];
    expect(compareValues(actual.y, expected.y, { rtol: 1e-5, atol: 1e-6 }).difference).toBeUndefined();
  },
);

agrees('RotaryEmbedding', (draw) => {
  const [batch, heads, length, half] = draw.dims(4, 4, 1, 3);
  const pairs = draw.maybe(() => draw.int(1, half));
  const positions = tensor('int64', draw.pick([[batch, length], [1]]), () => draw.int(0, 2));
  const x = draw.tensor(
    draw.pick([
      [batch, heads, length, 2 * half],
      [batch, length, heads * 2 * half],
    ]),
  );
  const attributes = {
    interleaved: draw.int(0, 1),
    ...(pairs && { num_heads: heads, rotary_embedding_dim: 2 * pairs }),
  };
  return { inputs: [x, positions, draw.tensor([5, pairs ?? half]), draw.tensor([5, pairs ?? half])], attributes };
});

test('weights whose bits are all 0 lie at the lowest level', async () => {
  const inputs = [
    tensor('float32', [1, 2], [1, 2]),
    tensor('uint8', [1, 1, 8], () => 0),
    tensor('float32', [1], [0.5]),
  ];
  const spec = { operator: 'com.microsoft::MatMulNBits', opset, inputs, attributes: { K: 2, N: 1, block_size: 16 } };
  expect(await outputOf(spec, 'symbolic')).toEqual(tensor('float32', [1, 1], [3 * -8 * 0.5]));
});

// onnxruntime takes packed inputs only on a GPU.
test('MultiHeadAttention gives the same for packed and separate inputs', async () => {
  const cell = (part: number, i: number) => Math.sin(part * 100 + i);
  const separate = [0, 1, 2].map((part) => tensor('float32', [1, 3, 4], (i) => cell(part, i)));
  const packed = (first: number, parts: number) =>
    tensor('float32', [1, 3, 2, parts, 2], (i) =>
      cell(first + (Math.floor(i / 2) % parts), 2 * Math.floor(i / 2 / parts) + (i % 2)),
    );
  const run = (inputs) =>
    outputOf({ operator: 'com.microsoft::MultiHeadAttention', opset, inputs, attributes: { num_heads: 2 } });
  const expected = await run(separate);
  expect(await run([packed(0, 3)])).toEqual(expected);
  expect(await run([separate[0], packed(1, 2)])).toEqual(expected);
});

const projection = [ones([1, 1, 1]), ones([1, 3]), ones([3])];
const oneHead = { num_heads: 1, kv_num_heads: 1 };
const grouped = (last: number, total: number) => [
  ...[3, 3, 3, 4, 4].map((rank) => ones([1, 1, 1, 1].slice(0, rank))),
  tensor('int32', [1], [last]),
  tensor('int32', [], [total]),
];

test.each([
  ['Gelu', [ones([1])], { approximate: 1 }, 'the attribute "approximate" is not supported'],
  ['Gelu', [ones([1]), ones([1])], {}, 'input 2 is not supported'],
  ['FusedGemm', [ones([1, 1]), ones([1, 1])], { activation: 'Wave' }, 'the activation "Wave" is unknown'],
  [
    'Attention',
    projection,
    { num_heads: 1, past_present_share_buffer: 1 },
    'past_present_share_buffer is supported only as 0',
  ],
  ['GroupQueryAttention', grouped(3, 3), oneHead, 'seqlens_k must be from 0 to total_sequence_length - 1'],
  ['GroupQueryAttention', grouped(2, 3), oneHead, 'more past keys than the cache holds'],
  ['GroupQueryAttention', grouped(1, 2), { ...oneHead, k_quant_type: 'PER_TENSOR' }, 'supported only as NONE'],
  ['Attention', [...projection, tensor('int32', [5], () => 1)], { num_heads: 1 }, 'one or two entries for each sample'],
])('%s refuses what it would otherwise get wrong (%#)', async (name, inputs, attributes, message) => {
  const spec = { operator: `com.microsoft::${name}`, opset, inputs, attributes };
  await expect(runModel(...modelOf(spec, () => 'fixed'))).rejects.toThrow(message);
});
