// What onnxruntime's quantiser writes where ONNX has no quantised operator, and what its optimiser makes of that.
import { InputError } from '../../../errors.ts';
import { elementTypes } from '../../../onnx/element-types.ts';
import * as D from '../../dim.ts';
import * as R from '../../rows.ts';
import { call } from '../../script/recorder.ts';
import * as t from '../../tensor/index.ts';
import type { Tensor } from '../../tensor/index.ts';
import { leakyRelu } from '../activations.ts';
import type { Call } from '../call.ts';
import { carries, jumps, operator } from '../operator.ts';
import type { Conversion, Family } from '../operator.ts';
import { averagePool, spatialAxes } from '../pooling.ts';
import { dequantize, dynamicQuantize, quantize, scaledProduct, toInteger } from '../quantization.ts';
import type { Quantized } from '../quantization.ts';
import { lstm, recurrent } from '../recurrent.ts';
import type { WeightFormat } from '../recurrent.ts';
import { fromEnd } from '../slicing.ts';
import { withChannelsFirst } from './layouts.ts';
import { strict } from './strict.ts';

/** An input of one value, which is 0 if it is left out. */
function zeroPoint(node: Call, input: number): Tensor {
  return t.real(node.optional(input) ? t.reshape(node.tensor(input), []) : 0);
}

function scaleOf(node: Call, input: number): Tensor {
  return t.real(t.settle(t.reshape(node.tensor(input), [])));
}

/** `levels` as floats, by the scale and the zero point in the given inputs. */
export function dequantized(node: Call, levels: Tensor, scale: number, zero = scale + 1): Tensor {
  return t.retype(t.mul(t.sub(t.real(levels), zeroPoint(node, zero)), scaleOf(node, scale)), 'float32');
}

/** An input that its scale and its zero point follow, as floats. */
function operand(node: Call, input: number): Tensor {
  return t.settle(dequantized(node, node.tensor(input), input + 1));
}

/** `y` in the levels of the input `like`, by the scale in the given input and the zero point in the next. */
function requantized(node: Call, y: Tensor, scale: number, like = 0): Tensor {
  const scaled = t.inFloat32(t.div(t.inFloat32(y), scaleOf(node, scale)));
  return toInteger(scaled, zeroPoint(node, scale + 1), node.tensor(like).type);
}

function onFloats(attributes: readonly string[], f: (x: Tensor, node: Call) => Tensor): Conversion {
  return strict(5, attributes, (node) => requantized(node, f(operand(node, 0), node), 3));
}

function onTwo(f: t.Binary): Conversion {
  return strict(8, [], (node) => requantized(node, f(operand(node, 0), operand(node, 3)), 6));
}

function inEitherLayout(pool: (x: Tensor, node: Call) => Tensor): typeof pool {
  return (x, node) => (node.flag('channels_last') ? withChannelsFirst(x, (y) => pool(y, node)) : pool(x, node));
}

function softmax(node: Call): Tensor {
  const x = dequantized(node, node.tensor(0), 1);
  const axis = node.axis('axis', x.dims.length, -1);
  const lines = node.int('opset') < 13 ? t.reshape(x, [...x.dims.slice(0, axis), D.product(x.dims.slice(axis))]) : x;
  const y = t.reshape(t.alongAxis('softmax_rows', lines, axis), x.dims);
  // onnxruntime multiplies by a whole number of levels, and does not divide by the scale.
  const levels = t.floor(t.inFloat32(t.div(1, scaleOf(node, 3))));
  return toInteger(t.inFloat32(t.mul(t.real(y), levels)), zeroPoint(node, 4), node.tensor(0).type);
}

function concat(node: Call): Tensor {
  const count = (node.inputs.length - 2) / 3;
  if (count < 1 || !Number.isInteger(count)) throw new InputError('each part needs a scale and a zero point');
  const parts = Array.from({ length: count }, (_, i) => operand(node, 2 + 3 * i));
  return requantized(node, t.concat(parts, node.axis('axis', parts[0].dims.length)), 0, 2);
}

function quantizedInputs(node: Call, levels: number, scale: number, zero: number): Quantized {
  return { levels: node.tensor(levels), scale: node.tensor(scale), zero: node.optional(zero) };
}

