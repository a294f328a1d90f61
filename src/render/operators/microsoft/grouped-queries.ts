// The attention of language models that are built for onnxruntime. Each sample has its own number of keys in the cache.
import { InputError } from '../../../errors.ts';
import * as D from '../../dim.ts';
import type { Dim } from '../../dim.ts';
import * as R from '../../rows.ts';
import * as t from '../../tensor/index.ts';
import type { Tensor } from '../../tensor/index.ts';
import { matched, PARTS, softCapped, turnPairs } from '../attention.ts';
import type { Call } from '../call.ts';
import { operator } from '../operator.ts';
import type { Family } from '../operator.ts';
import { splitAxis } from '../slicing.ts';
import { strict } from './strict.ts';

/** Query, key and value with an axis of heads. The first input may hold all three. */
function headsOf(node: Call): Tensor[] {
  const counts = ['num_heads', 'kv_num_heads', 'kv_num_heads'].map((name) => node.count(name));
  const isPacked = !node.optional(1) && !node.optional(2);
  const [query, key, value] = (
    isPacked
      ? splitAxis(t.splitHeads(node.tensor(0, 3), D.add(...counts)), 1, counts)
      : counts.map((count, input) => t.splitHeads(node.tensor(input, 3), count))
  ).map((x, i) => t.named(x, PARTS[i]));
  return matched(query, t.withDims(key, key.dims.with(2, query.dims[2]), 'the key'), value);
}

/** `positions` are [batch, queries]. In a prompt, only the first of the given ids counts, as the start of all samples. */
function turning(node: Call, positions: Tensor, isPrompt: Dim): t.Unary {
  const given = node.optional(9) && node.shaped(9, positions.dims);
  const ids = given
    ? t.where(t.scalarOf(isPrompt, 'bool'), t.add(positions, t.entry(t.flatten(given), 0)), given)
    : positions;
  const [cos, sin] = [7, 8].map((table) => t.unsqueeze(t.take(node.shaped(table, node.tensor(7, 2).dims), 0, ids), 1));
  return (x) => turnPairs(x, cos, sin, node.flag('rotary_interleaved'));
}

/** `capacity` entries for each sample: the first `kept` of the past, then the current ones, then zeros. */
function cached(past: Tensor, current: Tensor, kept: Tensor, capacity: Dim): Tensor {
  const [batch, heads, count, features] = current.dims;
  const all = t.pad(t.concat([past, current], 2), 2, 0, 1);
  const slots = t.expand(t.range(capacity), [batch, capacity]);
  const later = t.add(t.minimum(t.sub(slots, kept), t.scalarOf(count)), t.scalarOf(past.dims[2]));
  const sources = t.expand(t.unsqueeze(t.where(t.less(slots, kept), slots, later), 1), [batch, heads, capacity]);
  const lines = all.dims.slice(0, 3);
  return t.take(t.reshape(all, [D.product(lines), features]), 0, t.placesAlong(lines, 2, sources));
}

/** Which keys each query sees, as [batch, 1, queries or 1, keys]. */
function seenKeys(node: Call, positions: Tensor, lengths: Tensor, keys: Dim): Tensor {
  const [batch, queries] = positions.dims;
  const [slots, reach] = [t.range(keys), node.int('local_window_size', -1)];
  if (!node.flag('causal', true)) {
    if (reach !== -1) throw new InputError('local_window_size needs causal attention');
    return t.greater(t.reshape(lengths, [batch, 1, 1, 1]), slots);
  }
  const ends = t.reshape(t.minimum(t.add(positions, 1), lengths), [batch, 1, queries, 1]);
  return reach < 0 ? t.greater(ends, slots) : t.and(t.greater(ends, slots), t.lessOrEqual(t.sub(ends, reach), slots));
}

/** A sink is the score of one more key, which has no value. Smoothing is a sink of 0. */
const hasSink = (node: Call): boolean => node.optional(11) !== undefined || node.int('smooth_softmax', 0) === 1;

