/** Convolutions of 3 x 3 by Winograd's method, which takes 16 multiplications for 2 x 2 results where the plain one takes 36. */
import { WEIGHTED_SUM } from '../protocol.ts';
import type { Convolution, WindowLayout } from '../windows.ts';
import { addon, CELL_COST, runKernel } from './addon.ts';
import { allocateFloats, discardFloats, withFloats } from './buffers.ts';
import type { Epilogue } from './deferred.ts';
import { ProductJob, type Padding } from './jobs.ts';
import type { NarrowStorage } from './narrow-storage.ts';
import { multiplyTiled } from './tiles.ts';

const PLANES = 16;
/** With fewer channels the transforms cost more than they save, and with fewer tiles the larger weights do. */
const FEWEST_CHANNELS = 32;
const FEWEST_TILES = 36;
/** Larger planes leave the caches on their way between the three steps. */
const MOST_PLANE_CELLS = 2 ** 21;

const tilings = new WeakMap<WindowLayout, Padding | undefined>();

/** The tiles as windows of 4 x 4, if the layout is that of 3 x 3 over two axes, without strides or dilations. */
function newTiling(layout: WindowLayout): Padding | undefined {
  const { paddedWidth, outputWidth, positions, taps, inputRows } = layout;
  const height = positions.length / outputWidth;
  const isPlain = layout.stride === 1 && layout.paddedCells === (height + 2) * paddedWidth;
  const hasSquare = taps.length === 9 && taps.every((tap, i) => tap === Math.floor(i / 3) * paddedWidth + (i % 3));
  if (!isPlain || !hasSquare || positions[(height - 1) * outputWidth] !== (height - 1) * paddedWidth) return undefined;
  const [runCount, runLength] = [Math.ceil(height / 2), Math.ceil(outputWidth / 2)];
  const phaseCells = runLength + 1;
  const pitch = 2 * phaseCells;
  return {
    inputRows: inputRows.map((offset) => Math.floor(offset / paddedWidth) * pitch),
    inputRowCount: inputRows.length,
    inputWidth: layout.inputCells / inputRows.length,
    before: inputRows[0] % paddedWidth,
    stride: 2,
    phaseCells,
    paddedCells: (2 * runCount + 2) * pitch,
    taps: new Int32Array(PLANES).map((_, i) => (i >> 2) * pitch + (i & 1) * phaseCells + ((i >> 1) & 1)),
    tapCount: PLANES,
    runs: new Int32Array(runCount).map((_, run) => 2 * run * pitch),
    runCount,
    runLength,
  };
}

/** A plane of filters by channels for each of the 16 cells of a tile. */
class TransformedFilters {
  readonly planes: Float32Array;

  constructor(weights: Float32Array) {
    const pairs = weights.length / 9;
    const planes = (this.planes = allocateFloats(PLANES * pairs, true));
    const tall = new Float64Array(12);
    for (let pair = 0; pair < pairs; pair++) {
      for (let col = 0, at = 9 * pair; col < 3; col++, at++)
        spreadThree(weights[at], weights[at + 3], weights[at + 6], tall, col, 3);
      for (let row = 0; row < 4; row++) {
        spreadThree(tall[3 * row], tall[3 * row + 1], tall[3 * row + 2], planes, 4 * row * pairs + pair, pairs);
      }
    }
  }

  discard(): void {
    discardFloats(this.planes);
  }
}

function spreadThree(a: number, b: number, c: number, to: Float32Array | Float64Array, at: number, step: number): void {
  to[at] = a;
  to[at + step] = (a + b + c) / 2;
  to[at + 2 * step] = (a - b + c) / 2;
  to[at + 3 * step] = c;
}

const doubtful = new Int32Array(1);

/** False if the method does not suit, or met a sum that is not finite. `to` is then left for the plain one to write. */
export function convolveByTiles(
  convolution: Convolution,
  images: Float32Array,
  filter: NarrowStorage,
  to: Float32Array,
  { bias, rectifies }: Epilogue,
): boolean {
  const { count, channels, filters, groups, layout } = convolution;
  if (groups > 1 || filter.origin !== 'weight' || Math.min(channels, filters) < FEWEST_CHANNELS) return false;
  if (!tilings.has(layout)) tilings.set(layout, newTiling(layout));
  const padding = tilings.get(layout);
  const tiles = padding ? padding.runCount * padding.runLength : 0;
  const cells = PLANES * tiles;
  if (!padding || tiles < FEWEST_TILES || cells * Math.max(channels, filters) > MOST_PLANE_CELLS) return false;
  const transformed = (filter.derived ??= new TransformedFilters(filter.floats));
  if (!(transformed instanceof TransformedFilters)) return false;
  const [width, outputCells] = [layout.outputWidth, layout.positions.length];
  const scratch = 4 * padding.paddedCells + addon().vectorBytes;
  doubtful[0] = 0;
  withFloats((channels + filters) * cells, (spread) => {
    const sums = spread.subarray(channels * cells);
    const job = new ProductJob(transformed.planes, spread, sums, filters, channels, tiles);
    job.count = job.aPeriod = PLANES;
    job.aBatchStride = filters * channels;
    job.bBatchStride = job.cBatchStride = tiles;
    job.bRowStride = job.cRowStride = cells;
    for (let image = 0; image < count && doubtful[0] === 0; image++) {
      const from = images.subarray(image * channels * layout.inputCells);
      runKernel(
        'spreadTiles',
        { padding, from, to: spread, op: WEIGHTED_SUM },
        channels,
        channels * cells * CELL_COST,
        scratch,
      );
      multiplyTiled(job);
      const maps = to.subarray(image * filters * outputCells);
      const join = { from: sums, to: maps, bias, rectifies, height: outputCells / width, width, doubtful };
      runKernel('joinTiles', join, filters, filters * cells * CELL_COST);
    }
  });
  return doubtful[0] === 0;
}
