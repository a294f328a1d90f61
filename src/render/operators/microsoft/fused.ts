// Products and activations that onnxruntime's optimiser joins into one node.
import { InputError } from '../../../errors.ts';
import * as D from '../../dim.ts';
import * as R from '../../rows.ts';
import { truth } from '../../script/code.ts';
import { call } from '../../script/recorder.ts';
import { shortestFloat32 } from '../../script/text.ts';
import * as t from '../../tensor/index.ts';
import type { Tensor } from '../../tensor/index.ts';
import { elu, gelu, hardSwish } from '../activations.ts';
import type { Call } from '../call.ts';
import { convolve } from '../convolution.ts';
import { parametricSoftplus } from '../experimental.ts';
import { ACTIVATIONS, activationNamed } from '../named-activations.ts';
import type { Activations } from '../named-activations.ts';
import { operator, unary } from '../operator.ts';
import type { Family } from '../operator.ts';
import { gemm } from '../products.ts';
import { unpacked } from './quantized.ts';
import { strict } from './strict.ts';

const FUSED: Activations = {
  ...ACTIVATIONS,
  Clip: { apply: t.clip, defaults: [-Infinity, Infinity] },
  HardSwish: { apply: hardSwish, defaults: [] },
  Selu: { apply: (x, alpha, gamma) => t.mul(elu(x, alpha), gamma), defaults: [1.6732632, 1.050701] },
  ParametricSoftplus: { apply: parametricSoftplus, defaults: [1, 1] },
};

function activated(node: Call, x: Tensor, given: readonly (number | undefined)[]): Tensor {
  const name = node.attribute('activation', 'string', '');
  if (name === '') return x;
  const { apply, defaults } = activationNamed(name, FUSED);
  const [alpha, beta] = defaults.map((fallback, i) => given[i] ?? fallback);
  return apply(x, alpha, beta);
}

/** `laidOut` brings the addend, which is the fourth input, into the layout of `x`. */
export function fusedConv(node: Call, x: Tensor, filters: Tensor, laidOut: t.Unary = (addend) => addend): Tensor {
  const y = convolve(node, x, filters, node.optional(2));
  const sum = node.optional(3) ? t.add(y, t.withDims(laidOut(node.tensor(3)), y.dims, 'input 4')) : y;
  return activated(node, sum, node.attribute('activation_params', 'floats', []).map(shortestFloat32));
}

const GEMM_PARAMETERS = ['activation_alpha', 'activation_beta', 'activation_gamma'];

function fusedGemm(node: Call): Tensor {
  const [alpha, beta, gamma] = GEMM_PARAMETERS.map((name) => (node.has(name) ? node.float(name) : undefined));
  return activated(node, gemm(node), [alpha, node.attribute('activation', 'string', '') === 'Selu' ? gamma : beta]);
}

function fusedMatMul(node: Call): Tensor {
  const [a, b] = ['A', 'B'].map((side, input) => {
    const x = node.tensor(input);
    const last = x.dims.length - 1;
    if (last < 1) return x;
    const batched = node.flag(`transBatch${side}`) ? t.moveAxis(x, 0, last - 1) : x;
    return node.flag(`trans${side}`) ? t.moveAxis(batched, last, last - 1) : batched;
  });
  return t.mul(t.matmul(a, b), node.float('alpha', 1));
}

