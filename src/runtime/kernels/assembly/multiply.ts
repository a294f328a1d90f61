import { MultiplyJob } from '../jobs';
import { BLOCK_COLS, BLOCK_DEPTH, BLOCK_ROWS, NARROW } from '../protocol';
import { multiplyNarrow, NarrowBlock } from './narrow';
import { packStrided, packWindows } from './pack';
import { multiplyPanels, multiplySinglePanels } from './panels';
import { dotColumns, sumScaledRows, sumScaledStrip } from './vector-product';

/** Blocks this deep of two narrow operands fit the L1 cache together. */
const NARROW_DEPTH: usize = 128;

/** A matrix of up to this many cells is taken to lie in the L2 cache. */
const CACHED_CELLS: usize = 1 << 15;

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
    else if (k * job.n <= CACHED_CELLS && cols >= 16) {
      // The last strip overlaps the one before it.
      for (let j: usize = 0; j < cols; j += 16) {
        const first = min(j, cols - 16) * 8;
        sumScaledStrip(a, b + first, job.bRowStride * 8, k, c + first);
      }
    } else sumScaledRows(a, b, job.bRowStride * 8, k, cols, c);
    return;
  }
  if (job.n <= <usize>NARROW && !job.taps) return multiplyNarrowTile(job, a, b, c, row, rowEnd, k, cols, scratch);
  const single = job.single != 0;
  const cellBytes: usize = single ? 4 : 8;
  const blockA = scratch;
  const blockB = blockA + BLOCK_ROWS * BLOCK_DEPTH * 8;
  const block = changetype<Block>(blockB + BLOCK_DEPTH * BLOCK_COLS * 8);
  block.stride = job.n * 8;
  // Blocks of equal depth, since a shallow last one would cost a whole pass over C.
  const deepest: usize = single ? 2 * BLOCK_DEPTH : BLOCK_DEPTH;
  const blocks = (k + deepest - 1) / deepest;
  const blockDepth = (k + blocks - 1) / blocks;
  // In the square on the diagonal of a symmetric product, the panels of B are those of A as well.
  const squareStart = job.upperOnly ? min(max(row, col), rowEnd) : rowEnd;
  for (let step: usize = 0; step < k; step += blockDepth) {
    const depth = min(blockDepth, k - step);
    block.depth = depth;
    block.accumulate = step > 0;
    block.aLaneBytes = (job.packedA ? k : depth) * cellBytes;
    block.bLaneBytes = (job.packedB ? k : depth) * cellBytes;
    let panelsB = blockB;
    if (job.packedB) panelsB = job.packedB + col * block.bLaneBytes + step * 16;
    else if (job.taps) packWindows(single, b, job.positions + col * 4, job.taps + step * 4, cols, depth, blockB);
    else
      packStrided(single, b + step * job.bRowStride * 8, job.bColStride * 8, job.bRowStride * 8, cols, depth, blockB);
    for (let i = row; i < squareStart; i += BLOCK_ROWS) {
      const rows = min<usize>(BLOCK_ROWS, squareStart - i);
      const source = a + (i * job.aRowStride + step * job.aColStride) * 8;
      let panelsA = blockA;
      if (job.packedA) panelsA = job.packedA + i * block.aLaneBytes + step * 16;
      else packStrided(single, source, job.aRowStride * 8, job.aColStride * 8, rows, depth, blockA);
      multiplyBlock(single, block, panelsA, panelsB, c + i * job.n * 8, rows, cols);
    }
    for (let i = squareStart; i < rowEnd; i += 4) {
      const skipped = i - col;
      const panels = panelsB + skipped * block.bLaneBytes;
      const rows = min<usize>(4, rowEnd - i);
      multiplyBlock(single, block, panels, panels, c + (i * job.n + skipped) * 8, rows, cols - skipped);
    }
  }
}

function multiplyNarrowTile(
  job: MultiplyJob,
  a: usize,
  b: usize,
  c: usize,
  row: usize,
  rowEnd: usize,
  k: usize,
  cols: usize,
  scratch: usize,
): void {
  const block = changetype<NarrowBlock>(scratch);
  const packed = job.bColStride != 1;
  block.aRowStride = job.aRowStride * 8;
  block.aStepStride = job.aColStride * 8;
  block.bStepStride = packed ? 32 : job.bRowStride * 8;
  block.cStride = job.n * 8;
  block.cols = cols;
  for (let step: usize = 0; step < k; step += NARROW_DEPTH) {
    block.depth = min(NARROW_DEPTH, k - step);
    block.bLaneBytes = packed ? block.depth * 8 : 8;
    block.accumulate = step > 0;
    const source = b + step * job.bRowStride * 8;
    if (packed) packStrided(false, source, job.bColStride * 8, job.bRowStride * 8, cols, block.depth, scratch + 64);
    for (let i = row; i < rowEnd; i += 4) {
      const from = a + i * block.aRowStride + step * block.aStepStride;
      multiplyNarrow(block, from, packed ? scratch + 64 : source, c + i * block.cStride, min<usize>(4, rowEnd - i));
    }
  }
}

/** What the blocks of one depth share. Room for one result of the innermost loop follows it. */
@unmanaged
class Block {
  depth: usize;
  /** The panel that begins with lane i lies i times this far into its operand. */
  aLaneBytes: usize;
  bLaneBytes: usize;
  /** The bytes of a row of C. */
  stride: usize;
  accumulate: bool;
}

/** A panel of A stays in the L1 cache while the panels of B stream past it from L2. */
export function multiplyBlock(
  single: bool,
  block: Block,
  a: usize,
  b: usize,
  c: usize,
  rows: usize,
  cols: usize,
): void {
  const width: usize = single ? 8 : 4;
  const spare = changetype<usize>(block) + 64;
  for (let i: usize = 0; i < rows; i += 4) {
    const panel = a + i * block.aLaneBytes;
    for (let j: usize = 0; j < cols; j += width) {
      const target = c + i * block.stride + j * 8;
      const whole = i + 4 <= rows && j + width <= cols;
      const to = whole ? target : spare;
      const stride = whole ? block.stride : 64;
      const left = b + j * block.bLaneBytes;
      const right = j + 4 < cols ? left + 4 * block.bLaneBytes : left;
      const accumulate = whole && block.accumulate;
      if (single) multiplySinglePanels(panel, left, right, block.depth, to, stride, accumulate);
      else multiplyPanels(panel, left, block.depth, to, stride, accumulate);
      if (!whole) storeEdge(spare, target, block, min<usize>(4, rows - i), min(width, cols - j));
    }
  }
}

function storeEdge(spare: usize, c: usize, block: Block, rows: usize, cols: usize): void {
  for (let i: usize = 0; i < rows; i++) {
    for (let j: usize = 0; j < cols; j++) {
      const target = c + i * block.stride + j * 8;
      store<f64>(target, load<f64>(spare + i * 64 + j * 8) + (block.accumulate ? load<f64>(target) : 0));
    }
  }
}
