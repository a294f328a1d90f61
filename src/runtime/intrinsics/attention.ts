/** Attention, its cache and rotary embeddings, for float32 activations. */
import { attend, extendCache, type Attention } from '../kernels/native/attention.ts';
import { rotateRows } from '../kernels/native/rows.ts';
import type { Storage } from '../kernels/storage.ts';
import { denseOver, withDense, type Matrix } from '../matrix/matrix.ts';
import { intrinsic } from './define.ts';
import { isActivation, shapedLike } from './layers.ts';

function areCounts(...numbers: number[]): boolean {
  return numbers.every((number) => Number.isInteger(number) && number > 0);
}

/** Lends the matrices as dense ones. A mask, or a cache of zeros, may be sparse. */
function withStorages<T>([first, ...rest]: readonly Matrix[], use: (storages: Storage[]) => T): T {
  if (!first) return use([]);
  return withDense(first, ({ storage }) => withStorages(rest, (others) => use([storage, ...others])));
}

type KeysAndValues = Omit<Attention, 'queries' | `${'q' | 'to' | 'mask'}${'Batch' | 'Head' | 'Row'}` | 'maskCol'>;

function attendTo(
  operands: readonly [q: Matrix, k: Matrix, v: Matrix, mask: Matrix],
  batch: number,
  given: KeysAndValues,
): Matrix | undefined {
  const [q, , , mask] = operands;
  const { heads, group, keys, keySize, valueSize } = given;
  const [queries, lines] = [q.rows / batch, mask.rows / batch];
  if (!isActivation(q) || !areCounts(batch, queries, heads, group, heads / group, keys, keySize, valueSize))
    return undefined;
  if (![1, queries, heads * queries].includes(lines) || (mask.cols !== 1 && mask.cols < keys)) return undefined;
  const cols = heads * valueSize;
  // prettier-ignore
  const attention = {
    ...given, queries,
    qBatch: queries * q.cols, qHead: keySize, qRow: q.cols,
    toBatch: queries * cols, toHead: valueSize, toRow: cols,
    maskBatch: lines * mask.cols, maskHead: lines > queries ? queries * mask.cols : 0, maskRow: lines > 1 ? mask.cols : 0,
    maskCol: Number(mask.cols > 1),
  };
  const result = withStorages(operands, (storages) => attend(storages, batch, attention));
  return result && denseOver(q.rows, cols, result);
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
      if (v.rows !== k.rows) return undefined;
      // prettier-ignore
      return attendTo([q, k, v, mask], batch, {
        heads, group, keys, keySize, valueSize, scale, zeroesNaN,
        kBatch: keys * k.cols, kHead: keySize, kRow: k.cols, vBatch: keys * v.cols, vHead: valueSize, vRow: v.cols,
      });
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
      const [size, headCells] = [q.cols / heads, k.cols / keyHeads];
      if (v.rows !== k.rows || v.cols !== k.cols) return undefined;
      // prettier-ignore
      return attendTo([q, k, v, mask], k.rows, {
        heads, group: heads / keyHeads, keys: headCells / size, keySize: size, valueSize: size, scale, zeroesNaN,
        kBatch: k.cols, kHead: headCells, kRow: size, vBatch: k.cols, vHead: headCells, vRow: size,
      });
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
