// Models that onnxruntime saved at its default level, where it rearranges the channels of images.
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import type { TensorValue } from '../../src/onnx/graph.ts';
import { parseModel } from '../../src/onnx/load.ts';
import { sendWarningsTo } from '../../src/warnings.ts';
import { floats, model, node, tensor, type NodeSpec } from '../models/builder.ts';
import { expectSameAsOnnxruntime, runModel } from '../models/compare.ts';
import { outputOf } from '../models/random-cases.ts';
import { savedByOnnxruntime } from '../models/saved.ts';
import { times, vector } from '../models/values.ts';
import { agrees, bytes } from './microsoft-cases.ts';

const opset = { '': 17, 'com.microsoft': 1, 'com.microsoft.nchwc': 1, 'com.ms.internal.nhwc': 17 };

let warnings: string[];
beforeEach(() => {
  warnings = [];
  sendWarningsTo((text) => warnings.push(text));
});
afterEach(() => vi.unstubAllEnvs());

let seed = 1;
const noise = () => (seed = (seed * 48271) % 2147483647) / 2 ** 30 - 1;
const even = (dims: number[]) => tensor('float32', dims, () => noise() / 4);

/** As after training, some filters are far stronger than others. */
function trained(dims: number[]) {
  const strengths = times(dims[0], () => 6 ** noise() / 12);
  return tensor('float32', dims, (i) => noise() * strengths[Math.floor(i / (dims[1] * dims[2] * dims[3]))]);
}

function expectClose(actual: unknown, expected: TensorValue) {
  expect((actual as TensorValue).dims).toEqual(expected.dims);
  expect([...(actual as TensorValue).data]).toEqual([...expected.data].map((cell) => expect.closeTo(Number(cell), 4)));
}

const SAME = { pads: [1, 1, 1, 1] };
const twice = (attributes: Record<string, string>) => [
  node('Conv', ['x', 'w'], 'a', SAME),
  node('Resize', ['a', '', 'twice'], 'y', attributes),
];

const NETWORKS: Record<string, { channels: number; nodes: NodeSpec[]; filters: Record<string, number[]> }> = {
  'a residual block': {
    channels: 3,
    filters: { w: [32, 3, 3, 3], v: [32, 32, 3, 3] },
    nodes: [
      node('Conv', ['x', 'w'], 'a', SAME),
      node('MaxPool', 'a', 'p', { kernel_shape: [3, 3], strides: [2, 2], ceil_mode: 1 }),
      node('Conv', ['p', 'v'], 'b', SAME),
      node('Add', ['b', 'p'], 's'),
      node('Relu', 's', 'r'),
      node('GlobalMaxPool', 'r', 'y'),
    ],
  },
  'channels that fill no block, and come out last': {
    channels: 20,
    filters: { w: [21, 20, 1, 2] },
    nodes: [node('Conv', ['x', 'w'], 'a'), node('Transpose', 'a', 'y', { perm: [0, 2, 3, 1] })],
  },
  'depthwise and grouped filters': {
    channels: 32,
    filters: { w: [32, 1, 3, 3], v: [32, 16, 2, 2] },
    nodes: [
      node('Conv', ['x', 'w'], 'a', { group: 32, ...SAME }),
      node('Conv', ['a', 'v'], 'b', { group: 2, dilations: [2, 1] }),
      node('AveragePool', 'b', 'p', { kernel_shape: [2, 2], ...SAME }),
      node('Concat', ['p', 'p'], 'y', { axis: 1 }),
    ],
  },
  'a gate for each channel': {
    channels: 16,
    filters: { w: [32, 16, 3, 3], v: [32, 32, 1, 1] },
    nodes: [
      node('Conv', ['x', 'w'], 'a'),
      node('GlobalAveragePool', 'a', 'g'),
      node('Conv', ['g', 'v'], 'b'),
      node('Sigmoid', 'b', 's'),
      node('Mul', ['a', 's'], 'm'),
      node('Add', ['a', 'b'], 'n'),
      node('Add', ['m', 'n'], 'y'),
    ],
  },
  'nearest upsampling': {
    channels: 16,
    filters: { w: [16, 16, 3, 3] },
    nodes: twice({ coordinate_transformation_mode: 'asymmetric', nearest_mode: 'floor' }),
  },
  ...Object.fromEntries(
    ['asymmetric', 'half_pixel', 'align_corners'].map((name) => [
      `linear upsampling by ${name}`,
      {
        channels: 16,
        filters: { w: [16, 16, 3, 3] },
        nodes: twice({ mode: 'linear', coordinate_transformation_mode: name }),
      },
    ]),
  ),
};

