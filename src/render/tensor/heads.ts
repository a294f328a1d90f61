// The products of attention. Tensors are [batch, heads, positions, features] unless said.
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { add, greaterOrEqual, mul, pow } from './arithmetic.ts';
import type { TensorLike } from './cellwise.ts';
import { divided } from './fitting.ts';
import { matmul } from './matmul.ts';
import { range, reshape, transpose, unsqueeze } from './movement.ts';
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

/** What is added to the scores, so that only the keys count where `isSeen` holds. */
export function maskBias(isSeen: Tensor, hidden = -Infinity): Tensor {
  return named(where(isSeen, 0, hidden), 'mask_bias');
}

/** Hides from query i the keys after `offset` + i. */
export function causalBias(scores: Tensor, offset: Tensor): Tensor {
  const [queries, keys] = scores.dims.slice(-2);
  return maskBias(greaterOrEqual(add(unsqueeze(range(queries), 1), offset), range(keys)));
}
