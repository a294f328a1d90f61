import { test } from 'vitest';
import { model, node, tensor } from '../models/builder.ts';
import { expectSameAsOnnxruntime } from '../models/compare.ts';
import { agreesWithOnnxruntime, type Case, type Draw } from '../models/random-cases.ts';

const opset = { '': 21, 'com.microsoft': 1 };
type Byte = 'uint8' | 'int8';

/** Levels must match exactly. */
function agrees(name: string, make: (draw: Draw, type: Byte) => Case, atol = 0) {
  const drawn = (draw: Draw) => ({ opset, ...make(draw, draw.pick(['uint8', 'int8'])) });
  agreesWithOnnxruntime(`com.microsoft::${name}`, drawn, { atol }, 1 / 4);
}

const agreesInFloats = (name: string, make: (draw: Draw, type: Byte) => Case) => agrees(name, make, 1e-5);

const bytes = (draw: Draw, type: Byte, dims: number[] = []) =>
  tensor(type, dims, () => draw.int(0, 255) - (type === 'int8' ? 128 : 0));
/** Weights of seven bits, since on some processors onnxruntime's sums of products of whole bytes saturate. */
const weights = (draw: Draw, type: Byte, dims: number[] = []) =>
  tensor(type, dims, () => draw.int(0, 127) - (type === 'int8' ? 64 : 0));
/** They are in no simple ratio, which would put many results halfway between two levels. */
const scales = (draw: Draw, dims: number[] = [], size = 0.01) =>
  tensor('float32', dims, () => size * Math.exp(draw.int(1, 9999) / 9001));
const scaling = (draw: Draw, type: Byte, size?: number) => [scales(draw, [], size), bytes(draw, type)];
const operand = (draw: Draw, type: Byte, dims: number[]) => [bytes(draw, type, dims), ...scaling(draw, type)];
const reals = (draw: Draw, dims: number[]) => tensor('float32', dims, () => Math.sin(draw.int(1, 9999)));

agrees('QuantizeLinear', (draw) => ({ inputs: [reals(draw, draw.dims(1, 3)), ...scaling(draw, 'uint8')] }));
agreesInFloats('DequantizeLinear', (draw, type) => ({ inputs: operand(draw, type, draw.dims(1, 3)) }));

for (const name of ['QLinearAdd', 'QLinearMul']) {
  agrees(name, (draw, type) => {
    const dims = draw.dims(1, 3);
    const other = dims.slice(draw.int(0, dims.length)).map((dim) => draw.pick([dim, 1]));
    return { inputs: [...operand(draw, type, dims), ...operand(draw, type, other), ...scaling(draw, type, 0.02)] };
  });
}

const unary = (draw: Draw, type: Byte, dims = draw.dims(1, 3)) => [
  ...operand(draw, type, dims),
  ...scaling(draw, type),
];

agrees('QLinearSigmoid', (draw, type) => ({ inputs: unary(draw, type) }));
agrees('QLinearLeakyRelu', (draw, type) => ({
  inputs: unary(draw, type),
  attributes: { alpha: draw.maybe(() => 0.3) },
}));
agrees('QLinearGlobalAveragePool', (draw, type) => ({
  inputs: unary(draw, type, draw.dims(3, 4)),
  attributes: { channels_last: draw.int(0, 1) },
}));
agrees('QLinearAveragePool', (draw, type) => ({
  inputs: unary(draw, type, draw.dims(4, 4, 2, 5)),
  attributes: {
    kernel_shape: [2, 2],
    strides: [draw.int(1, 2), 1],
    pads: [0, draw.int(0, 1), 0, 1],
    count_include_pad: draw.int(0, 1),
    channels_last: draw.int(0, 1),
  },
}));

agrees('QLinearSoftmax', (draw, type) => {
  const dims = draw.dims(1, 3, 2);
  const output = [
    tensor('float32', [], [draw.pick([1 / 256, 0.0045])]),
    tensor(type, [], [type === 'int8' ? -128 : 0]),
  ];
  const attributes = { axis: draw.signed(draw.int(0, dims.length - 1), dims.length), opset: draw.pick([11, 13]) };
  return { inputs: [...operand(draw, type, dims), ...output], attributes };
});

