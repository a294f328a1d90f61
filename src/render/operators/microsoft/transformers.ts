// The layers into which onnxruntime's optimiser turns a transformer.
import { InputError } from '../../../errors.ts';
import * as D from '../../dim.ts';
import type { Dim } from '../../dim.ts';
import * as R from '../../rows.ts';
import * as t from '../../tensor/index.ts';
import type { Tensor } from '../../tensor/index.ts';
import { matched, PARTS, rotate, turnPairs, withPast } from '../attention.ts';
import type { Call } from '../call.ts';
import { operator } from '../operator.ts';
import type { Conversion, Family } from '../operator.ts';
import { scaledProduct } from '../quantization.ts';
import { splitAxis } from '../slicing.ts';
import { layerNorm } from '../standardizing.ts';
import { causalConvolution, linearAttention, stateful } from '../stateful.ts';
import { dequantized } from './quantized.ts';
import { strict } from './strict.ts';

function normalized(node: Call, x: Tensor, scale: Tensor, shift: Tensor | undefined, centers = true): Tensor[] {
  return layerNorm(x, { axis: x.dims.length - 1, epsilon: node.float('epsilon', 1e-12), centers }, scale, shift);
}

function skipNormalization(centers: boolean): Conversion {
  const biasInput = centers ? 4 : 3;
  return strict(biasInput + 1, ['epsilon'], (node) => {
    const x = node.tensor(0);
    const terms = [node.tensor(1), node.optional(biasInput, 1)].filter((term) => term !== undefined);
    const sum = terms.reduce((rest, term) => t.add(rest, t.conform(term, x.dims)), x);
    const [y, ...statistics] = normalized(
      node,
      sum,
      node.tensor(2, 1),
      centers ? node.optional(3, 1) : undefined,
      centers,
    );
    return [y, ...statistics.map((z) => t.retype(z, 'float32')), sum];
  });
}

/**
 * `given` are the positions. `weight` gives an input from the third to the seventh as floats, and of a table only the
 * part that `pick` takes.
 */
function embedding(node: Call, given: Tensor | undefined, weight: (input: number, pick: t.Unary) => Tensor): Tensor[] {
  const words = node.tensor(0, 2);
  const [batch, length] = words.dims;
  const width = node.tensor(2, 2).dims[1];
  const lookUp = (table: number, ids: Tensor): Tensor =>
    weight(table, (rows) => t.take(t.withDims(rows, rows.dims.with(-1, width), `input ${table + 1}`), 0, ids));
  const positions = t.conform(given ?? t.range(length), words.dims);
  const placed = t.add(lookUp(2, words), lookUp(3, positions));
  const sum = node.optional(1) || node.optional(4) ? t.add(placed, lookUp(4, node.shaped(1, words.dims))) : placed;
  const lengths = node.optional(7)
    ? t.squeeze(t.sum(t.retype(t.equal(node.shaped(7, words.dims), 1), 'int32'), [1]), [1])
    : t.full('int32', [batch], 0);
  const [scale, shift] = [5, 6].map((input) => weight(input, (x) => t.withDims(x, [width], `input ${input + 1}`)));
  return [normalized(node, sum, scale, shift)[0], lengths, sum];
}

/** Which keys a mask lets through, in a shape that broadcasts to the scores'. */
function seenKeys(mask: Tensor, dims: readonly Dim[]): Tensor {
  const [batch, , , keys] = dims;
  const rank = mask.dims.length;
  if (rank === 2 || rank === 3) {
    return t.conform(t.greater(t.reshape(mask, mask.dims.toSpliced(1, 0, ...(rank === 2 ? [1, 1] : [1]))), 0), dims);
  }
  if (rank !== 1) throw new InputError(`a mask of ${rank} axes is not supported`);
  // A vector has where each sample's keys end, and then perhaps where they start.
  const [size] = mask.dims;
  const isKnownLayout = D.max(D.equal(size, batch), D.equal(size, D.mul(batch, 2)));
  t.check(isKnownLayout, 'a mask of one axis must have one or two entries for each sample');
  const bounds = (start: Dim): Tensor =>
    t.reshape(t.slice(t.pad(mask, 0, 0, batch), 0, start, batch), [batch, 1, 1, 1]);
  if (D.same(size, batch)) return t.greater(t.reshape(mask, [batch, 1, 1, 1]), t.range(keys));
  return t.and(t.greater(bounds(0), t.range(keys)), t.lessOrEqual(bounds(batch), t.range(keys)));
}

