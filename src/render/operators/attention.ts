import { InputError } from '../../errors.ts';
import type { ElementType } from '../../onnx/element-types.ts';
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { ShapeError } from '../errors.ts';
import * as R from '../rows.ts';
import { lowerings } from '../script/recorder.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Call } from './call.ts';
import { operator } from './operator.ts';
import type { Family } from './operator.ts';

export const PARTS = ['query', 'key', 'value'];

/** The first three inputs with an axis of heads, and with one spelling for the dimensions that they share. */
function queryKeyValue(node: Call, rank: number): Tensor[] {
  const [query, key, value] = ['q_num_heads', 'kv_num_heads', 'kv_num_heads'].map((name, input) => {
    const x = node.tensor(input, rank);
    return rank === 3 ? t.named(t.splitHeads(x, node.count(name)), PARTS[input]) : x;
  });
  return matched(query, key, value);
}

/** Checks that the three fit together. */
export function matched(query: Tensor, key: Tensor, value: Tensor): Tensor[] {
  const dims = [query.dims[0], key.dims[1], key.dims[2]];
  return [
    query,
    t.withDims(key, [...dims, query.dims[3]], 'the key'),
    t.withDims(value, [...dims, value.dims[3]], 'the value'),
  ];
}

/** The key and the value after the past ones, which are the given input and the next. */
export function withPast(node: Call, input: number, current: readonly Tensor[]): Tensor[] {
  if ((node.optional(input) === undefined) !== (node.optional(input + 1) === undefined)) {
    throw new InputError('past_key and past_value must be given together');
  }
  const length = node.optional(input, 4)?.dims[2];
  if (length === undefined) return [...current];
  return current.map((x, i) => t.afterPast(node.shaped(input + i, x.dims.with(2, length)), x));
}

function scaleOf(node: Call): number | undefined {
  return node.has('scale') ? node.float('scale') : undefined;
}

export function softCapped(node: Call, scores: Tensor): Tensor {
  const cap = node.float('softcap', 0);
  return cap > 0 ? t.mul(t.tanh(t.div(scores, cap)), cap) : scores;
}

/** Doubles serve for float32 and better; a narrower precision shows in the result. */
function atPrecision(x: Tensor, type: ElementType): Tensor {
  return type === 'float32' || type === 'float64' ? t.retype(x, type) : t.roundToFloat(x, type);
}

/** A mask may end before the last key, and hides those that it leaves out. */
function maskOf(mask: Tensor, dims: readonly Dim[]): Tensor {
  const bias = t.withRank(mask.type === 'bool' ? t.maskBias(mask) : mask, 4);
  const missing = D.sub(dims[3], bias.dims[3]);
  t.check(D.less(-1, missing), 'the mask is longer than the keys');
  return t.conform(t.reshape(t.pad(bias, 3, 0, D.asSize(missing), -Infinity), bias.dims.with(3, dims[3])), dims);
}

function attention(node: Call): Tensor[] {
  const rank = node.tensor(0).dims.length === 3 ? 3 : 4;
  const [query, ...current] = queryKeyValue(node, rank);
  const [key, value] = withPast(node, 4, current);
  const scores = t.attentionScores(query, key, scaleOf(node));
  const [batch, , queries, keys] = scores.dims;
  const capped = softCapped(node, scores);

  const mask = node.optional(3);
  const lengths = node.optional(6) && t.reshape(node.shaped(6, [batch]), [batch, 1, 1, 1]);
  // The queries follow the past keys. In a cache that is kept outside, they are its last entries before the padding.
  const offset = lengths ? t.sub(lengths, t.scalarOf(queries)) : t.scalarOf(D.sub(keys, current[0].dims[2]));
  const biases = [
    ...(mask ? [maskOf(mask, scores.dims)] : []),
    ...(node.flag('is_causal') ? [t.causalBias(queries, keys, offset)] : []),
    ...(lengths ? [t.maskBias(t.greater(lengths, t.range(keys)))] : []),
  ];
  const bias = biases.length > 0 ? biases.reduce((a, b) => t.add(a, b)) : undefined;
  const mayHideAll = mask !== undefined || lengths !== undefined;
  const keepsDoubles =
    !node.has('softmax_precision') || ['float32', 'float64'].includes(node.type('softmax_precision'));
  if (capped === scores && keepsDoubles && !node.wants(3)) {
    const tokens = t.attendByHeads(query, key, value, scaleOf(node), bias, mayHideAll);
    return [rank === 3 ? tokens : t.splitHeads(tokens, query.dims[1]), key, value];
  }
  const masked = bias ? t.add(capped, bias) : capped;
  const rounded = node.has('softmax_precision') ? atPrecision(masked, node.type('softmax_precision')) : masked;
  const weights = t.retype(t.alongAxis(mayHideAll ? 'masked_softmax_rows' : 'softmax_rows', rounded, 3), query.type);
  const y = t.matmulByHead(t.named(weights, 'attention'), value);

  const stage = [scores, capped, masked, weights][node.int('qk_matmul_output_mode', 0)] as Tensor | undefined;
  if (stage === undefined) throw new InputError('qk_matmul_output_mode must be from 0 to 3');
  return [rank === 3 ? t.joinHeads(y) : y, key, value, stage];
}

