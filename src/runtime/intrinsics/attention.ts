/** Attention, its cache and rotary embeddings, for float32 activations. */
import { attend, extendCache } from '../kernels/native/attention.ts';
import type { AttentionPlan, Strides } from '../kernels/native/jobs.ts';
import { rotateRows } from '../kernels/native/rows.ts';
import { denseOver, withDense, type Matrix } from '../matrix/matrix.ts';
import { intrinsic } from './define.ts';
import { isActivation, shapedLike, withStorages } from './layers.ts';

function areCounts(...numbers: number[]): boolean {
  return numbers.every((number) => Number.isInteger(number) && number > 0);
}

/** How keys and values lie, and what else the two forms of attention say in their own ways. */
type Keys = Omit<AttentionPlan, 'queries' | 'maskCol' | 'qStrides' | 'maskStrides' | 'toStrides'>;

function attendTo(
  operands: readonly [q: Matrix, k: Matrix, v: Matrix, mask: Matrix],
  batch: number,
  given: Keys,
): Matrix | undefined {
  const [q, , , mask] = operands;
  const { heads, group, keys, keySize, valueSize, scale, zeroesNaN, kStrides, vStrides } = given;
  const [queries, lines] = [q.rows / batch, mask.rows / batch];
  if (!isActivation(q) || !areCounts(batch, queries, heads, group, heads / group, keys, keySize, valueSize))
    return undefined;
  if (![1, queries, heads * queries].includes(lines) || (mask.cols !== 1 && mask.cols < keys)) return undefined;
  const cols = heads * valueSize;
  const maskStrides = {
    batch: lines * mask.cols,
    head: lines > queries ? queries * mask.cols : 0,
    row: lines > 1 ? mask.cols : 0,
  };
  // prettier-ignore
  const plan = {
    heads, group, queries, keys, keySize, valueSize, scale, zeroesNaN, maskCol: Number(mask.cols > 1),
    qStrides: byTokens(queries, q.cols, keySize), kStrides, vStrides, maskStrides, toStrides: byTokens(queries, cols, valueSize),
  };
  const result = withStorages(operands, (storages) => attend(storages, batch, plan));
  return result && denseOver(q.rows, cols, result);
}

/** Of a matrix that has a row a token, with the heads side by side. */
function byTokens(tokens: number, cols: number, size: number): Strides {
  return { batch: tokens * cols, head: size, row: cols };
}

export const attention = {
  attention: intrinsic(
    (
      q: Matrix,
      k: Matrix,
      v: Matrix,
      mask: Matrix,
      batch: number,
      heads: number,
      scale: number,
      zeroesNaN: boolean,
    ) => {
      const [group, keys, keySize] = [q.cols / k.cols, k.rows / batch, q.cols / heads];
      const valueSize = (v.cols * group) / heads;
      const [kStrides, vStrides] = [byTokens(keys, k.cols, keySize), byTokens(keys, v.cols, valueSize)];
      const given = { heads, group, keys, keySize, valueSize, scale, zeroesNaN, kStrides, vStrides };
      return v.rows === k.rows ? attendTo([q, k, v, mask], batch, given) : undefined;
    },
  ),
  cached_attention: intrinsic(
    (
      q: Matrix,
      k: Matrix,
      v: Matrix,
      mask: Matrix,
      heads: number,
      keyHeads: number,
      scale: number,
      zeroesNaN: boolean,
    ) => {
      const [group, keySize] = [heads / keyHeads, q.cols / heads];
      const kStrides = { batch: k.cols, head: k.cols / keyHeads, row: keySize };
      const keys = kStrides.head / keySize;
      const given = { heads, group, keys, keySize, valueSize: keySize, scale, zeroesNaN, kStrides, vStrides: kStrides };
      return v.rows === k.rows && v.cols === k.cols ? attendTo([q, k, v, mask], k.rows, given) : undefined;
    },
  ),
  extend_cache: intrinsic((past: Matrix, x: Matrix, batch: number, heads: number) => {
    const fits = past.cols % x.cols === 0 && (past.rows === batch || past.cols === 0);
    if (!isActivation(x) || !fits || !areCounts(batch, heads, x.rows / batch, x.cols / heads)) return undefined;
    const cache = withDense(past, ({ storage }) => extendCache(storage, x.storage, batch, heads, x.cols / heads));
    return cache && denseOver(batch, past.cols + (x.rows / batch) * x.cols, cache);
  }),
  rotary: intrinsic((x: Matrix, cosines: Matrix, sines: Matrix) => {
    const { rows, cols: size } = cosines;
    const fits = (rows === x.rows || rows === 1) && sines.rows === rows && sines.cols === size;
    if (!isActivation(x) || !fits || !areCounts(size / 2, x.cols / size)) return undefined;
    return shapedLike(
      x,
      withStorages([cosines, sines], (angles) => rotateRows(x.storage, x.cols, angles, size)),
    );
  }),
};