/** onnxruntime lets the last query see every key, which shows where there are more new keys than queries. */
function causalBias(queries: Dim, keys: Dim, past: Dim): Tensor {
  if (D.same(D.add(past, queries), keys)) return t.causalBias(queries, keys, t.scalarOf(past));
  const isLast = t.equal(t.unsqueeze(t.range(queries), 1), t.scalarOf(D.sub(queries, 1)));
  return t.causalBias(queries, keys, t.add(t.mul(t.scalarOf(keys), isLast), t.scalarOf(past)));
}

interface Attending {
  readonly query: Tensor;
  readonly key: Tensor;
  readonly value: Tensor;
  /** How many of the keys are from earlier calls. */
  readonly past: Dim;
  readonly mask: Tensor | undefined;
  readonly bias: Tensor | undefined;
}

function attend(node: Call, { query, key, value, past, mask, bias }: Attending): Tensor {
  const dims = query.dims.with(3, key.dims[2]);
  const terms = [
    ...(bias ? [t.conform(bias, dims)] : []),
    ...(mask ? [t.maskBias(seenKeys(mask, dims), node.float('mask_filter_value', -10000))] : []),
    ...(node.flag('unidirectional') ? [causalBias(dims[2], dims[3], past)] : []),
  ];
  const sum = terms.length > 0 ? terms.reduce((a, b) => t.add(a, b)) : undefined;
  return t.attendByHeads(query, key, value, node.float('scale', 0) || undefined, sum);
}

/** Turns a query or a key as GPT-NeoX does, by angles that follow from the positions alone. */
function turnedByPosition(node: Call, x: Tensor, past: Dim): Tensor {
  const pairs = t.divided(node.int('rotary_embedding_dim', 0) || x.dims[3], 2, 'the features to turn');
  const rates = t.pow(10000, t.div(t.neg(t.real(t.range(pairs))), t.real(pairs)));
  const positions = t.unsqueeze(t.add(t.range(x.dims[2]), t.scalarOf(past)), 1);
  const angles = t.withRank(t.named(t.mul(t.real(positions), rates), 'angles'), 4);
  return turnPairs(x, t.cos(angles), t.sin(angles), false);
}

/** `product` is that of the input and the weights. The past keys and values are the input `cache`. */
function attention(node: Call, product: Tensor, cache: number, mask?: Tensor, bias?: Tensor): Tensor[] {
  const width = product.dims[2];
  const projected = t.named(node.optional(2) ? t.add(product, node.shaped(2, [width])) : product, 'projected');
  const third = (): Dim => t.divided(width, 3, 'the columns of the weights');
  const sizes = node.has('qkv_hidden_sizes') ? node.ints('qkv_hidden_sizes') : [third(), third(), third()];
  if (sizes.length !== 3) throw new InputError('qkv_hidden_sizes must have 3 entries');
  const past = node.optional(cache, 5)?.dims[3] ?? 0;
  const [query, ...current] = splitAxis(projected, 2, sizes)
    .map((x, i) => t.named(t.splitHeads(x, node.count('num_heads')), PARTS[i]))
    .map((x, i) => (i < 2 && node.flag('do_rotary') ? turnedByPosition(node, x, past) : x));

  const earlier = node.optional(cache) && node.shaped(cache, [2, ...query.dims.with(2, past)]);
  const [key, value] = current.map((x, i) => (earlier ? t.concat([t.entry(earlier, i), x], 2) : x));
  const y = attend(node, { query, key, value, past, mask, bias });
  return node.wants(1) ? [y, t.stack([key, value], 0)] : [y];
}

