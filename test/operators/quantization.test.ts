import { expect, test } from 'vitest';
import { elementTypes, type ElementType } from '../../src/onnx/element-types.ts';
import { model, node, tensor } from '../models/builder.ts';
import { expectSameAsOnnxruntime } from '../models/compare.ts';
import { agreesWithOnnxruntime, outputOf, type Draw } from '../models/random-cases.ts';

/** Integers from the whole range of a type, or from that share of it. */
function integers(draw: Draw, type: ElementType, dims: readonly number[], share = 1) {
  const count = 2 ** Math.min(elementTypes[type].bits, 20) * share;
  const lowest = type.startsWith('u') ? 0 : -count / 2;
  return tensor(type, dims, () => draw.int(lowest, lowest + count - 1));
}

const scales = (draw: Draw, dims: readonly number[], choices = [0.1, 0.02, 0.5, 0.007]) =>
  tensor('float32', dims, () => draw.pick(choices));

/** A scale for the tensor, for each entry of an axis or for each block. */
function granularity(draw: Draw, dims: readonly number[]) {
  const kind = dims.length === 0 ? 'tensor' : draw.pick(['tensor', 'axis', 'blocks']);
  if (kind === 'tensor') return { shape: [], attributes: {} };
  const [axis, block] = [draw.int(0, dims.length - 1), draw.int(2, 3)];
  const attributes = { axis: draw.signed(axis, dims.length), block_size: kind === 'blocks' ? block : undefined };
  return { shape: kind === 'axis' ? [dims[axis]] : dims.with(axis, Math.ceil(dims[axis] / block)), attributes };
}

agreesWithOnnxruntime('QuantizeLinear', (draw) => {
  const dims = draw.dims(0, 3, 4, 6);
  const { shape, attributes } = granularity(draw, dims);
  const type = draw.pick(['uint8', 'int8', 'uint16', 'int16']);
  const zero = draw.maybe(() => integers(draw, type, shape));
  // Hundredths over these scales are halves but for the last bit.
  const x = tensor('float32', dims, () => draw.int(-300, 300) / 100);
  return {
    inputs: [x, scales(draw, shape), zero],
    attributes: { ...attributes, output_dtype: zero ? undefined : elementTypes[type].code },
  };
});

agreesWithOnnxruntime('DequantizeLinear', (draw) => {
  const dims = draw.dims(0, 3, 4, 6);
  const { shape, attributes } = granularity(draw, dims);
  const type = draw.pick(['uint8', 'int8', 'uint16', 'int16', 'int32']);
  const zero = type === 'int32' ? undefined : draw.maybe(() => integers(draw, type, shape));
  return { inputs: [integers(draw, type, dims), scales(draw, shape), zero], attributes };
});

agreesWithOnnxruntime('DynamicQuantizeLinear', (draw) => {
  const [low, high] = draw.pick([
    [-300, 300],
    [0, 255],
    [-510, -1],
    [0, 0],
  ]);
  return { inputs: [tensor('float32', draw.dims(0, 3, 1, 6), () => draw.int(low, high) / 100)], outputs: 3 };
});

/** Signed weights keep to 7 bits, since onnxruntime's sums of pairs saturate on some processors. */
function operands(draw: Draw, dimsA: readonly number[], dimsB: readonly number[], channels: number) {
  const [typeA, typeB] = draw.pick([
    ['uint8', 'uint8'],
    ['uint8', 'int8'],
    ['int8', 'int8'],
  ]);
  const each = draw.pick([[], [channels]]);
  return {
    a: integers(draw, typeA, dimsA),
    b: integers(draw, typeB, dimsB, typeB === 'int8' ? 0.5 : 1),
    scaleA: scales(draw, []),
    scaleB: scales(draw, each, [0.01, 0.003]),
    zeroA: integers(draw, typeA, []),
    zeroB: integers(draw, typeB, each, 0.5),
    result: [scales(draw, [], [0.1, 0.3]), integers(draw, typeA, [], 0.5)],
  };
}

function factors(draw: Draw) {
  const [m, k, n] = draw.dims(3, 3, 1, 5);
  const [batchA, batchB] = draw.pick([
    [[], []],
    [[2], []],
    [[2, 3], []],
    [[2], [2]],
  ]);
  return operands(draw, [...batchA, m, k], [...batchB, k, n], batchB.length > 0 ? 1 : n);
}

