import type { Storage } from '../storage.ts';
import { addon, CELL_COST, runKernel } from './addon.ts';
import { copyFloats, originOf } from './copy.ts';
import type { AttentionPlan, Strides } from './jobs.ts';
import { computeFloats, withNarrow } from './narrow-storage.ts';
import { depthFor, panelScratch } from './tiles.ts';

/** A block's scores stay in the L2 cache, unless that leaves too few queries to repay the packing of the keys. */
const SCORES_IN_A_BLOCK = 2 ** 16;
const FEWEST_BLOCK_ROWS = 48;

/** For one query, the heads that share their keys become the queries of one head, which reads those once. */
function withHeadsAsQueries(plan: AttentionPlan): AttentionPlan {
  const { heads, group, keys, keySize, valueSize, scale, zeroesNaN, maskCol, kStrides, vStrides } = plan;
  const turned = ({ batch, head }: Strides): Strides => ({ batch, head: group * head, row: head });
  // prettier-ignore
  return {
    heads: heads / group, group: 1, queries: group, keys, keySize, valueSize, scale, zeroesNaN, maskCol,
    qStrides: turned(plan.qStrides), kStrides, vStrides, maskStrides: turned(plan.maskStrides), toStrides: turned(plan.toStrides),
  };
}

/** The operands are the queries, keys, values and mask. Undefined if one has a cell beyond the range of float32. */
export function attend(operands: readonly Storage[], batch: number, given: AttentionPlan): Storage | undefined {
  const plan = given.queries === 1 ? withHeadsAsQueries(given) : given;
  const { heads, queries, keys, keySize, valueSize } = plan;
  const blocks = Math.ceil(queries / Math.max(FEWEST_BLOCK_ROWS, SCORES_IN_A_BLOCK / keys));
  const blockRows = Math.ceil(queries / blocks);
  const depth = depthFor(Math.max(keys, keySize));
  const { vectorBytes } = addon();
  const scratch = blockRows * Math.ceil((4 * keys) / vectorBytes) * vectorBytes + panelScratch(depth);
  const cost = batch * heads * keys * ((queries + CELL_COST) * (keySize + valueSize) + queries * 4 * CELL_COST);
  return withNarrow(operands, ([q, k, v, mask]) =>
    computeFloats(batch * heads * queries * valueSize, 'rounded', (to) => {
      const job = { plan, q: q.floats, k: k.floats, v: v.floats, mask: mask.floats, to, blockRows, depth };
      runKernel('attend', job, batch * heads * Math.ceil(queries / blockRows), cost, scratch);
    }),
  );
}

/** `past` is [batch, heads, tokens, size], and `added` is [batch, tokens, heads, size]. */
export function extendCache(
  past: Storage,
  added: Storage,
  batch: number,
  heads: number,
  size: number,
): Storage | undefined {
  return withNarrow([past, added], ([{ floats: old }, { floats: fresh }]) => {
    const lines = batch * heads;
    const [kept, width] = [old.length / lines, fresh.length / lines];
    const rows = new Int32Array(lines).map((_, i) => Math.floor(i / heads) * heads * width + (i % heads) * size);
    const cols = new Int32Array(width);
    // Only the first of each run is read.
    for (let j = 0; j < width; j += size) cols[j] = j * heads;
    return computeFloats(old.length + fresh.length, originOf(past, added), (to) => {
      const toStride = kept + width;
      copyFloats({ from: old, fromStride: kept, to, toStride, width: kept }, lines);
      copyFloats({ from: fresh, fromStride: 1, rows, cols, run: size, to, toOffset: kept, toStride, width }, lines);
    });
  });
}