agrees('QLinearConcat', (draw, type) => {
  const dims = draw.dims(1, 3);
  const axis = draw.int(0, dims.length - 1);
  const parts = draw.dims(2, 3).flatMap((size) => operand(draw, type, dims.with(axis, size)));
  return { inputs: [...scaling(draw, type), ...parts], attributes: { axis } };
});

// onnxruntime crashes on this operator if only some of its scales are constants.
test.each(['uint8', 'int8'] as const)('QLinearWhere brings both sides to one scale, in %s', async (type) => {
  const scaled = { a: 0.013, b: 0.021, y: 0.017 };
  const initializers = Object.fromEntries(
    Object.entries(scaled).flatMap(([name, scale], i) => [
      [`${name}_scale`, tensor('float32', [], [scale])],
      [`${name}_zero`, tensor(type, [], [7 * i])],
    ]),
  );
  const names = ['when', 'a', 'a_scale', 'a_zero', 'b', 'b_scale', 'b_zero', 'y_scale', 'y_zero'];
  const inputs = { when: 'bool[N,3]', a: `${type}[N,3]`, b: `${type}[3]` };
  const nodes = [node('com.microsoft::QLinearWhere', names, 'y')];
  await expectSameAsOnnxruntime(model({ opset, inputs, initializers, nodes, outputs: ['y'] }), {
    when: tensor('bool', [2, 3], [1, 0, 1, 0, 1, 0]),
    a: tensor(type, [2, 3], (i) => 25 * i),
    b: tensor(type, [3], [127, 0, 50]),
  });
});

/** The scale and the zero point of weights: one for all, or one for each column. */
function columns(draw: Draw, type: Byte, width: number, outer: number[] = []) {
  const dims = draw.pick([outer, [...outer, width]]);
  return [scales(draw, dims), weights(draw, type, dims)];
}

const gemm = (isQuantized: boolean) => (draw: Draw, type: Byte) => {
  const [m, k, n] = draw.dims(3, 3);
  const [transA, transB] = draw.dims(2, 2, 1, 2).map((flag) => flag - 1);
  const inputs = [
    ...operand(draw, 'uint8', transA ? [k, m] : [m, k]),
    weights(draw, type, transB ? [n, k] : [k, n]),
    ...columns(draw, type, n),
    draw.maybe(() => tensor('int32', [n], () => draw.int(-999, 999))),
    ...(isQuantized ? scaling(draw, 'uint8', 0.05) : []),
  ];
  return { inputs, attributes: { transA, transB, alpha: draw.maybe(() => 0.7) } };
};
agrees('QGemm', gemm(true));
agreesInFloats('QGemm', gemm(false));

agreesInFloats('MatMulIntegerToFloat', (draw, type) => {
  const [dims, width] = [draw.dims(2, 3), draw.int(1, 4)];
  const [[a, scaleA, zeroA], [scaleB, zeroB]] = [operand(draw, 'uint8', dims), columns(draw, type, width)];
  const b = weights(draw, type, [dims.at(-1), width]);
  return { inputs: [a, b, scaleA, scaleB, zeroA, zeroB, draw.maybe(() => reals(draw, [width]))] };
});

agreesInFloats('DynamicQuantizeMatMul', (draw, type) => {
  const [dims, width] = [draw.dims(2, 3), draw.int(1, 4)];
  const b = [weights(draw, type, [dims.at(-1), width]), ...columns(draw, type, width)];
  return { inputs: [reals(draw, dims), ...b, draw.maybe(() => reals(draw, [width]))] };
});