function weightsOf(node: Call, scores: Tensor): Tensor {
  const [, heads, , keys] = scores.dims;
  const sink = node.optional(11) && t.reshape(node.shaped(11, [heads]), [heads, 1, 1]);
  if (!hasSink(node)) return t.alongAxis('masked_softmax_rows', scores, 3);
  const extended = t.concat([scores, t.expand(sink ?? t.full(scores.type, [], 0), scores.dims.with(3, 1))], 3);
  return t.slice(t.alongAxis('softmax_rows', extended, 3), 3, 0, keys);
}

function groupQueryAttention(node: Call): Tensor[] {
  const parts = headsOf(node);
  const [batch, , queries] = parts[0].dims;
  if (!node.optional(3) !== !node.optional(4)) throw new InputError('past_key and past_value must be given together');
  const stored = node.optional(3, 4)?.dims[2] ?? 0;
  const total = D.asSize(t.integer(node.tensor(6)));
  const capacity = D.max(total, stored);

  const lasts = t.unsqueeze(t.retype(t.withDims(t.flatten(node.tensor(5)), [batch], 'seqlens_k'), 'int64'), 1);
  t.checkUpTo(lasts, D.sub(total, 1), 'seqlens_k must be from 0 to total_sequence_length - 1');
  const lengths = t.named(t.add(lasts, 1), 'lengths');
  const kept = t.named(t.maximum(t.sub(lengths, t.scalarOf(queries)), 0), 'past_lengths');
  t.checkUpTo(kept, stored, 'seqlens_k counts more past keys than the cache holds');
  t.check(D.less(queries, D.add(total, 1)), 'total_sequence_length is less than the number of queries');
  const positions = t.named(t.add(kept, t.range(queries)), 'positions');

  const turn = node.flag('do_rotary') ? turning(node, positions, D.equal(total, queries)) : (x: Tensor): Tensor => x;
  const [key, value] = [turn(parts[1]), parts[2]].map((x, i) => {
    const dims = x.dims.with(2, stored);
    return cached(node.optional(3) ? node.shaped(3 + i, dims) : t.full(x.type, dims, 0), x, kept, capacity);
  });
  const [usedKey, usedValue] = [key, value].map((x) => t.slice(x, 2, 0, total));
  const [query, scale] = [turn(parts[0]), node.float('scale', 0) || undefined];
  const [bias, hidden] = [node.optional(10, 4), t.maskBias(seenKeys(node, positions, lengths, total))];
  if (!bias && !hasSink(node) && node.float('softcap', 0) <= 0) {
    const mayHideAll = node.int('local_window_size', -1) === 0;
    return [t.attendByHeads(query, usedKey, usedValue, scale, hidden, mayHideAll), key, value];
  }
  const scores = softCapped(node, t.attentionScores(query, usedKey, scale));
  const biased = bias ? t.add(scores, t.conform(bias, scores.dims)) : scores;
  const weights = weightsOf(node, t.add(biased, hidden));
  return [t.joinHeads(t.matmulByHead(t.named(weights, 'attention'), usedValue)), key, value];
}

const HEADS = ['num_heads', 'kv_num_heads', 'do_rotary', 'rotary_interleaved'];
// The epsilon has no effect without the inputs after the twelfth.
const SCORES = ['scale', 'softcap', 'smooth_softmax', 'causal', 'local_window_size', 'qk_norm_epsilon'];

/** In a prompt, the first position id of the batch counts for all its samples. */
const bySample = R.when((node) => !node.inputs[9], R.batched({ 0: 0, 1: 0, 2: 0, 3: 0, 4: 0, 5: 0, 10: { rank: 4 } }));

export const groupedQueries: Family = {
  GroupQueryAttention: operator(
    { rows: bySample },
    strict(12, [...HEADS, ...SCORES], groupQueryAttention, {
      qk_output: 0,
      sliding_window_cache: 0,
      kv_cache_bit_width: 0,
      k_quant_type: 'NONE',
      v_quant_type: 'NONE',
    }),
  ),
};
