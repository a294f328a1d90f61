import { expect, test } from 'vitest';
import { float, model, node, tensor } from '../models/builder.ts';
import { runModel } from '../models/compare.ts';
import { agreesWithOnnxruntime, modelOf, outputOf, type Draw } from '../models/random-cases.ts';

/** Shapes that broadcast to one. */
function shapes(draw: Draw, count: number) {
  const whole = draw.dims(0, 4, 0, 3);
  const part = () => whole.slice(draw.int(0, 1) * draw.int(0, whole.length)).map((dim) => draw.pick([dim, dim, 1]));
  return Array.from({ length: count }, part);
}

function operands(draw: Draw, type: Parameters<Draw['tensor']>[1], count = 2, special: number[] = []) {
  return shapes(draw, count).map((dims) => draw.tensor(dims, type, special));
}

agreesWithOnnxruntime('arithmetic', (draw) => ({
  operator: draw.pick(['Add', 'Sub', 'Mul']),
  inputs: operands(draw, draw.pick(['float32', 'float64', 'int64', 'int32', 'uint8', 'int8'])),
}));

agreesWithOnnxruntime('division', (draw) => {
  const [operator, type] = [draw.pick(['Div', 'Mod']), draw.pick(['float32', 'int64', 'int32'])];
  const [a, b] = shapes(draw, 2);
  const divisor = tensor(type, b, () => draw.pick([-3, -2, 1, 2, 4]));
  const fmod = operator === 'Div' ? undefined : type === 'float32' ? 1 : draw.int(0, 1);
  return { operator, inputs: [draw.tensor(a, type), divisor], attributes: { fmod } };
});

agreesWithOnnxruntime('Pow', (draw) => {
  const [a, b] = shapes(draw, 2);
  const exponent = tensor(draw.pick(['float32', 'int64']), b, () => draw.int(0, 3));
  return { inputs: [draw.tensor(a, draw.pick(['float32', 'int64'])), exponent] };
});

agreesWithOnnxruntime('variadic arithmetic', (draw) => ({
  operator: draw.pick(['Sum', 'Mean', 'Min', 'Max']),
  inputs: operands(draw, 'float32', draw.int(1, 3)),
}));

agreesWithOnnxruntime('comparison', (draw) => ({
  operator: draw.pick(['Equal', 'Less', 'LessOrEqual', 'Greater', 'GreaterOrEqual']),
  inputs: operands(draw, draw.pick(['float32', 'int64']), 2, [NaN, Infinity]),
}));

agreesWithOnnxruntime('logic', (draw) => ({
  operator: draw.pick(['And', 'Or', 'Xor']),
  inputs: operands(draw, 'bool'),
}));

agreesWithOnnxruntime('Where', (draw) => {
  const [when, ...values] = shapes(draw, 3);
  const type = draw.pick(['float32', 'float32', 'int64', 'string']);
  return { inputs: [draw.tensor(when, 'bool'), ...values.map((dims) => draw.data(dims, type))] };
});

const FUNCTIONS = `Abs Acos Acosh Asin Asinh Atan Atanh Ceil Cos Cosh Erf Exp Floor HardSwish IsNaN Log Mish Neg
  Reciprocal Relu Round Sigmoid Sign Sin Sinh Softplus Softsign Sqrt Tan Tanh`.split(/\s+/);

agreesWithOnnxruntime('a function of cells', (draw) => ({
  operator: draw.pick(FUNCTIONS),
  inputs: [draw.tensor(draw.dims(0, 3, 0))],
}));

agreesWithOnnxruntime('an activation', (draw) => {
  const [alpha, other] = [0.3, 1.5].map((value) => draw.maybe(() => float(value)));
  const [operator, attributes] = draw.pick([
    ['LeakyRelu', { alpha }],
    ['ThresholdedRelu', { alpha }],
    ['Elu', { alpha }],
    ['Celu', { alpha }],
    ['Selu', { alpha, gamma: other }],
    ['HardSigmoid', { alpha, beta: other }],
    ['Shrink', { lambd: alpha, bias: other }],
    ['Gelu', { approximate: draw.pick(['none', 'tanh']) }],
  ]);
  return { operator, attributes, inputs: [draw.tensor(draw.dims(0, 3, 0))] };
});