function flexAttention(node: Call): Tensor {
  const [query, key, value] = queryKeyValue(node, 4);
  const precision = node.type('softmax_precision', query.type === 'float64' ? 'float64' : 'float32');
  const modified = (name: string, x: Tensor): Tensor => {
    if (!node.has(name)) return x;
    const [y, ...others] = node.subgraph(node.attribute(name, 'graph'), [x]);
    if (y?.kind !== 'tensor' || others.length > 0) throw new InputError(`${name} must give one tensor`);
    return t.withDims(y, x.dims, `the result of ${name}`);
  };
  const scores = modified('score_mod', atPrecision(t.attentionScores(query, key, scaleOf(node)), precision));
  const weights = modified('prob_mod', t.alongAxis('softmax_rows', scores, 3));
  return t.retype(t.matmulByHead(weights, value), query.type);
}

/** Turns as many pairs of the last of four axes as there are angles. A pair is two neighbours, or one of each half. */
export function turnPairs(x: Tensor, cosines: Tensor, sines: Tensor, isInterleaved: boolean): Tensor {
  const [outer, size, pairs] = [x.dims.slice(0, 3), x.dims[3], cosines.dims[3]];
  const turned = D.mul(pairs, 2);
  t.check(D.less(turned, D.add(size, 1)), 'there are more angles than a head has pairs of features');
  const [cos, sin] = [cosines, sines].map((angles) => t.conform(angles, [...outer, pairs]));
  // The heads are on the axis that the angles lack.
  const isWhole = !isInterleaved && D.isKnown(size) && size > 0 && size === turned && lowerings().loopsOverHeads;
  const headAxis = [2, 1].find((at) => cos.dims[at] === 1 && D.isKnown(outer[at]) && outer[at] > 0);
  const tokens = headAxis === 2 ? x : headAxis && t.unswapped(x);
  if (isWhole && tokens) {
    const [C, S] = [cos, sin].map((angles) => t.squeeze(t.concat([angles, angles], 3), [headAxis!]));
    const flat = t.reshape(tokens, [...tokens.dims.slice(0, 2), D.product(tokens.dims.slice(2))]);
    const y = t.reshape(t.rotary(flat, C, S), tokens.dims);
    return headAxis === 2 ? y : t.transpose(y, [0, 2, 1, 3]);
  }
  const axis = isInterleaved ? 4 : 3;
  const paired = t.reshape(t.slice(x, 3, 0, turned), [...outer, pairs].toSpliced(axis, 0, 2));
  const [a, b] = [0, 1].map((half) => t.squeeze(t.slice(paired, axis, half, 1), [axis]));
  const y = t.stack([t.sub(t.mul(a, cos), t.mul(b, sin)), t.add(t.mul(a, sin), t.mul(b, cos))], axis);
  return t.concat([t.reshape(y, [...outer, turned]), t.slice(x, 3, turned, D.sub(size, turned))], 3);
}

/** Turns pairs of features of the first input, by angles that are [batch, positions, pairs]. */
export function rotate(node: Call, headCount: () => Dim, cosines: Tensor, sines: Tensor): Tensor {
  const input = node.tensor(0);
  const rank = input.dims.length;
  if (rank !== 3 && rank !== 4) throw new ShapeError(`${D.describe(input.dims)} must have 3 or 4 axes`);
  // The heads stay on the side of the positions where they are.
  const outer = rank === 3 ? input.dims.with(2, headCount()) : input.dims.slice(0, 3);
  const size = rank === 3 ? t.divided(input.dims[2], outer[2], 'the features') : input.dims[3];
  const x = t.reshape(input, [...outer, size]);
  const turned = node.int('rotary_embedding_dim', 0) || size;
  t.check(D.min(D.less(-1, turned), D.less(turned, D.add(size, 1))), 'rotary_embedding_dim must fit in a head');
  const pairs = t.divided(turned, 2, 'the features to turn');

  const [cos, sin] = [cosines, sines].map((given) =>
    t.unsqueeze(t.withDims(given, given.dims.with(2, pairs), 'the table of angles'), rank === 3 ? 2 : 1),
  );
  return t.reshape(turnPairs(x, cos, sin, node.flag('interleaved')), input.dims);
}

function rotaryEmbedding(node: Call): Tensor {
  const positions = node.optional(3, 2);
  const [cos, sin] = [1, 2].map((cache) =>
    positions ? t.take(node.tensor(cache, 2), 0, positions) : node.tensor(cache, 3),
  );
  return rotate(node, () => node.count('num_heads'), cos, sin);
}

export const attending: Family = {
  Attention: operator({ rows: R.batched([0, 0, 0, { rank: 4 }, 0, 0, 0]), inputs: 7 }, attention),
  RotaryEmbedding: operator(
    { rows: R.batched([0, { rank: 3 }, { rank: 3 }, { rank: 2 }]), inputs: 4 },
    rotaryEmbedding,
  ),
};
export const attendingPreview: Family = { FlexAttention: operator({ rows: R.mixes, inputs: 3 }, flexAttention) };