// On other processors it writes no blocks.
test.runIf(process.arch === 'x64').each(Object.entries(NETWORKS))(
  '%s, as onnxruntime saves it',
  async (_, { channels, nodes, filters }) => {
    const weights = Object.entries(filters).map(([name, dims]) => [name, trained(dims)]);
    const initializers = { ...Object.fromEntries(weights), twice: vector([1, 1, 2, 3], 'float32') };
    const plain = model({
      opset: 17,
      inputs: { x: `float32[N,${channels},6,5]` },
      outputs: { y: 'float32' },
      initializers,
      nodes,
    });
    const saved = await savedByOnnxruntime(plain);
    expect(parseModel(saved, 'saved.onnx').graph.nodes.map(({ domain }) => domain)).toContain('com.microsoft.nchwc');
    await expectSameAsOnnxruntime(saved, { x: even([2, channels, 6, 5]) });
    expect(warnings).toEqual([]);
  },
);

/** One convolution as a processor with this block would save it, and the same as ONNX has it. */
function convolutions(filters: TensorValue, block: number) {
  const [count, channels, height, width] = filters.dims;
  const [padded, inner, taps] = [Math.ceil(count / block) * block, channels < block ? 1 : block, height * width];
  const cells = times(padded / block, (filterBlock) =>
    times(channels / inner, (channelBlock) =>
      times(taps, (tap) =>
        times(inner, (i) =>
          times(
            block,
            (o) => filters.data[((filterBlock * block + o) * channels + channelBlock * inner + i) * taps + tap] ?? 0,
          ),
        ),
      ),
    ),
  ).flat(4);
  const frame = { opset, inputs: { x: `float32[1,${channels},4,4]` }, outputs: ['y'] };
  const nodes = [
    ...(inner > 1 ? [node('com.microsoft.nchwc::ReorderInput', 'x', 'blocks')] : []),
    node('com.microsoft.nchwc::Conv', [inner > 1 ? 'blocks' : 'x', 'w'], 'c'),
    node('com.microsoft.nchwc::ReorderOutput', 'c', 'y', { channels: count }),
  ];
  return {
    saved: model({ ...frame, nodes, initializers: { w: tensor('float32', [padded, channels, height, width], cells) } }),
    plain: model({ ...frame, nodes: [node('Conv', ['x', 'w'], 'y')], initializers: { w: filters } }),
    inputs: { x: even([1, channels, 4, 4]) },
  };
}

async function expectReadWith(block: number, filters: TensorValue) {
  const { saved, plain, inputs } = convolutions(filters, block);
  expectClose((await runModel(saved, inputs)).y, (await runModel(plain, inputs)).y as TensorValue);
}

test.each([
  [8, 'the number of filters', even([24, 16, 2, 2])],
  [8, 'an input of 8 channels in blocks', even([16, 8, 2, 2])],
  [16, 'an input of 8 channels that is not in blocks', even([16, 8, 2, 2])],
  [8, 'the zeros that fill a block', even([13, 16, 2, 2])],
  [16, 'the zeros that fill a block', even([13, 16, 2, 2])],
  [8, 'trained weights', trained([32, 16, 3, 3])],
  [16, 'trained weights', trained([32, 16, 3, 3])],
])('blocks of %i are told by %s', async (block, _, filters) => {
  await expectReadWith(block, filters);
  expect(warnings).toEqual([]);
});