agreesWithOnnxruntime('PRelu', (draw) => {
  const dims = draw.dims(1, 4);
  const slopes = dims.slice(draw.int(0, dims.length)).map((dim) => draw.pick([dim, 1]));
  return { inputs: [draw.tensor(dims), draw.tensor(slopes)] };
});

agreesWithOnnxruntime('Clip', (draw) => {
  const x = draw.tensor(draw.dims(0, 3));
  const bounds = [-0.5, 0.75].map((bound) => draw.maybe(() => bound));
  if (draw.int(0, 1)) return { opset: 10, inputs: [x], attributes: { min: bounds[0], max: bounds[1] } };
  return { inputs: [x, ...bounds.map((bound) => (bound === undefined ? bound : tensor('float32', [], [bound])))] };
});

agreesWithOnnxruntime('softmax', (draw) => {
  const dims = draw.dims(2, 4);
  const axis = draw.maybe(() => draw.signed(draw.int(0, dims.length - 1), dims.length));
  const operator = draw.pick(['Softmax', 'LogSoftmax']);
  return { operator, opset: draw.pick([11, 13]), inputs: [draw.tensor(dims)], attributes: { axis } };
});

agreesWithOnnxruntime('Cast', (draw) => {
  const type = draw.pick(['float32', 'float64', 'float16', 'int64', 'int8', 'uint8', 'bool']);
  const scale = draw.pick([1, 23.3]);
  const x = tensor(type, draw.dims(0, 2), () =>
    type === 'bool' ? draw.int(0, 1) : draw.int(type === 'uint8' ? 0 : -5, 5) * (type.startsWith('float') ? scale : 21),
  );
  return { inputs: [x], attributes: { to: draw.pick([1, 3, 5, 6, 7, 9, 10, 11]) } };
});

test('integers wrap around at their width, even where the product outgrows a double', async () => {
  const int32 = (...cells: number[]) => tensor('int32', [cells.length], cells);
  const [a, b] = [int32(2147483647, -2000000011, 46341), int32(2147483647, 1999999973, 46341)];
  expect(await outputOf({ operator: 'Mul', inputs: [a, b] })).toEqual(
    int32(1, Math.imul(-2000000011, 1999999973), Math.imul(46341, 46341)),
  );
  expect(await outputOf({ operator: 'Add', inputs: [a, int32(1, -2000000000, 0)] })).toEqual(
    int32(-2147483648, 294967285, 46341),
  );
});

test('an int64 product beyond 2^53 is refused', async () => {
  const large = tensor('int64', [2], [2 ** 30 + 1, 3]);
  await expect(outputOf({ operator: 'Mul', inputs: [large, large] })).rejects.toThrow(/beyond 2\^53/);
});

test('before opset 7, the second operand lines up at `axis`', async () => {
  const inputs = [tensor('float32', [2, 2], [1, 2, 3, 4]), tensor('float32', [2], [10, 20])];
  const y = await outputOf({ operator: 'Add', opset: 6, inputs, attributes: { broadcast: 1, axis: 0 } });
  expect(y).toEqual(tensor('float32', [2, 2], [11, 12, 23, 24]));
});

test('NaN is not less than anything, even when that is negated', async () => {
  const nodes = [node('Less', ['a', 'b'], 'less'), node('Not', 'less', 'y')];
  const bytes = model({ inputs: { a: 'float64[3]', b: 'float64[3]' }, outputs: ['y'], nodes });
  const feeds = { a: tensor('float64', [3], [NaN, 1, 2]), b: tensor('float64', [3], [0, 2, 1]) };
  expect((await runModel(bytes, feeds)).y).toEqual(tensor('bool', [3], [1, 0, 1]));
});

test('And and Or take one constant for a whole tensor', async () => {
  const inputs = [tensor('bool', [3], [0, 1, 0]), tensor('bool', [], [1])];
  const withConstant = async (operator: string) =>
    (await runModel(...modelOf({ operator, inputs }, (input) => (input === 0 ? 'fixed' : 'constant')))).y0;
  expect(await withConstant('And')).toEqual(inputs[0]);
  expect(await withConstant('Or')).toEqual(tensor('bool', [3], [1, 1, 1]));
});