function gemm(node: Call): Tensor {
  const [a, b] = ['transA', 'transB'].map((name, side) => {
    const levels = t.moveAxis(node.tensor(3 * side, 2), 0, Number(node.flag(name)));
    return { ...quantizedInputs(node, 3 * side, 3 * side + 1, 3 * side + 2), levels };
  });
  const scale = t.mul(a.scale, node.float('alpha', 1));
  const y = scaledProduct({ ...a, scale }, b, node.optional(6));
  return node.optional(7) ? requantized(node, y, 7, 8) : y;
}

function withBias(node: Call, y: Tensor, input: number): Tensor {
  return node.optional(input) ? t.add(y, node.shaped(input, y.dims.slice(-1))) : y;
}

/** The input and each state are quantised as they meet the weights. */
const BYTE_WEIGHTS: WeightFormat = {
  inner: 1,
  times: (levels, node, input, side) => {
    const [scale, zero] = [6, 7].map((offset) => t.entry(node.tensor(2 * input + offset), side));
    return (x) => scaledProduct(dynamicQuantize(x), { levels, scale, zero });
  },
};

/** Looks up entries of a table of few bits, which has a scale and a zero point for each block along one axis. */
function gatherBlocks(node: Call): Tensor {
  const [data, scales, zeros] = [node.tensor(0), node.tensor(2), node.optional(3)];
  const rank = data.dims.length;
  const [axis, blocked] = [node.axis('gather_axis', rank, 0), node.axis('quantize_axis', rank, 1)];
  const [block, bits] = [node.has('block_size') ? node.count('block_size') : 128, node.int('bits', 4)];
  if (elementTypes[data.type].kind !== 'int') throw new InputError(`a table of ${data.type} is not supported`);
  const isPacked = data.type === 'uint8';
  if (isPacked && ![2, 4, 8].includes(bits)) throw new InputError(`bits must be 2, 4 or 8, not ${bits}`);
  if (isPacked && (axis !== 0 || blocked !== rank - 1 || rank < 2))
    throw new InputError('a table of bytes is gathered along its first axis, and has its blocks along its last');

  const length = data.dims[axis];
  const given = t.retype(t.flatten(node.tensor(1)), 'int64');
  const wrapped = fromEnd(given, length);
  const ids = t.clip(wrapped, 0, t.scalarOf(D.sub(length, 1)));
  const numbers = (x: Tensor): Tensor => (isPacked ? unpacked(x, bits) : t.real(x));
  const levels = numbers(t.take(data, axis, ids));
  const spread = (byBlock: Tensor, read: t.Unary): Tensor =>
    axis === blocked
      ? read(t.take(byBlock, axis, t.quotient(ids, block)))
      : t.take(read(t.take(byBlock, axis, ids)), blocked, t.quotient(t.range(levels.dims[blocked]), block));
  const zero = zeros ? spread(zeros, numbers) : isPacked ? 2 ** (bits - 1) : 0;
  const y = t.mul(t.sub(levels, zero), spread(scales, t.real));
  // An index that is out of range gives zeros.
  const isInside = t.reshape(t.equal(ids, wrapped), [ids.dims[0], ...data.dims.slice(axis + 1).map(() => 1)]);
  return t.reshape(t.retype(t.mul(y, isInside), scales.type), y.dims.toSpliced(axis, 1, ...node.tensor(1).dims));
}

/** Each byte of the last axis as the numbers that it holds, in doubles. */
export function unpacked(bytes: Tensor, bits: number): Tensor {
  const last = bytes.dims.length - 1;
  const dims = bytes.dims.with(last, D.mul(bytes.dims[last], 8 / bits));
  const X = t.matrix(bytes, last);
  return t.fromMatrix('float64', dims, bits === 8 ? X : call('unpack_bytes', [X, bits]), last);
}

const POOL = ['auto_pad', 'ceil_mode', 'count_include_pad', 'kernel_shape', 'pads', 'strides', 'channels_last'];
const LSTM = ['activations', 'activation_alpha', 'activation_beta', 'clip', 'direction', 'hidden_size', 'input_forget'];