/** Query, key and value with an axis of heads, from the several ways in which MultiHeadAttention takes them. */
function headsOf(node: Call): Tensor[] {
  const given = [node.tensor(0), node.optional(1), node.optional(2)].filter((x) => x !== undefined);
  // [batch, positions, heads, parts, features] packs the key and the value, or all three.
  const parts = given.flatMap((x, input) => {
    if (x.dims.length !== 5)
      return [x.dims.length === 4 ? x : t.splitHeads(node.tensor(input, 3), node.count('num_heads'))];
    const packed = t.transpose(node.shaped(input, x.dims.with(3, 3 - input)), [3, 0, 2, 1, 4]);
    return Array.from({ length: 3 - input }, (_, part) => t.entry(packed, part));
  });
  if (parts.length !== 3) throw new InputError('it needs one query, one key and one value');
  const bias = node.optional(3, 1);
  if (bias === undefined) return parts;
  const biases = splitAxis(
    bias,
    0,
    parts.map(({ dims }) => D.mul(dims[1], dims[3])),
  );
  // A key and a value that come with an axis of heads have their bias in them.
  const isWhole = (i: number): boolean => i > 0 && given[1]?.dims.length === 4;
  return parts.map((x, i) => (isWhole(i) ? x : t.add(x, t.reshape(biases[i], [x.dims[1], 1, x.dims[3]]))));
}

function multiHeadAttention(node: Call): Tensor[] {
  const [q, k, v] = headsOf(node);
  const [query, ...current] = matched(q, k, v);
  const [key, value] = withPast(node, 6, current);
  const past = D.sub(key.dims[2], current[0].dims[2]);
  if (node.wants(3)) throw new InputError('the output qk is not supported');
  return [attend(node, { query, key, value, past, mask: node.optional(4), bias: node.optional(5, 4) }), key, value];
}

function rotaryEmbedding(node: Call): Tensor {
  if (node.float('scale', 1) !== 1) throw new InputError('scale is supported only as 1');
  const [x, given] = [node.tensor(0), node.tensor(1)];
  // A single position is that of the first token.
  const positions =
    given.dims.length === 2 ? given : t.add(t.withRank(t.range(x.dims.at(-2) ?? 1), 2), t.reshape(given, []));
  const [cos, sin] = [2, 3].map((cache) => t.take(node.tensor(cache, 2), 0, positions));
  const heads = (): Dim => node.int('num_heads', 0) || t.divided(x.dims[2], D.mul(cos.dims[2], 2), 'the features');
  return rotate(node, heads, cos, sin);
}

/** Which of a token's three positions, in time, height and width, turns each pair of features. */
function streamOfPairs(node: Call): number[] {
  const sections = node.ints('mrope_section');
  const count = sections.reduce((a, b) => a + b, 0);
  if (sections.length !== 3 || sections.some((size) => size < 0) || count > t.MOST_FOLDED_CELLS)
    throw new InputError('mrope_section must be 3 sizes');
  const layout = node.int('mrope_layout', 0);
  if (layout !== 0 && layout !== 1) throw new InputError('mrope_layout must be 0 or 1');
  if (layout === 0) return sections.flatMap((size, stream) => Array.from({ length: size }, () => stream));
  return Array.from({ length: count }, (_, pair) => (pair < 3 * sections[pair % 3] ? pair % 3 : 0));
}

function multimodalRotaryEmbedding(node: Call): Tensor {
  const [x, given, streams] = [node.tensor(0), node.tensor(1, 3), streamOfPairs(node)];
  const pairs = streams.length;
  const byToken = t.moveAxis(node.shaped(1, given.dims.with(0, 3)), 0, 2);
  const places = t.add(t.mul(t.take(byToken, 2, t.constant('int64', [pairs], streams)), pairs), t.range(pairs));
  const [cos, sin] = [2, 3].map((cache) => {
    const table = node.shaped(cache, node.tensor(cache, 2).dims.with(1, pairs));
    return t.mul(t.take(t.flatten(table), 0, places), node.float('scale', 1));
  });
  return rotate(node, () => node.int('num_heads', 0) || t.divided(x.dims[2], 2 * pairs, 'the features'), cos, sin);
}

