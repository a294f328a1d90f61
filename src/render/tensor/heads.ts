// The products of attention. Tensors are [batch, heads, positions, features] unless said.
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { lowerings } from '../script/recorder.ts';
import { add, equal, greaterOrEqual, mul, pow } from './arithmetic.ts';
import { attend, extendCache } from './attention.ts';
import type { TensorLike } from './cellwise.ts';
import { concat } from './concat.ts';
import { conform, divided } from './fitting.ts';
import { matmul } from './matmul.ts';
import { expand, range, reshape, transpose, unsqueeze, unswapped } from './movement.ts';
import { alongAxis, max } from './reduce.ts';
import { where } from './select.ts';
import { named, scalarOf } from './tensor.ts';
import type { Tensor } from './tensor.ts';

/** From [batch, positions, heads * features]. */
export function splitHeads(x: Tensor, heads: Dim): Tensor {
  const [batch, positions, width] = x.dims;
  return transpose(reshape(x, [batch, positions, heads, divided(width, heads, 'the features')]), [0, 2, 1, 3]);
}

/** To [batch, positions, heads * features]. */
export function joinHeads(x: Tensor): Tensor {
  const [batch, heads, positions, features] = x.dims;
  return reshape(transpose(x, [0, 2, 1, 3]), [batch, positions, D.mul(heads, features)]);
}

/** The product for each head. Neighbouring heads of `a` may share one of `b`, and are then multiplied as one. */
export function matmulByHead(a: Tensor, b: Tensor): Tensor {
  const [[batch, heads, rows, depth], [, shared, , columns]] = [a.dims, b.dims];
  const stacked = D.mul(divided(heads, shared, 'the heads of the query'), rows);
  return reshape(matmul(reshape(a, [batch, shared, stacked, depth]), b), [batch, heads, rows, columns]);
}

/** The usual scale of scores. */
export function inverseRoot(features: Dim): TensorLike {
  return D.isKnown(features) ? 1 / Math.sqrt(features) : pow(scalarOf(features, 'float64'), -0.5);
}

/** [batch, heads, queries, keys] */
export function attentionScores(query: Tensor, key: Tensor, scale = inverseRoot(query.dims[3])): Tensor {
  return named(matmulByHead(mul(query, scale), named(transpose(key, [0, 1, 3, 2]), 'key_columns')), 'scores');
}

/**
 * softmax(query key' * scale + bias) value, as [batch, queries, heads * features]. With `mayHideAll`, a query whose bias
 * hides all keys gives zeros.
 */
export function attendByHeads(
  query: Tensor,
  key: Tensor,
  value: Tensor,
  scale?: number,
  bias?: Tensor,
  mayHideAll = false,
): Tensor {
  const [[batch, heads, queries, size], [, keyHeads, keys, width]] = [query.dims, value.dims];
  const areTokens = [key, value].every(unswapped);
  const fits =
    [key, value].every((x) => D.allSame(x.dims.slice(0, 3), [batch, keyHeads, keys])) && D.same(key.dims[3], size);
  const sizes = [heads, keyHeads, size, width];
  const isFixed = D.allKnown(sizes) && !sizes.includes(0) && sizes[0] % sizes[1] === 0;
  if (
    !lowerings().loopsOverHeads ||
    !fits ||
    !isFixed ||
    !(areTokens || size === width) ||
    D.product([batch, queries, keys]) === 0
  ) {
    const scores = attentionScores(query, key, scale);
    const weights = alongAxis(
      mayHideAll ? 'masked_softmax_rows' : 'softmax_rows',
      bias ? add(scores, conform(bias, scores.dims)) : scores,
      3,
    );
    return joinHeads(matmulByHead(named(weights, 'attention'), value));
  }
  const [K, V] = areTokens ? [key, value].map(joinHeads) : [key, value];
  const whole = bias && conform(bias, [batch, heads, queries, keys]);
  const isBlind = whole && mayHideAll ? equal(max(whole, [3]), -Infinity) : undefined;
  const mask = isBlind ? where(isBlind, 0, whole!) : whole;
  const y = attend(joinHeads(query), K, V, { heads: sizes[0], scale: scale ?? sizes[2] ** -0.5, mask });
  if (!isBlind) return y;
  return where(reshape(expand(transpose(isBlind, [0, 2, 1, 3]), [batch, queries, heads, width]), y.dims), 0, y);
}

/** The keys or values after those of earlier tokens. */
export function afterPast(past: Tensor, x: Tensor): Tensor {
  const [, heads, , size] = x.dims;
  const isFixed = D.isKnown(heads) && D.isKnown(size) && heads * size > 0 && past.store.kind === 'matrix';
  return isFixed && unswapped(x) && lowerings().loopsOverHeads
    ? extendCache(past, joinHeads(x), heads)
    : concat([past, x], 2);
}

/** What is added to the scores, so that only the keys count where `isSeen` holds. */
export function maskBias(isSeen: Tensor, hidden = -Infinity): Tensor {
  return named(where(isSeen, 0, hidden), 'mask_bias');
}

/** Hides from query i the keys after `offset` + i. */
export function causalBias(queries: Dim, keys: Dim, offset: Tensor): Tensor {
  return maskBias(greaterOrEqual(add(unsqueeze(range(queries), 1), offset), range(keys)));
}