test('where nothing tells the block, it is 8 with a warning', async () => {
  await expectReadWith(8, even([32, 16, 3, 3]));
  expect(warnings).toEqual([expect.stringContaining('Set ONNX2SYSDS_CHANNEL_BLOCK')]);
});

test.each([8, 16])('the user may state blocks of %i', async (block) => {
  vi.stubEnv('ONNX2SYSDS_CHANNEL_BLOCK', String(block));
  await expectReadWith(block, even([32, 16, 3, 3]));
  expect(warnings).toEqual([]);
});

test('another block is refused', async () => {
  vi.stubEnv('ONNX2SYSDS_CHANNEL_BLOCK', '12');
  await expect(expectReadWith(8, even([16, 16, 1, 1]))).rejects.toThrow('must be 8 or 16, not "12"');
});

test.runIf(process.arch === 'x64')('verify finds the block that nothing in the file tells', async () => {
  const { plain, inputs } = convolutions(even([32, 16, 3, 3]), 8);
  await expectSameAsOnnxruntime(await savedByOnnxruntime(plain), inputs);
  expect(warnings[0]).toContain('the file does not show their size');
});

agrees('NhwcMaxPool', (draw) => ({
  inputs: [bytes(draw, draw.dims(4, 4, 3, 5))],
  attributes: {
    kernel_shape: draw.dims(2, 2, 2, 3),
    strides: draw.dims(2, 2, 1, 2),
    pads: times(4, () => draw.int(0, 1)),
    ceil_mode: draw.int(0, 1),
  },
}));

agrees(
  'QLinearConv',
  (draw) => {
    const [groups, depth, each] = draw.dims(3, 3, 1, 2);
    const [size, channels_last, filters] = [draw.dims(1, 2, 3, 4), draw.int(0, 1), groups * each];
    const scale = (dims: number[], about: number) =>
      tensor('float32', dims, () => about * Math.exp(draw.int(1, 9999) / 9001));
    const x = bytes(draw, channels_last ? [2, ...size, groups * depth] : [2, groups * depth, ...size]);
    const weights = tensor('int8', [filters, depth, ...size.map(() => 2)], () => draw.int(-63, 63));
    const bias = tensor('int32', [filters], () => draw.int(-999, 999));
    return {
      inputs: [
        x,
        scale([], 0.01),
        bytes(draw, []),
        weights,
        scale(draw.pick([[], [filters]]), 0.01),
        tensor('int8', [], [0]),
        scale([], 0.03),
        bytes(draw, []),
        bias,
      ],
      attributes: { channels_last, group: groups, pads: times(2 * size.length, () => draw.int(0, 1)) },
    };
  },
  { atol: 0 },
);

// onnxruntime runs these only on ARM, so they are compared with ONNX's own operators on the transposed image.
test.each([
  ['com.ms.internal.nhwc::MaxPool', 'MaxPool', { kernel_shape: [2, 3] }],
  ['com.ms.internal.nhwc::AveragePool', 'AveragePool', { kernel_shape: [2, 3], ...SAME }],
  ['com.ms.internal.nhwc::GlobalAveragePool', 'GlobalAveragePool', {}],
  [
    'com.microsoft::NhwcFusedConv',
    'com.microsoft::FusedConv',
    { ...SAME, activation: 'Clip', activation_params: floats([-0.1, 0.2]) },
  ],
])('%s is %s with the channels last', async (operator, plain, attributes) => {
  const last = (x: TensorValue) => outputOf({ operator: 'Transpose', inputs: [x], attributes: { perm: [0, 2, 3, 1] } });
  const [x, addend] = times(2, () => even([2, 3, 4, 5]));
  const weights = plain.endsWith('Conv') ? [even([3, 3, 3, 3]), even([3])] : [];
  const inputs = (image: TensorValue, other: TensorValue) =>
    weights.length > 0 ? [image, ...weights, other] : [image];
  const expected = await last(await outputOf({ operator: plain, opset, inputs: inputs(x, addend), attributes }));
  expectClose(
    await outputOf({ operator, opset, inputs: inputs(await last(x), await last(addend)), attributes }),
    expected,
  );
});
