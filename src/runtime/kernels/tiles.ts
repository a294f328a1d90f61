/** Products of operands that lie in the heap, cut into tiles for the threads. */
import { BLOCK_COLS, MULTIPLY } from './protocol.ts';
import { runJob, TASK_COST, threadCount } from './threads.ts';

/** Cell (i, j) of matrix number b lies `b * batchStride + i * rowStride + j * colStride` cells after the address. */
export interface HeapOperand {
  readonly address: number;
  readonly rowStride: number;
  readonly colStride: number;
  readonly batchStride: number;
}

/** `MultiplyJob` in jobs.ts explains the optional fields. No dimension is 0. */
export interface HeapProduct {
  readonly a: HeapOperand;
  readonly b: HeapOperand;
  readonly c: number;
  readonly m: number;
  readonly k: number;
  readonly n: number;
  readonly count: number;
  readonly aPeriod?: number;
  readonly taps?: number;
  readonly positions?: number;
  readonly lastK?: number;
  readonly upperOnly?: boolean;
  readonly single?: boolean;
  readonly packedA?: number;
  readonly packedB?: number;
}

/** A tile packs B once for all its rows, so it is tall. */
const TILE_ROWS = 512;
/** A vector product streams the matrix, and wants long rows of it. */
const VECTOR_TILE_COLS = 2048;
/** Below this a tile spends more time on packing than the extra thread wins. */
const SMALLEST_TILE = 32;
/** Enough that no thread idles for long while another ends the last tile. */
const TILES_PER_THREAD = 4;

/** Counts the reading of the operands too, which dominates a thin product. */
export function productCost(m: number, k: number, n: number): number {
  return m * k * n + 4 * (m * k + k * n + m * n);
}

export function multiplyTiled(product: HeapProduct): void {
  const { a, b, c, m, k, n, count, aPeriod = count, taps = 0, positions = 0, lastK = k, upperOnly } = product;
  const cost = count * productCost(m, k, n);
  const wanted = Math.min(cost / TASK_COST, threadCount() * TILES_PER_THREAD) / count;
  let down = Math.ceil(m / TILE_ROWS);
  let across = Math.ceil(n / (m === 1 && taps === 0 ? VECTOR_TILE_COLS : BLOCK_COLS));
  while (down * across < wanted && Math.max(m / down, n / across) >= 2 * SMALLEST_TILE) {
    if (m / down > n / across) down++;
    else across++;
  }
  const tileRows = 4 * Math.ceil(m / down / 4);
  const tileCols = 8 * Math.ceil(n / across / 8);
  // prettier-ignore
  const fields = {
    a: a.address, aRowStride: a.rowStride, aColStride: a.colStride, aBatchStride: a.batchStride, aPeriod,
    b: b.address, bRowStride: b.rowStride, bColStride: b.colStride, bBatchStride: b.batchStride, taps, positions,
    c, m, k, n, count, lastK, tileRows, tileCols, upperOnly: upperOnly ? 1 : 0,
    single: product.single ? 1 : 0, packedA: product.packedA ?? 0, packedB: product.packedB ?? 0,
  };
  runJob({ kernel: MULTIPLY, fields, units: count * Math.ceil(m / tileRows) * Math.ceil(n / tileCols), cost });
}