agreesInFloats('DynamicQuantizeLSTM', (draw, type) => {
  const [batch, time, features, size] = draw.dims(4, 4, 1, 3);
  const direction = draw.pick(['forward', 'reverse', 'bidirectional']);
  const sides = direction === 'bidirectional' ? 2 : 1;
  // onnxruntime takes zero points for each column only if they are all the same, and 0 for signed weights.
  const scaled = () => {
    const dims = draw.pick([[sides], [sides, 4 * size]]);
    return [scales(draw, dims), tensor(type, dims, () => (type === 'int8' ? 0 : 60))];
  };
  const inputs = [
    reals(draw, [time, batch, features]),
    ...[features, size].map((inner) => weights(draw, type, [sides, inner, 4 * size])),
    draw.maybe(() => reals(draw, [sides, 8 * size])),
    undefined,
    ...[0, 1].map(() => draw.maybe(() => reals(draw, [sides, batch, size]))),
    undefined,
    ...scaled(),
    ...scaled(),
  ];
  return { inputs, attributes: { direction, hidden_size: size }, outputs: 3 };
});

agreesInFloats('QAttention', (draw, type) => {
  const [batch, heads, length, features, size] = draw.dims(5, 5, 1, 3);
  const [width, past] = [3 * heads * size, draw.int(0, 2)];
  const [[x, scaleX, zeroX], [scaleW, zeroW]] = [
    operand(draw, 'uint8', [batch, length, features]),
    columns(draw, type, width),
  ];
  const mask = draw.maybe(() => tensor('int32', [batch], () => draw.int(1, past + length)));
  const inputs = [x, weights(draw, type, [features, width]), reals(draw, [width]), scaleX, scaleW, mask, zeroX, zeroW];
  return {
    inputs: past ? [...inputs, reals(draw, [2, batch, heads, past, size])] : inputs,
    attributes: { num_heads: heads, unidirectional: draw.int(0, 1) },
    outputs: past ? 2 : 1,
  };
});

agreesInFloats('QEmbedLayerNormalization', (draw) => {
  const [dims, width] = [draw.dims(2, 2), draw.int(3, 5)];
  const ids = () => tensor('int32', dims, () => draw.int(0, 3));
  const tables = [[4, width], [4, width], [4, width], [width], [width]].map((size) => operand(draw, 'uint8', size));
  const [levels, factors, zeros] = [0, 1, 2].map((part) => tables.map((table) => table[part]));
  const mask = draw.maybe(() => tensor('int32', dims, (i) => Number(i % dims[1] < 2)));
  return { inputs: [ids(), ids(), ...levels, mask, ...factors, ...zeros], outputs: 2, sized: [2, 3, 4, 5, 6] };
});

agreesInFloats('GatherBlockQuantized', (draw) => {
  const [rows, blocks, bits] = [draw.int(1, 4), draw.int(1, 3), draw.pick([2, 4, 8])];
  const inputs = [
    bytes(draw, 'uint8', [rows, blocks * 2 * bits]),
    tensor('int64', draw.dims(1, 2), () => draw.int(-rows - 1, rows)),
    scales(draw, [rows, blocks]),
    draw.maybe(() => bytes(draw, 'uint8', [rows, Math.ceil((blocks * bits) / 8)])),
  ];
  return { inputs, attributes: { bits, block_size: 16 }, sized: [0, 2, 3] };
});

test.each([0, 1])('GatherBlockQuantized reads a table of int4 with blocks along axis %i', async (axis) => {
  const blocks = [20, 18].with(axis, 2);
  const initializers = {
    table: tensor('int4', [20, 18], (i) => ((i * 7) % 16) - 8),
    scales: tensor('float32', blocks, (i) => 0.1 + i),
    zeros: tensor('int4', blocks, (i) => (i % 5) - 2),
  };
  const nodes = [0, 1].map((gathered) =>
    node('com.microsoft::GatherBlockQuantized', ['table', 'ids', 'scales', 'zeros'], `y${gathered}`, {
      block_size: 16,
      gather_axis: gathered,
      quantize_axis: axis,
    }),
  );
  const bytes = model({ opset, inputs: { ids: 'int64[N,2]' }, initializers, nodes, outputs: ['y0', 'y1'] });
  await expectSameAsOnnxruntime(bytes, { ids: tensor('int64', [2, 2], [17, 0, -1, 3]) });
});
