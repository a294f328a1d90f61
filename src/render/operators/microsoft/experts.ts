// Mixtures of experts: each token goes through the few small networks that its router scores highest.
import { InputError } from '../../../errors.ts';
import * as D from '../../dim.ts';
import type { Dim } from '../../dim.ts';
import { ShapeError } from '../../errors.ts';
import { branch } from '../../flow/branch.ts';
import { loop } from '../../flow/loop.ts';
import * as R from '../../rows.ts';
import * as t from '../../tensor/index.ts';
import type { Tensor } from '../../tensor/index.ts';
import { gelu } from '../activations.ts';
import type { Call } from '../call.ts';
import { jumps } from '../operator.ts';
import type { Family } from '../operator.ts';
import { silu } from './gates.ts';
import { unpacked } from './quantized.ts';
import { strict } from './strict.ts';

/** One expert's part of an input, or what is made of it. */
type ByExpert = (expert: Dim) => Tensor;

/** The first or the second layer of the experts. It is prepared before the loop over them. */
type Layers = (layer: 0 | 1) => (x: Tensor, expert: Dim) => Tensor;

/** Reads an expert's part as a run of rows, from a matrix that is made before the loop. */
function reader(node: Call, input: number): ByExpert {
  const [x, count] = [node.tensor(input), node.tensor(1, 2).dims[1]];
  const all = node.shaped(input, [count, ...x.dims.slice(1)]);
  const height = all.dims.length > 2 ? all.dims[1] : 1;
  const rows = t.laidOut(
    t.reshape(all, [D.mul(count, height), D.product(all.dims.slice(all.dims.length > 2 ? 2 : 1))]),
    1,
  );
  return (expert) => t.slice(rows, 0, D.mul(expert, height), height);
}

/** The weights are [outputs, inputs]. Older files name those two sizes in the other order, so only their product counts. */
function linear(node: Call, weightsOf: ByExpert, biasInput: number): ReturnType<Layers> {
  const biasOf = node.optional(biasInput) && reader(node, biasInput);
  return (x, expert) => {
    const weights = weightsOf(expert);
    const outputs = t.divided(t.sizeOf(weights), x.dims[1], "an expert's weights");
    const y = t.matmul(x, t.transpose(t.reshape(weights, [outputs, x.dims[1]]), [1, 0]));
    return biasOf ? t.add(y, t.withDims(biasOf(expert), [1, outputs], `input ${biasInput + 1}`)) : y;
  };
}

function floatLayers(node: Call): Layers {
  return (layer) => linear(node, reader(node, 2 + 2 * layer), 3 + 2 * layer);
}

/** Each row of weights has a scale and a zero point, or one for each of its blocks. An expert is unpacked when it is used. */
function quantizedLayers(node: Call): Layers {
  return (layer) => {
    const bits = node.int(`fc${layer + 1}_expert_weight_bits`, node.int('expert_weight_bits', 4));
    if (![2, 4, 8].includes(bits)) throw new InputError(`the weights must have 2, 4 or 8 bits, not ${bits}`);
    const [bytes, scales] = [2, 3].map((input) => reader(node, input + 3 * layer));
    const zeros = node.optional(11 + layer) && reader(node, 11 + layer);
    const weightsOf: ByExpert = (expert) => {
      const [levels, scale] = [unpacked(bytes(expert), bits), scales(expert)];
      const blocks = t.sizeOf(scale);
      const zero = zeros
        ? t.reshape(t.slice(unpacked(zeros(expert), bits), 1, 0, scale.dims[1]), [blocks, 1])
        : 2 ** (bits - 1);
      const byBlock = t.reshape(levels, [blocks, t.divided(t.sizeOf(levels), blocks, "an expert's weights")]);
      return t.named(t.mul(t.sub(byBlock, zero), t.reshape(scale, [blocks, 1])), 'dequantized');
    };
    return linear(node, weightsOf, 4 + 3 * layer);
  };
}

/** Neighbouring columns are a gate and the value that it lets through. */
function swiglu(node: Call, x: Tensor): Tensor {
  if (node.int('swiglu_fusion', 0) !== 1) throw new InputError('swiglu is supported only with swiglu_fusion 1');
  const limit = node.float('swiglu_limit', Infinity);
  const [first, second] = [0, 1].map((start) => t.slice(x, 1, start, t.divided(x.dims[1], 2, 'the features'), 2));
  const [gate, value] = [t.minimum(first, limit), t.clip(second, -limit, limit)];
  const opening = t.mul(gate, t.sigmoid(t.mul(gate, node.float('activation_alpha', 1))));
  return t.mul(opening, t.add(value, node.float('activation_beta', 0)));
}

function activationOf(node: Call): t.Unary {
  const name = node.choice('activation_type', ['relu', 'gelu', 'silu', 'identity', 'swiglu'], 'relu');
  const activations: Record<typeof name, t.Unary> = {
    relu: (x) => t.maximum(x, 0),
    gelu: (x) => gelu(x, true),
    silu,
    identity: (x) => x,
    swiglu: (x) => swiglu(node, x),
  };
  return activations[name];
}