const ROTARY = ['interleaved', 'num_heads', 'rotary_embedding_dim', 'scale'];
const PLAIN_CONVOLUTION = {
  ndim: 1,
  dilation: 1,
  channels_last: 0,
  state_channels_last: -1,
  state_window: 0,
  state_length: 0,
  state_update_capacity: 0,
  input_channels: 0,
  input_channel_offset: 0,
};
const ATTENTION = ['num_heads', 'scale', 'unidirectional', 'mask_filter_value'];

const withSkip: R.Rule = (node, [x, skip, ...weights], result) =>
  R.alongLastAxis(node, [x, ...weights], result) && R.broadcasting(node, [x, skip], result);

export const transformers: Family = {
  SkipLayerNormalization: operator({ rows: withSkip }, skipNormalization(true)),
  SkipSimplifiedLayerNormalization: operator({ rows: withSkip }, skipNormalization(false)),
  EmbedLayerNormalization: operator(
    { rows: R.batched({ 0: 0, 1: 0, 7: 0, 8: { rank: 2 } }) },
    strict(9, ['epsilon', 'mask_index_type'], (node) =>
      embedding(node, node.optional(8, 2), (input, pick) => pick(node.tensor(input))),
    ),
  ),
  QEmbedLayerNormalization: operator(
    { rows: R.batched({ 0: 0, 1: 0, 7: 0 }), quantized: true },
    strict(18, ['epsilon'], (node) =>
      embedding(node, undefined, (input, pick) => dequantized(node, pick(node.tensor(input)), input + 6, input + 11)),
    ),
  ),
  Attention: operator(
    { rows: R.batched({ 0: 0, 3: 0, 4: 1, 5: { rank: 4 } }) },
    strict(
      6,
      [...ATTENTION, 'qkv_hidden_sizes', 'do_rotary', 'rotary_embedding_dim'],
      (node) =>
        attention(node, t.matmul(node.tensor(0, 3), node.tensor(1, 2)), 4, node.optional(3), node.optional(5, 4)),
      { past_present_share_buffer: 0 },
    ),
  ),
  QAttention: operator(
    {
      rows: R.withScalars([3, 6], R.batched({ 0: 0, 5: 0, 8: 1 })),
      quantized: true,
      oracle: { multipliesBytes: true },
    },
    strict(
      9,
      [...ATTENTION, 'do_rotary'],
      (node) => {
        const [a, b] = [3, 2].map((rank, i) => ({
          levels: node.tensor(i, rank),
          scale: node.tensor(3 + i),
          zero: node.optional(6 + i),
        }));
        return attention(node, scaledProduct(a, b), 8, node.optional(5));
      },
      { past_present_share_buffer: 0 },
    ),
  ),
  MultiHeadAttention: operator(
    { rows: R.batched({ 0: 0, 1: 0, 2: 0, 4: 0, 5: { rank: 4 }, 6: 0, 7: 0 }) },
    strict(8, ATTENTION, multiHeadAttention),
  ),
  RotaryEmbedding: operator(
    { rows: R.batched([0, { rank: 2 }]) },
    strict(4, ROTARY, rotaryEmbedding, { is_packed_batching: 0 }),
  ),
  MRotaryEmbedding: operator(
    { rows: R.batched([0, 1]) },
    strict(4, [...ROTARY, 'mrope_section', 'mrope_layout'], multimodalRotaryEmbedding, {
      is_packed_batching: 0,
    }),
  ),
  LinearAttention: operator(
    { rows: stateful.LinearAttention.rows },
    strict(6, ['q_num_heads', 'kv_num_heads', 'update_rule', 'scale', 'chunk_size'], linearAttention, {
      state_window: 0,
    }),
  ),
  CausalConvWithState: operator(
    { rows: stateful.CausalConvWithState.rows },
    strict(4, ['activation'], causalConvolution, PLAIN_CONVOLUTION),
  ),
};
