// Attention as calls of the library, on tokens of [batch, tokens, heads * size]. No head is moved to an axis of its own.
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { suggestName } from '../input-axes.ts';
import { truth } from '../script/code.ts';
import type { Variable } from '../script/code.ts';
import { call } from '../script/recorder.ts';
import { matrix } from './layout.ts';
import { expand, withRank } from './movement.ts';
import { fromMatrix, full } from './tensor.ts';
import type { Tensor } from './tensor.ts';

/** What all layers share goes by what it is, and not by the node of the first layer that happens to make it. */
function called(variable: Variable, name: string): Variable {
  if (!variable.isGiven) variable.hint = name;
  return variable;
}

/** Turns each half of each head against the other. `cosines` and `sines` broadcast to [batch, tokens, size]. */
export function rotary(x: Tensor, cosines: Tensor, sines: Tensor): Tensor {
  const [batch, tokens] = [0, 1].map((axis) => [x, cosines, sines].map((z) => z.dims[axis]).reduce(D.broadcast));
  const [X, C, S] = [x, cosines, sines].map((z) => matrix(expand(z, [batch, tokens, z.dims[2]]), 2));
  return fromMatrix(
    x.type,
    [batch, tokens, x.dims[2]],
    call('rotary', [X, called(C, 'cosines'), called(S, 'sines')]),
    2,
  );
}

/** The cache of [batch, heads, tokens, size] with the tokens of `x` after its own. */
export function extendCache(past: Tensor, x: Tensor, heads: number): Tensor {
  const [batch, tokens] = x.dims;
  const dims = [batch, heads, D.add(past.dims[2], tokens), past.dims[3]];
  const cache = call('extend_cache', { past: matrix(past, 1), X: matrix(x, 2), batch, heads });
  return { ...fromMatrix(x.type, dims, cache, 1), exact: past.exact && x.exact };
}

export interface Attending {
  readonly heads: number;
  readonly scale: number;
  /** It is added to the scores, and broadcasts to [batch, heads, queries, keys]. */
  readonly mask?: Tensor;
  /** Whether the mask may have more keys, of which the first count. */
  readonly cutsMask?: boolean;
  /** Whether weights that are NaN, as those of a query that sees no key, become 0. */
  readonly zeroNaN?: boolean;
}

/** For each sequence one row, one for each query, or one for each head and query. */
function maskRows(mask: Tensor, [batch, heads, queries, keys]: readonly Dim[], cuts: boolean): Variable {
  const [, ownHeads, ownQueries, ownKeys] = mask.dims;
  const lines = ownHeads === 1 ? [1, ownQueries === 1 ? 1 : queries] : [heads, queries];
  const rows = matrix(expand(mask, [batch, ...lines, cuts || ownKeys === 1 ? ownKeys : keys]), 3);
  return called(rows, mask.store.kind === 'filled' ? 'no_mask' : 'mask');
}

/** `key` and `value` are tokens like the query, or else both caches of [batch, key heads, tokens, size]. */
export function attend(query: Tensor, key: Tensor, value: Tensor, how: Attending): Tensor {
  const { heads, scale, cutsMask = false } = how;
  const mask = withRank(how.mask ?? full(query.type, [], 0), 4);
  const isCached = key.dims.length === 4;
  const batch = [query, key, value, mask].map((x) => x.dims[0]).reduce(D.broadcast);
  const queries = D.broadcast(query.dims[1], mask.dims[2]);
  suggestName(batch, 'batch');
  suggestName(queries, 'tokens');
  const [K, V] = [key, value].map((x) => matrix(expand(x, x.dims.with(0, batch)), isCached ? 1 : 2));
  const operands = {
    Q: matrix(expand(query, [batch, queries, query.dims[2]]), 2),
    K,
    V,
    mask: maskRows(mask, [batch, heads, queries, key.dims[isCached ? 2 : 1]], cutsMask),
  };
  const rest = { scale, ...(how.zeroNaN && { zero_nan: truth(true) }) };
  if (isCached) {
    const Y = call('cached_attention', { ...operands, heads, key_heads: key.dims[1], ...rest });
    return fromMatrix(query.type, [batch, queries, query.dims[2]], Y, 2);
  }
  const width = D.mul(value.dims[2], D.floorDiv(query.dims[2], key.dims[2]));
  return fromMatrix(query.type, [batch, queries, width], call('attention', { ...operands, batch, heads, ...rest }), 2);
}