/** [tokens, experts]: the share of each expert in a token's result. `shares` replaces the softmax of the scores. */
function routing(node: Call, scores: Tensor, shares: Tensor | undefined, normalizes: boolean): Tensor {
  const count = scores.dims[1];
  const k = node.has('k') ? node.count('k') : 1;
  t.check(D.less(k - 1, count), 'k is more than the number of experts');
  // Of equal scores, onnxruntime takes the last expert.
  const last = D.sub(count, 1);
  const chosen = t.sub(t.scalarOf(last), t.topK(t.slice(scores, 1, last, count, -1), 1, k)[1]);
  const picked = t.takeAlong(shares ?? t.alongAxis('softmax_rows', scores, 1), 1, chosen);
  const weights = normalizes ? t.div(picked, t.sum(picked, [1])) : picked;
  return t.named(t.scatterAlong(t.full(scores.type, scores.dims, 0), 1, chosen, weights), 'routing');
}

function mixture(node: Call, layers: Layers, shares: Tensor | undefined, normalizes: boolean): Tensor {
  const input = node.tensor(0);
  if (input.dims.length < 2) throw new ShapeError(`${D.describe(input.dims)} must have axes of tokens and of features`);
  const [count, width] = [D.product(input.dims.slice(0, -1)), input.dims[input.dims.length - 1]];
  const scores = node.shaped(1, node.tensor(1, 2).dims.with(0, count));
  const activation = activationOf(node);
  return t.unlessEmpty(input.type, input.dims, () => {
    const x = t.laidOut(t.reshape(input, [count, width]), 1);
    const byExpert = t.laidOut(t.transpose(routing(node, scores, shares, normalizes), [1, 0]), 1);
    const [up, down] = [layers(0), layers(1)];
    const withExpert = (expert: Dim, total: Tensor): Tensor => {
      const share = t.entry(byExpert, expert);
      const chosen = t.nonzero(share);
      const add = (): Tensor[] => {
        const y = down(activation(up(t.take(x, 0, chosen), expert)), expert);
        const weighted = t.mul(
          t.withDims(y, [chosen.dims[0], width], "an expert's result"),
          t.unsqueeze(t.take(share, 0, chosen), 1),
        );
        return [t.scatter(total, chosen, weighted, 'add')];
      };
      return branch(D.less(0, chosen.dims[0]), { write: add }, { write: () => [total] })[0] as Tensor;
    };
    const [y] = loop({
      count: scores.dims[1],
      initial: [t.laidOut(t.full(x.type, x.dims, 0), 1)],
      body: (expert, [total]) => [withExpert(expert, total as Tensor)],
      doc: 'Adds the results of one expert for the tokens that chose it.',
    });
    return y as Tensor;
  });
}

const ROUTING = ['k', 'normalize_routing_weights'];
const ACTIVATION = ['activation_type', 'activation_alpha', 'activation_beta', 'swiglu_fusion', 'swiglu_limit'];
const BITS = ['expert_weight_bits', 'fc1_expert_weight_bits', 'fc2_expert_weight_bits'];

function quantizedMixture(node: Call): Tensor {
  if ([8, 9, 10, 13].some((input) => node.optional(input)))
    throw new InputError('a third layer, fc3, is not supported');
  const shares = node.optional(14) && node.shaped(14, node.tensor(1).dims);
  // Without weights of their own, onnxruntime normalises the chosen experts' whatever the attribute says.
  return mixture(node, quantizedLayers(node), shares, !shares || node.flag('normalize_routing_weights'));
}

/** The router's scores, and the shares of QMoE, have a row for each token. */
const byRoutedToken: R.Rule = (node, [x, ...others], result) => {
  if (x?.kind !== 'rows' || x.axis !== 0 || x.dims.length < 2) return undefined;
  const each = x.dims.slice(1, -1).reduce((count: number, dim) => count * Number(dim), x.each);
  return R.batched({ 0: 0, 1: 0, 14: 0 })(node, [{ ...x, each }, ...others], result) && x.each;
};

export const experts: Family = {
  MoE: jumps(
    { rows: byRoutedToken },
    strict(
      6,
      [...ROUTING, ...ACTIVATION],
      (node) => mixture(node, floatLayers(node), undefined, node.flag('normalize_routing_weights')),
      { use_sparse_mixer: 0 },
    ),
  ),
  // The shapes of the scales tell the block size, and accuracy_level is the least precision that the products may have.
  QMoE: jumps(
    { rows: byRoutedToken, quantized: true },
    strict(
      15,
      [...ROUTING, ...ACTIVATION, ...BITS, 'block_size', 'accuracy_level', 'weights_prepacked'],
      quantizedMixture,
      { use_sparse_mixer: 0, quant_type: 'int' },
    ),
  ),
};