/** A product with weights of a few bits each, which have a scale and a zero for each block of a column. */
function matMulNBits(node: Call): Tensor {
  const [depth, width, blockSize, bits] = [
    node.count('K'),
    node.count('N'),
    node.count('block_size'),
    node.int('bits', 4),
  ];
  if (![2, 4, 8].includes(bits)) throw new InputError(`bits must be 2, 4 or 8, not ${bits}`);
  const a = node.tensor(0);
  if (a.dims.length === 0) throw new InputError('input 1 must have an axis');
  const blocks = Math.ceil(depth / blockSize);
  // Exporters give these inputs in several shapes, so only their sizes count.
  const rowsOf = (input: number, count: number): Tensor => {
    const x = node.tensor(input);
    t.check(D.equal(t.sizeOf(x), width * count), `input ${input + 1} must have ${width * count} cells`);
    return t.reshape(x, [width, count]);
  };
  const bytesOf = (count: number): number => Math.ceil((count * bits) / 8);
  const numbers = (input: number, count: number): Tensor =>
    t.retype(t.slice(unpacked(rowsOf(input, bytesOf(count)), bits), 1, 0, count), a.type);
  const zeroType = node.optional(3)?.type;
  const scales = rowsOf(2, blocks);
  const groups = node.optional(4, 1);
  const inBlocks = (): Tensor => {
    const dims = a.dims.with(-1, width);
    if (D.product(dims) === 0 || depth === 0) return t.full(a.type, dims, 0);
    const packed = zeroType === 'uint8';
    const zeros = zeroType
      ? rowsOf(3, packed ? bytesOf(blocks) : blocks)
      : t.constant(a.type, [1, 1], [2 ** (bits - 1)]);
    const rows = t.matrix(t.withDims(a, a.dims.with(-1, depth), 'input 1'), dims.length - 1);
    const tables = [rowsOf(1, bytesOf(blocks * blockSize)), scales, zeros].map((x) => t.matrix(x, 1));
    return t.fromMatrix(
      a.type,
      dims,
      call('multiply_quantized', [rows, ...tables, bits, truth(packed)]),
      dims.length - 1,
    );
  };
  const inGroups = (index: Tensor): Tensor => {
    const spread = (byBlock: Tensor): Tensor => t.take(byBlock, 1, t.slice(index, 0, 0, depth));
    const zeros = zeroType && (zeroType === 'uint8' ? numbers(3, blocks) : rowsOf(3, blocks));
    const levels = t.slice(numbers(1, blocks * blockSize), 1, 0, depth);
    const weights = t.mul(t.sub(levels, zeros ? spread(zeros) : 2 ** (bits - 1)), spread(scales));
    return t.matmul(a, t.transpose(t.named(weights, 'dequantized'), [1, 0]));
  };
  const y = groups ? inGroups(groups) : inBlocks();
  return node.optional(5) ? t.add(y, node.shaped(5, [width])) : y;
}

/** The first input, plus the second along its last axis. */
function biased(node: Call): Tensor {
  const x = node.tensor(0);
  return node.optional(1) ? t.add(x, node.shaped(1, x.dims.slice(-1))) : x;
}

export const WINDOWS = ['auto_pad', 'dilations', 'kernel_shape', 'pads', 'strides'];
export const FUSED_CONV = [...WINDOWS, 'group', 'activation', 'activation_params'];

const plainProduct = R.when(
  (node) => ['transA', 'transBatchA', 'transBatchB'].every((name) => R.attributeOf<number>(node, name, 0) === 0),
  R.product,
);

export const fused: Family = {
  FusedConv: operator(
    { rows: R.convolutionPlus },
    strict(4, FUSED_CONV, (node) => fusedConv(node, node.tensor(0), node.tensor(1))),
  ),
  FusedGemm: operator(
    { rows: R.gemm },
    strict(3, ['alpha', 'beta', 'transA', 'transB', 'activation', ...GEMM_PARAMETERS], fusedGemm),
  ),
  FusedMatMul: operator(
    { rows: plainProduct },
    strict(2, ['alpha', 'transA', 'transB', 'transBatchA', 'transBatchB'], fusedMatMul),
  ),
  TransposeMatMul: operator({ rows: plainProduct }, strict(2, ['alpha', 'transA', 'transB'], fusedMatMul)),
  // accuracy_level is the least precision that the product may have.
  MatMulNBits: operator(
    { rows: R.alongLastAxis },
    strict(6, ['K', 'N', 'bits', 'block_size', 'accuracy_level'], matMulNBits, { weight_prepacked: 0 }),
  ),
  Gelu: operator(
    { rows: R.alongNoAxis },
    strict(1, [], (node) => gelu(node.tensor(0), false)),
  ),
  BiasGelu: operator(
    { rows: R.alongLastAxis },
    strict(2, [], (node) => gelu(biased(node), false)),
  ),
  FastGelu: operator(
    { rows: R.alongLastAxis },
    strict(2, [], (node) => gelu(biased(node), true)),
  ),
  QuickGelu: operator(
    { rows: R.alongNoAxis },
    strict(
      1,
      ['alpha'],
      unary((x, node) => t.mul(x, t.sigmoid(t.mul(x, node.float('alpha', 1.702))))),
    ),
  ),
};