/** The operator states the opset of the Softmax that it stands for. */
const softmaxRows: R.Rule = (node, operands, result) => {
  const axis = { kind: 'int', value: R.attributeOf(node, 'axis', -1) } as const;
  return R.softmax(
    { ...node, opset: R.attributeOf(node, 'opset', 1), attributes: new Map([['axis', axis]]) },
    operands,
    result,
  );
};

const concatRows: R.Rule = (node, operands, result) =>
  R.among(
    [...operands.keys()].filter((i) => i % 3 === 2),
    R.concatenation,
  )(node, operands, result);

const lookUpRows: R.Rule = (_, [table, ids, ...others]) =>
  ids?.kind === 'rows' && [table, ...others].every((x) => !x || x.kind === 'fixed') ? ids.each : undefined;

export const quantized: Family = {
  QuantizeLinear: jumps({ rows: R.quantization, quantized: true }, strict(3, ['axis'], quantize)),
  DequantizeLinear: carries({ rows: R.quantization, quantized: true }, strict(3, ['axis'], dequantize)),
  QLinearAdd: jumps({ rows: R.among([0, 3], R.broadcasting), quantized: true }, onTwo(t.add)),
  QLinearMul: jumps({ rows: R.among([0, 3], R.broadcasting), quantized: true }, onTwo(t.mul)),
  QLinearSigmoid: jumps(
    { rows: R.alongNoAxis, quantized: true },
    onFloats([], (x) => t.sigmoid(x)),
  ),
  QLinearLeakyRelu: jumps(
    { rows: R.alongNoAxis, quantized: true },
    onFloats(['alpha'], (x, node) => leakyRelu(x, node.float('alpha', 0.01))),
  ),
  QLinearAveragePool: jumps({ rows: R.byExample, quantized: true }, onFloats(POOL, inEitherLayout(averagePool))),
  QLinearGlobalAveragePool: jumps(
    { rows: R.byExample, quantized: true },
    onFloats(
      ['channels_last'],
      inEitherLayout((x) => t.mean(x, spatialAxes(x))),
    ),
  ),
  QLinearSoftmax: jumps({ rows: softmaxRows, quantized: true }, strict(5, ['axis', 'opset'], softmax)),
  QLinearConcat: jumps({ rows: concatRows, quantized: true }, strict(Infinity, ['axis'], concat)),
  QLinearWhere: jumps(
    { rows: R.among([0, 1, 4], R.broadcasting), quantized: true },
    strict(9, [], (node) => requantized(node, t.where(node.tensor(0), operand(node, 1), operand(node, 4)), 7, 1)),
  ),
  QGemm: jumps(
    { rows: R.withScalars([1, 2], R.among([0, 3, 6], R.gemm)), quantized: true, oracle: { multipliesBytes: true } },
    strict(9, ['alpha', 'transA', 'transB'], gemm),
  ),
  MatMulIntegerToFloat: carries(
    { rows: R.withScalars([2, 4], R.among([0, 1], R.product)), oracle: { multipliesBytes: true } },
    strict(7, [], (node) =>
      withBias(node, scaledProduct(quantizedInputs(node, 0, 2, 4), quantizedInputs(node, 1, 3, 5)), 6),
    ),
  ),
  DynamicQuantizeMatMul: jumps(
    { rows: R.mixes, quantized: true, oracle: { multipliesBytes: true } },
    strict(5, [], (node) =>
      withBias(node, scaledProduct(dynamicQuantize(node.tensor(0)), quantizedInputs(node, 1, 2, 3)), 4),
    ),
  ),
  // onnxruntime quantises each thread's share of the batch.
  DynamicQuantizeLSTM: jumps(
    { rows: R.mixes, quantized: true, oracle: { needsOneThread: true, multipliesBytes: true, hasGates: true } },
    strict(12, LSTM, recurrent(lstm, BYTE_WEIGHTS)),
  ),
  GatherBlockQuantized: operator(
    { rows: lookUpRows, quantized: true },
    strict(4, ['bits', 'block_size', 'gather_axis', 'quantize_axis'], gatherBlocks),
  ),
};
