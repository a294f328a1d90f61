// Quantising jumps at every half, so each step on the way to it is rounded as the model's own arithmetic rounds it.
import { InputError } from '../../errors.ts';
import { elementTypes } from '../../onnx/element-types.ts';
import type { ElementType } from '../../onnx/element-types.ts';
import * as D from '../dim.ts';
import { ShapeError } from '../errors.ts';
import * as R from '../rows.ts';
import { callMany } from '../script/recorder.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Call } from './call.ts';
import { convolve } from './convolution.ts';
import { carries, jumps, operator } from './operator.ts';
import type { Family } from './operator.ts';

const isSingle = (x: Tensor): boolean => t.sizeOf(x) === 1;

/** A vector that broadcasts along one axis of `x`, or a scalar. */
function along(vector: Tensor, x: Tensor, axis: number): Tensor {
  return t.reshape(vector, isSingle(vector) ? [] : [t.sizeOf(vector), ...x.dims.slice(axis + 1).map(() => 1)]);
}

/** Applies `f` to the node's input, with its scale and zero point spread over the tensor, an axis or its blocks. */
function withScale(node: Call, f: (x: Tensor, scale: Tensor, zero: Tensor) => Tensor): Tensor {
  const [x, scale] = [node.tensor(0), node.tensor(1)];
  const zero = node.optional(2) ?? t.real(0);
  const apply = (cells: Tensor, spread: t.Unary): Tensor => {
    const [a, b] = [scale, zero].map((part) => (isSingle(part) ? t.reshape(part, []) : spread(part)));
    return t.reshape(f(cells, a, b), x.dims);
  };
  if (isSingle(scale) && isSingle(zero)) return apply(x, (part) => part);
  const [axis, block] = [node.axis('axis', x.dims.length, x.dims.length === 1 ? 0 : 1), node.int('block_size', 0)];
  if (block < 0) throw new InputError('block_size must not be negative');
  const length = x.dims[axis];
  const blocks = block > 0 ? D.ceilDiv(length, block) : length;
  const dims = block > 0 ? x.dims.with(axis, blocks) : [length];
  for (const part of [scale, zero].filter((given) => !isSingle(given))) {
    const message = `the scale and zero point must have the shape ${D.describe(dims)}, not ${D.describe(part.dims)}`;
    if (part.dims.length !== dims.length) throw new ShapeError(message);
    const fits = dims.map((dim, i) => D.equal(dim, part.dims[i])).reduce(D.min);
    t.check(block > 0 ? fits : D.max(fits, D.equal(part.dims[0], 1)), message);
  }
  if (block === 0) return apply(x, (part) => along(part, x, axis));
  // Whole blocks are an axis of their own, which lets constant weights fold.
  if (D.same(D.mul(blocks, block), length)) {
    return apply(t.reshape(x, x.dims.toSpliced(axis, 1, blocks, block)), (part) =>
      t.unsqueeze(t.reshape(part, dims), axis + 1),
    );
  }
  return apply(x, (part) => t.take(t.reshape(part, dims), axis, t.quotient(t.range(length), block)));
}

/** A type that an attribute names, where 0 names none. */
function typeOr(node: Call, name: string, fallback: ElementType): ElementType {
  return node.int(name, 0) === 0 ? fallback : node.type(name);
}

export function toInteger(scaled: Tensor, zero: Tensor, type: ElementType): Tensor {
  return t.saturate(t.add(t.round(t.real(scaled)), zero), type);
}

export function quantize(node: Call): Tensor {
  const type = typeOr(node, 'output_dtype', node.optional(2)?.type ?? 'uint8');
  return withScale(node, (x, scale, zero) => {
    const isHalf = node.opset >= 23 && t.isFloat(scale.type) && elementTypes[scale.type].bits === 16;
    const precision = typeOr(node, 'precision', isHalf ? scale.type : 'float32');
    const [a, b] = [x, scale].map((part) => t.real(t.settle(t.cast(part, precision))));
    const scaled = t.real(t.roundToFloat(t.div(a, b), precision));
    if (!t.isFloat(type)) return toInteger(scaled, zero, type);
    return t.roundToFloat(
      t.add(scaled, t.real(zero)),
      type,
      elementTypes[type].bits < 8 || node.flag('saturate', true),
    );
  });
}

export function dequantize(node: Call): Tensor {
  const { type } = node.tensor(1);
  const y = withScale(node, (x, scale, zero) => t.mul(t.sub(t.real(x), t.real(zero)), t.real(t.settle(scale))));
  return t.retype(y, typeOr(node, 'output_dtype', type === 'float8e8m0' ? 'float32' : type));
}

/** Integers, and what makes numbers of them. The scale and the zero point are as `spreadOver` takes them. */
export interface Quantized {
  readonly levels: Tensor;
  readonly scale: Tensor;
  readonly zero: Tensor | undefined;
}

/** Bytes that span the values of the input and 0. */
export function dynamicQuantize(input: Tensor): Quantized & { readonly zero: Tensor } {
  const x = t.settle(input);
  const split =
    x.store.kind === 'matrix' && D.same(x.store.cols, x.dims.at(-1) ?? 1) ? Math.max(x.dims.length - 1, 0) : 1;
  const [levels, scale, zero] = callMany('quantize_dynamic', { X: t.matrix(x, split) }, ['matrix', 'double', 'double']);
  return {
    levels: t.fromMatrix('uint8', x.dims, levels, split),
    scale: { ...t.full('float32', [], scale), exact: true },
    zero: t.full('uint8', [], zero),
  };
}