function convolution(draw: Draw) {
  const size = draw.dims(1, 2, 3, 5);
  const each = (min: number, max: number) => size.map(() => draw.int(min, max));
  const [group, depth] = draw.dims(2, 2, 1, 2);
  const filters = group * draw.int(1, 2);
  const attributes = { group, strides: each(1, 2), dilations: each(1, 2), pads: [...each(0, 1), ...each(0, 1)] };
  return {
    ...operands(draw, [draw.int(1, 2), group * depth, ...size], [filters, depth, ...each(1, 2)], filters),
    filters,
    attributes,
  };
}

agreesWithOnnxruntime('MatMulInteger', (draw) => {
  const { a, b, zeroA, zeroB } = factors(draw);
  return { inputs: [a, b, draw.maybe(() => zeroA), draw.maybe(() => zeroB)] };
});

agreesWithOnnxruntime('QLinearMatMul', (draw) => {
  const { a, b, scaleA, scaleB, zeroA, zeroB, result } = factors(draw);
  return { inputs: [a, scaleA, zeroA, b, scaleB, zeroB, ...result] };
});

agreesWithOnnxruntime('ConvInteger', (draw) => {
  const { a, b, zeroA, attributes } = convolution(draw);
  return { inputs: [a, b, draw.maybe(() => zeroA), draw.maybe(() => integers(draw, b.type, []))], attributes };
});

agreesWithOnnxruntime('QLinearConv', (draw) => {
  const { a, b, scaleA, scaleB, zeroA, zeroB, result, filters, attributes } = convolution(draw);
  // onnxruntime wants the zero points of all filters equal.
  const zeros = tensor(b.type, zeroB.dims, () => zeroB.data[0]);
  const bias = draw.maybe(() => integers(draw, 'int32', [filters], 1 / 256));
  return { inputs: [a, scaleA, zeroA, b, scaleB, zeros, ...result, bias], attributes };
});

// onnxruntime-node cannot return these types.
test.each(['int4', 'uint4', 'float8e4m3fn', 'float8e5m2', 'float8e4m3fnuz', 'float8e5m2fnuz'] as const)(
  'a round trip through %s agrees with onnxruntime',
  async (type) => {
    const bytes = model({
      opset: 21,
      inputs: { x: 'float32[N]' },
      outputs: ['y'],
      initializers: { scale: tensor('float32', [], [0.3]), zero: tensor(type, [], [0]) },
      nodes: [
        node('QuantizeLinear', ['x', 'scale', 'zero'], 'q'),
        node('DequantizeLinear', ['q', 'scale', 'zero'], 'y'),
      ],
    });
    await expectSameAsOnnxruntime(bytes, { x: tensor('float32', [60], (i) => (-1.7) ** (i - 30)) });
  },
);

test('MatMulInteger takes a zero point for each row of its first input', async () => {
  const inputs = [
    tensor('uint8', [2, 2], [1, 2, 7, 9]),
    tensor('uint8', [2, 1], [1, 10]),
    tensor('uint8', [2], [1, 5]),
  ];
  const y0 = await outputOf({ operator: 'MatMulInteger', inputs }, 'symbolic');
  expect(y0).toEqual(tensor('int32', [2, 1], [10, 42]));
});

test('scales that do not fit the blocks are refused', async () => {
  const inputs = [tensor('float32', [1, 6], () => 1), tensor('float32', [1, 2], [1, 2])];
  const spec = { operator: 'QuantizeLinear', inputs, attributes: { block_size: 2 } };
  await expect(outputOf(spec)).rejects.toThrow('must have the shape [1, 3]');
});

test('a 4-bit output, which would crash onnxruntime-node, is refused as an oracle', async () => {
  const nodes = [node('Cast', 'x', 'y', { to: 22 })];
  const bytes = model({ opset: 21, inputs: { x: 'float32[3]' }, outputs: ['y'], nodes });
  await expect(expectSameAsOnnxruntime(bytes)).rejects.toThrow(/cannot return output "y"/);
});
