import { expect, test } from 'vitest';
import { float, ints, tensor } from '../models/builder.ts';
import { agrees, bytes, opset, reals } from './microsoft-cases.ts';
import { outputOf, type Draw } from '../models/random-cases.ts';
import { times, vector } from '../models/values.ts';

const scalar = (value: number, type: 'int32' | 'int64' | 'float32') => tensor(type, [], [value]);

agrees('SampleOp', (draw) => ({ inputs: [draw.tensor(draw.dims(0, 2))] }), undefined, 0.05);

agrees('ExpandDims', (draw) => {
  const dims = draw.dims(0, 3);
  return { inputs: [draw.data(dims), scalar(draw.signed(draw.int(0, dims.length), dims.length + 1), 'int32')] };
});

agrees('GatherND', (draw) => {
  const dims = draw.dims(1, 3);
  const depth = draw.int(1, dims.length);
  const indices = tensor(draw.pick(['int32', 'int64']), [...draw.dims(1, 2), depth], (i) =>
    draw.int(0, dims[i % depth] - 1),
  );
  return { inputs: [draw.data(dims), indices] };
});

agrees('Pad', (draw) => {
  const dims = draw.dims(1, 3, 3, 4);
  const pads = tensor('int64', draw.pick([[2 * dims.length], [1, 2 * dims.length]]), () => draw.int(0, 2));
  const attributes = { mode: draw.pick(['constant', 'edge', 'reflect']) };
  return { inputs: [draw.tensor(dims), pads, draw.maybe(() => draw.tensor([1]))], attributes };
});

agrees('Range', (draw) => {
  const type = draw.pick(['int32', 'int64', 'float32']);
  const step = draw.maybe(() => scalar(draw.pick([-2, 1, 3]), type));
  return { inputs: [scalar(draw.int(-5, 5), type), scalar(draw.int(-5, 9), type), ...(step ? [step] : [])] };
});

agrees('Trilu', (draw) => ({
  inputs: [
    draw.data(draw.dims(2, 4), draw.pick(['float32', 'int64'])),
    draw.maybe(() => scalar(draw.int(-2, 2), 'int64')),
  ],
  attributes: { upper: draw.maybe(() => draw.int(0, 1)) },
}));

agrees('Unique', (draw) => ({ inputs: [draw.tensor([draw.int(1, 12)])], outputs: 3 }));

agrees('UnfoldTensor', (draw) => {
  const dims = draw.dims(1, 3, 2, 6);
  const axis = draw.int(0, dims.length - 1);
  const attributes = { dim: draw.signed(axis, dims.length), size: draw.int(1, dims[axis]), step: draw.int(1, 3) };
  return { inputs: [draw.data(dims, draw.pick(['float32', 'int64']))], attributes };
});

agrees('GridSample', (draw) => {
  const dims = draw.dims(4, 4, 2, 3);
  return {
    inputs: [draw.tensor(dims), reals(draw, [dims[0], ...draw.dims(2, 2), 2], 1.3)],
    attributes: {
      mode: draw.pick(['bilinear', 'nearest', 'bicubic']),
      padding_mode: draw.pick(['zeros', 'border', 'reflection']),
      align_corners: draw.int(0, 1),
    },
  };
});

agrees('ConvTransposeWithDynamicPads', (draw) => {
  const [channels, filters] = draw.dims(2, 2, 1, 3);
  const pads = vector(
    times(4, () => draw.int(0, 1)),
    'int64',
  );
  const x = draw.tensor([draw.int(1, 2), channels, ...draw.dims(2, 2, 2, 3)]);
  return {
    inputs: [
      x,
      draw.tensor([channels, filters, ...draw.dims(2, 2, 2, 3)]),
      pads,
      ...(draw.int(0, 1) ? [draw.tensor([filters])] : []),
    ],
    attributes: { strides: draw.dims(2, 2, 1, 2), dilations: draw.dims(2, 2, 1, 2) },
  };
});

