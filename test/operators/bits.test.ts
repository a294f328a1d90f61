import { expect, test } from 'vitest';
import { elementTypes, type ElementType } from '../../src/onnx/element-types.ts';
import type { TensorValue } from '../../src/onnx/graph.ts';
import { floatFromBits } from '../../src/onnx/narrow-floats.ts';
import { tensor } from '../models/builder.ts';
import { agreesWithOnnxruntime, outputOf, type Case, type Draw } from '../models/random-cases.ts';
import { int64 } from '../models/values.ts';

const SIGNED = ['int8', 'int16', 'int32', 'int64'] as const;
const UNSIGNED = ['uint8', 'uint16', 'uint32', 'uint64'] as const;

async function run(
  operator: string,
  inputs: TensorValue[],
  attributes?: Case['attributes'],
  form: 'fixed' | 'constant' = 'fixed',
) {
  return outputOf({ operator, opset: 26, inputs, attributes }, form);
}

/** Random bits, as many as the type and a double hold. */
function integers(draw: Draw, type: ElementType, dims: readonly number[], most = 53) {
  const width = Math.min(elementTypes[type].bits, most);
  const cut = (bits: bigint) => BigInt[type.startsWith('u') ? 'asUintN' : 'asIntN'](width, bits);
  return tensor(type, dims, () => Number(cut((BigInt(draw.int(0, 2 ** 27)) << 27n) | BigInt(draw.int(0, 2 ** 27)))));
}

function broadcasting(draw: Draw) {
  const dims = draw.dims(0, 3, 0);
  return [0, 1].map(() => dims.slice(draw.int(0, 1)).map((dim) => draw.pick([dim, dim, 1])));
}

for (const operator of ['BitwiseAnd', 'BitwiseOr', 'BitwiseXor']) {
  agreesWithOnnxruntime(operator, (draw) => {
    const type = draw.pick([...SIGNED, ...UNSIGNED]);
    return { inputs: broadcasting(draw).map((dims) => integers(draw, type, dims)) };
  });
}

agreesWithOnnxruntime('BitwiseNot', (draw) => ({
  inputs: [integers(draw, draw.pick([...SIGNED, 'uint8', 'uint16', 'uint32']), draw.dims(0, 3, 0))],
}));

agreesWithOnnxruntime('BitShift', (draw) => {
  const [type, direction] = [draw.pick(['uint8', 'uint32', 'uint64']), draw.pick(['LEFT', 'RIGHT'])];
  const [dims, amounts] = broadcasting(draw);
  const [width, farthest] = type === 'uint64' && direction === 'LEFT' ? [33, 20] : [53, elementTypes[type].bits - 1];
  return {
    inputs: [integers(draw, type, dims, width), tensor(type, amounts, () => draw.int(0, farthest))],
    attributes: { direction },
  };
});

test('bits that a double cannot hold stop the conversion or the script', async () => {
  const one = tensor('uint64', [1], [1]);
  await expect(run('BitShift', [one, tensor('uint64', [1], [60])], { direction: 'LEFT' })).rejects.toThrow('2^53');
  await expect(run('BitwiseNot', [one])).rejects.toThrow('2^53');
  await expect(run('BitwiseAnd', [int64([5]), tensor('int64', [1], [2n ** 63n - 1n])], {}, 'constant')).rejects.toThrow(
    '2^53',
  );
  await expect(run('BitCast', [tensor('float64', [1], [1])], { to: elementTypes.int64.code })).rejects.toThrow('2^53');
});

test.each(['fixed', 'constant'] as const)('BitCast of %s float32 gives what memory holds', async (form) => {
  const values = [0, 1, -2.5, 1e-45, -1e-40, 2 ** -126, 2 - 2 ** -23, 2 ** 100, 3.4028234e38, Infinity, -Infinity, NaN];
  const floats = tensor('float32', [values.length], values);
  const codes = tensor('int32', floats.dims, new Int32Array(Float32Array.from(values).buffer));
  expect(await run('BitCast', [floats], { to: elementTypes.int32.code }, form)).toEqual(codes);
  expect(await run('BitCast', [codes], { to: elementTypes.float32.code }, form)).toEqual(floats);
});

test.each([
  'float16',
  'bfloat16',
  'float8e4m3fn',
  'float8e4m3fnuz',
  'float8e5m2',
  'float8e5m2fnuz',
  'float8e8m0',
  'float4e2m1',
] as const)('BitCast reads and writes the codes of %s as model files hold them', async (type) => {
  const { bits, code } = elementTypes[type];
  const unsigned = `uint${bits}` as ElementType;
  // Engines do not keep the sign of a zero.
  const all = Array.from({ length: 2 ** bits }, (_, i) => i).filter((i) => !Object.is(floatFromBits(type, i), -0));
  const numbers = all.filter((i) => !Number.isNaN(floatFromBits(type, i)));
  const floatsOf = (codes: number[]) => tensor(type, [codes.length], (i) => floatFromBits(type, codes[i]));
  expect(await run('BitCast', [tensor(unsigned, [all.length], all)], { to: code })).toEqual(floatsOf(all));
  const codes = await run('BitCast', [floatsOf(numbers)], { to: elementTypes[unsigned].code });
  expect(codes).toEqual(tensor(unsigned, [numbers.length], numbers));
});

test.each([
  ['up', 1, [2 ** -127, 2, 2, 4, 8, 2 ** 127, NaN]],
  ['down', 1, [2 ** -127, 1, 1, 2, 8, 2 ** 127, NaN]],
  ['nearest', 0, [NaN, 1, 2, 4, 8, NaN, NaN]],
])('a cast to float8e8m0 rounds %s, with saturate %d', async (round_mode, saturate, expected) => {
  const x = tensor('float32', [7], [0, 1.25, 1.5, 4 - 2 ** -22, 8, Infinity, NaN]);
  const y = await run('Cast', [x], { to: elementTypes.float8e8m0.code, round_mode, saturate });
  expect(y).toEqual(tensor('float8e8m0', [7], expected));
});

test('Cast at opset 1 takes the name of a type', async () => {
  const spec = {
    operator: 'Cast',
    opset: 1,
    inputs: [tensor('float32', [2], [1.5, -2.5])],
    attributes: { to: 'INT32' },
  };
  expect(await outputOf(spec)).toEqual(tensor('int32', [2], [1, -2]));
});