/** `x` less its zero point, which is one number, a vector along `axis`, or already of the rank of `x`. */
function centred(x: Tensor, zero: Tensor | undefined, axis: number): Tensor {
  const wide = t.retype(x, 'int32');
  return zero ? t.sub(wide, spreadOver(x, zero, axis)) : wide;
}

function spreadOver(x: Tensor, part: Tensor, axis: number): Tensor {
  return part.dims.length <= 1 || isSingle(part) ? along(part, x, axis) : part;
}

/** Sums of `count` products of bytes, as an int32 holds them. */
function accumulated(sums: Tensor, count: D.Dim): Tensor {
  return D.less(count, 2 ** 31 / 255 ** 2) === 1 ? sums : t.wrap(sums);
}

function integerProduct(a: Tensor, b: Tensor, zeroA?: Tensor, zeroB?: Tensor): Tensor {
  const product = t.matmul(centred(a, zeroA, a.dims.length - 2), centred(b, zeroB, b.dims.length - 1));
  return accumulated(product, a.dims.at(-1) ?? 1);
}

/** The product in floats. `bias` is in the units of the integer sums. */
export function scaledProduct(a: Quantized, b: Quantized, bias?: Tensor): Tensor {
  const sums = integerProduct(a.levels, b.levels, a.zero, b.zero);
  const [scaleA, scaleB] = [a, b].map(({ levels, scale }, side) =>
    t.real(t.settle(spreadOver(levels, scale, levels.dims.length - 2 + side))),
  );
  return t.retype(t.mul(t.real(bias ? t.add(sums, bias) : sums), t.inFloat32(t.mul(scaleA, scaleB))), a.scale.type);
}

function integerConvolution(node: Call, x: Tensor, filters: Tensor, zeroX?: Tensor, zeroW?: Tensor): Tensor {
  return accumulated(
    convolve(node, centred(x, zeroX, 1), centred(filters, zeroW, 0)),
    D.product(filters.dims.slice(1)),
  );
}

/** Integer sums in units of `scaleA * scaleB`, in the scale and zero point that are the node's inputs 7 and 8. */
function requantize(node: Call, sums: Tensor, scaleA: Tensor, scaleB: Tensor, axis: number): Tensor {
  const [scale, zero] = [6, 7].map((input) => spreadOver(sums, node.tensor(input), axis));
  const factor = t.inFloat32(t.div(t.inFloat32(t.mul(t.real(scaleA), t.real(scaleB))), t.real(scale)));
  const scaled = t.inFloat32(t.mul(t.real(sums), factor));
  return t.isFloat(zero.type)
    ? t.roundToFloat(t.add(scaled, zero), zero.type, true)
    : toInteger(scaled, zero, zero.type);
}

export const quantization: Family = {
  QuantizeLinear: jumps({ rows: R.quantization, inputs: 3, quantized: true }, quantize),
  DequantizeLinear: carries({ rows: R.quantization, inputs: 3, quantized: true }, dequantize),
  DynamicQuantizeLinear: jumps({ rows: R.mixes, quantized: true }, (node) => {
    const { levels, scale, zero } = dynamicQuantize(node.tensor(0));
    return [levels, scale, zero];
  }),
  MatMulInteger: operator(
    { rows: R.withScalars([2], R.among([0, 1], R.product)), inputs: 4, oracle: { multipliesBytes: true } },
    (node) => integerProduct(node.tensor(0), node.tensor(1), node.optional(2), node.optional(3)),
  ),
  ConvInteger: operator({ rows: R.byExample, inputs: 4, oracle: { multipliesBytes: true } }, (node) =>
    integerConvolution(node, node.tensor(0), node.tensor(1), node.optional(2), node.optional(3)),
  ),
  QLinearMatMul: jumps(
    {
      rows: R.withScalars([1, 2, 6, 7], R.among([0, 3], R.product)),
      inputs: 8,
      quantized: true,
      oracle: { multipliesBytes: true },
    },
    (node) => {
      const [a, scaleA, zeroA, b, scaleB, zeroB] = node.each((input) => node.tensor(input));
      const sums = integerProduct(a, b, zeroA, zeroB);
      const rows = a.dims.length - 2;
      return requantize(
        node,
        sums,
        spreadOver(a, scaleA, rows),
        spreadOver(b, scaleB, b.dims.length - 1),
        sums.dims.length - 2,
      );
    },
  ),
  QLinearConv: jumps({ rows: R.byExample, inputs: 9, quantized: true, oracle: { multipliesBytes: true } }, (node) => {
    const [x, scaleX, zeroX, filters, scaleW, zeroW] = [0, 1, 2, 3, 4, 5].map((input) => node.tensor(input));
    const sums = t.addBias(integerConvolution(node, x, filters, zeroX, zeroW), node.optional(8));
    return requantize(node, sums, t.reshape(scaleX, []), along(scaleW, sums, 1), 1);
  }),
};