agrees(
  'CropAndResize',
  (draw) => {
    const [dims, regions] = [draw.dims(4, 4, 1, 5), draw.int(0, 3)];
    return {
      inputs: [
        draw.tensor(dims),
        tensor('float32', [regions, 4], () => draw.int(-2, 12) / 10),
        tensor('int32', [regions], () => draw.int(0, dims[0] - 1)),
        vector(draw.dims(2, 2), 'int32'),
      ],
      attributes: { mode: draw.pick(['bilinear', 'nearest']), extrapolation_value: draw.maybe(() => float(-7)) },
    };
  },
  undefined,
  1 / 2,
);

agrees('CDist', (draw) => {
  const [width, type] = [draw.int(1, 4), draw.pick(['float32', 'float64'])];
  const inputs = times(2, () => draw.tensor([draw.int(1, 4), width], type));
  return { inputs, attributes: { metric: draw.pick(['euclidean', 'sqeuclidean']) } };
});

/** One large cell in each row and column keeps a matrix far from singular, and makes the pivots matter. */
function invertible(draw: Draw, batch: number[], n: number) {
  const large = draw.shuffled(n);
  const cell = (i: number) => draw.int(-2, 2) / 4 + (large[Math.floor(i / n) % n] === i % n ? draw.pick([-4, 4]) : 0);
  return tensor(draw.pick(['float32', 'float64']), [...batch, n, n], cell);
}

agrees('Inverse', (draw) => ({ inputs: [invertible(draw, draw.dims(0, 2, 1, 3), draw.int(1, 5))] }));

test('a matrix without an inverse gives NaN, and leaves the others of its batch alone', async () => {
  const inputs = [tensor('float32', [3, 2, 2], [1, 2, 2, 4, 0, 2, 4, 0, NaN, 0, 0, 1])];
  const { data } = await outputOf({ operator: 'com.microsoft::Inverse', opset, inputs });
  expect([...data].map((cell) => Number(cell) + 0)).toEqual([NaN, NaN, NaN, NaN, 0, 0.25, 0.5, 0, NaN, NaN, NaN, NaN]);
});

agrees('TransposeMatMul', (draw) => {
  const n = draw.int(1, 3);
  const attributes = { transA: draw.int(0, 1), transB: draw.int(0, 1), alpha: 0.5 };
  return { inputs: times(2, () => draw.tensor([2, n, n])), attributes };
});

agrees('MatMulInteger16', (draw) => {
  const [m, k, n] = draw.dims(3, 3, 1, 6);
  const shorts = (dims: number[]) => tensor('int16', dims, () => draw.pick([-32768, 32767, draw.int(-99, 99)]));
  return { inputs: [shorts([m, k]), shorts([k, n])] };
});

agrees('MatMulBnb4', (draw) => {
  const [K, N, block_size] = [draw.int(1, 40), draw.int(1, 5), draw.pick([16, 32])];
  const a = draw.tensor([...draw.dims(1, 2), K]);
  return {
    inputs: [a, bytes(draw, [Math.ceil((K * N) / 2)]), reals(draw, [Math.ceil((K * N) / block_size)])],
    attributes: { K, N, block_size, quant_type: draw.int(0, 1) },
  };
});

test('MatMulBnb4 without transB multiplies by the weights as they are stored', async () => {
  // In FP4, the codes 3, 5, 7 and 11 stand for 1, 1/2, 1/4 and -1.
  const inputs = [tensor('float32', [1, 2], [1, 10]), vector([0x35, 0x7b], 'uint8'), vector([4], 'float32')];
  const attributes = { K: 2, N: 2, block_size: 16, quant_type: 0, transB: 0 };
  const { data } = await outputOf({ operator: 'com.microsoft::MatMulBnb4', opset, inputs, attributes });
  expect([...data]).toEqual([4 + 10, 2 - 40]);
});

