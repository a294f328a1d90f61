/** Cuts products into tiles for the threads and into blocks for the caches. */
import { currentDevice } from '../device.ts';
import { addon, runKernel, TASK_COST } from './addon.ts';
import type { ProductJob } from './jobs.ts';

/** `TILE_ROWS` in native/vector.h. */
const REGISTER_ROWS = 6;
/** A tile brings B into panels once for all its rows, so it is tall; but its block of A must stay in the L2 cache. */
const BLOCK_OF_A_BYTES = 2 ** 19;
const FEWEST_TILE_ROWS = 48;
const TILE_COLS = 512;
/** Enough that no thread idles for long while another ends the last tile. */
const TILES_PER_THREAD = 4;
/** The products of 256 pairs of bytes add up to less than 2^24, so float32 sums them exactly. */
const DEPTH = 256;
/** Panels that are read where they lie need no room in the cache. */
const PACKED_DEPTH = 768;

/** Blocks of equal depth, since a shallow last one would cost a whole pass over C. */
export function depthFor(k: number, deepest: number = DEPTH): number {
  return 8 * Math.ceil(k / Math.ceil(k / deepest) / 8);
}

/** For a panel and the vector after it. */
export function panelScratch(depth: number): number {
  return depth * addon().panelBytes + addon().vectorBytes;
}

export function multiplyTiled(job: ProductJob): void {
  const { a, m, k, n, count, format, widens } = job;
  const bytes = a.BYTES_PER_ELEMENT;
  const panel = addon().panelBytes / bytes;
  const depth = depthFor(k, format && !widens ? PACKED_DEPTH : DEPTH);
  // A thin product waits for memory, so the reading of the operands counts too.
  const cost = (count * (m * k * n + 8 * (m * k + k * n + m * n)) * bytes) / 4;
  const wanted = Math.min(cost / TASK_COST, currentDevice().threads * TILES_PER_THREAD) / count;
  const panels = Math.ceil(n / panel);
  let down = Math.ceil((m * depth * bytes) / BLOCK_OF_A_BYTES);
  const across = Math.min(panels, Math.max(Math.ceil(n / TILE_COLS), Math.ceil(wanted / down)));
  // Few rows read each panel from end to end.
  const tileCols = panel * (format && m <= REGISTER_ROWS ? 1 : Math.floor(panels / across));
  while (down * Math.ceil(n / tileCols) < wanted && m / down >= 2 * FEWEST_TILE_ROWS) down *= 2;
  const tileRows = REGISTER_ROWS * Math.ceil(m / down / REGISTER_ROWS);
  job.depth = depth;
  job.tileRows = tileRows;
  job.tileCols = tileCols;
  const scratch = panelScratch(depth) + (job.aColStride === 1 ? 0 : tileRows * (depth * bytes + addon().vectorBytes));
  const units = count * Math.ceil(m / tileRows) * Math.ceil(n / tileCols);
  runKernel(bytes === 4 ? 'multiply32' : 'multiply64', job, units, cost, scratch);
}
