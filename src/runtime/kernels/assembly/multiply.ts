import { BLOCK_COLS, BLOCK_DEPTH, BLOCK_ROWS } from '../protocol';
import { packStrided, packWindows } from './pack';
import { multiplyAdd } from './vector';
import { dotColumns, sumScaledRows } from './vector-product';

/** A batch of products C = A B. A unit is one tile of one C. Strides are in cells. */
@unmanaged
export class MultiplyJob {
  a: usize;
  aRowStride: usize;
  aColStride: usize;
  aBatchStride: usize;
  /** A starts over after this many products. */
  aPeriod: usize;
  b: usize;
  bRowStride: usize;
  bColStride: usize;
  bBatchStride: usize;
  /** When not 0, cell (i, j) of B is at `taps[i] + positions[j]`. */
  taps: usize;
  positions: usize;
  c: usize;
  m: usize;
  k: usize;
  n: usize;
  count: usize;
  /** The depth of the last product, which is shorter when the batch is one long product cut along k. */
  lastK: usize;
  tileRows: usize;
  tileCols: usize;
  /** When not 0, cells below the diagonal need not be written. */
  upperOnly: usize;
}

export function multiplyTiles(job: MultiplyJob, first: usize, end: usize, scratch: usize): void {
  const down = (job.m + job.tileRows - 1) / job.tileRows;
  const across = (job.n + job.tileCols - 1) / job.tileCols;
  for (let tile = first; tile < end; tile++) {
    const row = ((tile / across) % down) * job.tileRows;
    multiplyTile(job, tile / (down * across), row, (tile % across) * job.tileCols, scratch);
  }
}

function multiplyTile(job: MultiplyJob, product: usize, row: usize, col: usize, scratch: usize): void {
  const cols = min(job.tileCols, job.n - col);
  const rowEnd = min(row + job.tileRows, job.upperOnly ? col + cols : job.m);
  if (rowEnd <= row) return;
  const k = product == job.count - 1 ? job.lastK : job.k;
  const a = job.a + (product % job.aPeriod) * job.aBatchStride * 8;
  const b = job.b + (product * job.bBatchStride + col * job.bColStride) * 8;
  const c = job.c + (product * job.m * job.n + col) * 8;
  if (job.m == 1 && !job.taps) {
    if (job.bRowStride == 1) dotColumns(a, b, job.bColStride * 8, k, cols, c);
    else sumScaledRows(a, b, job.bRowStride * 8, k, cols, c);
    return;
  }
  const packedA = scratch;
  const packedB = packedA + BLOCK_ROWS * BLOCK_DEPTH * 8;
  const spare = packedB + BLOCK_DEPTH * BLOCK_COLS * 8;
  // Blocks of equal depth, since a shallow last one would cost a whole pass over C.
  const blocks = (k + BLOCK_DEPTH - 1) / BLOCK_DEPTH;
  const blockDepth = (k + blocks - 1) / blocks;
  for (let step: usize = 0; step < k; step += blockDepth) {
    const depth = min(blockDepth, k - step);
    if (job.taps) packWindows(b, job.positions + col * 4, job.taps + step * 4, cols, depth, packedB);
    else packStrided(b + step * job.bRowStride * 8, job.bColStride * 8, job.bRowStride * 8, cols, depth, packedB);
    for (let i = row; i < rowEnd; i += BLOCK_ROWS) {
      const rows = min<usize>(BLOCK_ROWS, rowEnd - i);
      const source = a + (i * job.aRowStride + step * job.aColStride) * 8;
      packStrided(source, job.aRowStride * 8, job.aColStride * 8, rows, depth, packedA);
      const skipped: usize = job.upperOnly && i > col ? (i - col) & ~3 : 0;
      const target = c + (i * job.n + skipped) * 8;
      multiplyBlock(
        packedA,
        packedB + skipped * depth * 8,
        target,
        job.n * 8,
        rows,
        depth,
        cols - skipped,
        step > 0,
        spare,
      );
    }
  }
}

/** The block of A stays in the L1 cache while the panels of B stream past it from L2. */
export function multiplyBlock(
  a: usize,
  b: usize,
  c: usize,
  stride: usize,
  rows: usize,
  depth: usize,
  cols: usize,
  accumulate: bool,
  spare: usize,
): void {
  for (let i: usize = 0; i < rows; i += 4) {
    for (let j: usize = 0; j < cols; j += 4) {
      const target = c + i * stride + j * 8;
      if (i + 4 <= rows && j + 4 <= cols) {
        multiplyPanels(a + i * depth * 8, b + j * depth * 8, depth, target, stride, accumulate);
      } else {
        multiplyPanels(a + i * depth * 8, b + j * depth * 8, depth, spare, 32, false);
        storeEdge(spare, target, stride, min<usize>(4, rows - i), min<usize>(4, cols - j), accumulate);
      }
    }
  }
}

function storeEdge(spare: usize, c: usize, stride: usize, rows: usize, cols: usize, accumulate: bool): void {
  for (let i: usize = 0; i < rows; i++) {
    for (let j: usize = 0; j < cols; j++) {
      const target = c + i * stride + j * 8;
      store<f64>(target, load<f64>(spare + i * 32 + j * 8) + (accumulate ? load<f64>(target) : 0));
    }
  }
}

/** 4 x 4 cells of C in 8 registers: enough independent sums to hide the latency, and few enough that none spills. */
export function multiplyPanels(a: usize, b: usize, depth: usize, c: usize, stride: usize, accumulate: bool): void {
  let c00 = f64x2.splat(0);
  let c01 = c00;
  let c10 = c00;
  let c11 = c00;
  let c20 = c00;
  let c21 = c00;
  let c30 = c00;
  let c31 = c00;
  const end = a + depth * 32;
  do {
    const b0 = v128.load(b);
    const b1 = v128.load(b, 16);
    const a0 = v128.load64_splat(a);
    c00 = multiplyAdd(a0, b0, c00);
    c01 = multiplyAdd(a0, b1, c01);
    const a1 = v128.load64_splat(a, 8);
    c10 = multiplyAdd(a1, b0, c10);
    c11 = multiplyAdd(a1, b1, c11);
    const a2 = v128.load64_splat(a, 16);
    c20 = multiplyAdd(a2, b0, c20);
    c21 = multiplyAdd(a2, b1, c21);
    const a3 = v128.load64_splat(a, 24);
    c30 = multiplyAdd(a3, b0, c30);
    c31 = multiplyAdd(a3, b1, c31);
    a += 32;
    b += 32;
  } while (a != end);
  storeRow(c, c00, c01, accumulate);
  storeRow(c + stride, c10, c11, accumulate);
  storeRow(c + 2 * stride, c20, c21, accumulate);
  storeRow(c + 3 * stride, c30, c31, accumulate);
}

function storeRow(c: usize, left: v128, right: v128, accumulate: bool): void {
  v128.store(c, accumulate ? f64x2.add(left, v128.load(c)) : left);
  v128.store(c, accumulate ? f64x2.add(right, v128.load(c, 16)) : right, 16);
}