// onnxruntime has this kernel only with AVX-512, so the product is worked out here.
test.each([
  [0, 32],
  [1, 32],
  [2, 64],
])('MatMulFpQ4 reads blocks of type %i', async (kind, block) => {
  const [depth, width] = [block + 3, 2];
  const level = (k: number, n: number) => (k * 7 + n * 3 + (k >> 4)) % 16;
  const [scale, zero] = [(b: number, n: number) => (b - 2.5) * (n + 1), (b: number) => (kind === 1 ? 3 + b : 8)];
  const packed = times(width, (n) =>
    times(2, (b) => [
      ...new Uint8Array(Float32Array.of(scale(b, n)).buffer),
      ...(kind === 1 ? [zero(b)] : []),
      ...times(block / 2, (i) => b * block + i + 16 * (i >> 4)).map((k) => level(k, n) + 16 * level(k + 16, n)),
    ]),
  ).flat(2);
  const inputs = [tensor('float32', [1, depth], (k) => k), vector(packed, 'uint8'), vector([depth, width], 'int64')];
  const { data } = await outputOf({
    operator: 'com.microsoft::MatMulFpQ4',
    opset,
    inputs,
    attributes: { blk_quant_type: kind },
  });
  const term = (k: number, n: number) =>
    k * (level(k, n) - zero(Math.floor(k / block))) * scale(Math.floor(k / block), n);
  expect([...data]).toEqual(times(width, (n) => times(depth, (k) => term(k, n)).reduce((a, b) => a + b)));
});

const LETTERS = ['a', 'Z', '0', ' ', '"', '\\', '\n', 'é', 'Ж', '東', '😀'];
const HASHED = {
  int32: [0, 1, -1, 2 ** 31 - 1, -(2 ** 31), 123456789],
  uint32: [0, 7, 2 ** 31, 2 ** 32 - 1],
  int64: [0, -1, 2 ** 32, -(2 ** 40) - 5, 2 ** 53 - 1],
  uint64: [0, 9, 2 ** 52 + 3],
  float32: [0, 1, -0.1, 3e38, 1e-40, Infinity, NaN],
  float64: [0, 1, -0.1, 1.7e308, 5e-324, 2 ** -1022, -Infinity, NaN],
};

agrees(
  'MurmurHash3',
  (draw) => {
    const dims = draw.dims(1, 2, 1, 3);
    const type = draw.pick(Object.keys(HASHED) as (keyof typeof HASHED)[]);
    const x = draw.int(0, 1)
      ? tensor('string', dims, () => times(draw.int(0, 9), () => draw.pick(LETTERS)).join(''))
      : tensor(type, dims, () => draw.pick(HASHED[type]));
    return { inputs: [x], attributes: { seed: draw.pick([0, 42, -1, 2 ** 32 - 2]), positive: draw.int(0, 1) } };
  },
  { rtol: 0, atol: 0 },
  1,
);

agrees('NGramRepeatBlock', (draw) => {
  const batch = draw.int(1, 3);
  const ids = tensor('int64', [batch, draw.int(1, 9)], () => draw.int(0, 2));
  return { inputs: [ids, draw.tensor([batch, 4])], attributes: { ngram_size: draw.int(1, 3) } };
});

agrees('WordConvEmbedding', (draw) => {
  const [words, filters, width, features] = draw.dims(4, 4, 1, 3);
  const lengths = times(words, () => draw.int(1, 5));
  const letters = tensor('int32', [words, 5], (i) => (i % 5 < lengths[Math.floor(i / 5)] ? draw.int(1, 3) : 0));
  return {
    inputs: [letters, draw.tensor([filters, 1, width, features]), draw.tensor([filters]), draw.tensor([4, features])],
  };
});

test.each([
  [
    'CDist',
    { metric: 'cosine' },
    [
      [2, 2],
      [2, 2],
    ],
    'use sqeuclidean or euclidean',
  ],
  [
    'CDist',
    {},
    [
      [2, 2],
      [2, 3],
    ],
    'differ in length',
  ],
  ['Inverse', {}, [[2, 3]], 'input 1'],
  ['UnfoldTensor', { size: 4 }, [[3]], 'shorter than one window'],
  ['Trilu', { pads: ints([1]) }, [[2, 2]], '"pads" is not supported'],
])('%s with %o refuses the shapes %j', async (name, attributes, shapes, message) => {
  const inputs = shapes.map((dims) => tensor('float32', dims, () => 1));
  await expect(outputOf({ operator: `com.microsoft::${name}`, opset, inputs, attributes }, 'symbolic')).rejects.toThrow(
    message,
  );
});
