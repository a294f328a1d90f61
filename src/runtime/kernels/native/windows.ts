import { suitsSingle } from '../precision.ts';
import { WEIGHTED_SUM } from '../protocol.ts';
import { computeStorage, type Storage } from '../storage.ts';
import { POOLINGS, type Convolution, type Pooling, type WindowLayout } from '../windows.ts';
import { addon, CELL_COST, runKernel } from './addon.ts';
import { convertCells, withFloats } from './buffers.ts';
import type { Padding, Reals } from './jobs.ts';
import { computeSums, multipliesBytes, sumsInSingle } from './multiply.ts';
import { computeFloats, withNarrow, type NarrowStorage } from './narrow-storage.ts';
import { multiplyTiled } from './tiles.ts';

/** A tile works on several filters at once. With one channel and fewer filters than this in a group, sliding wins. */
const FEWEST_MULTIPLIED_FILTERS = 3;
/** Images are padded a few at a time, so that they are still in the cache when they are read. */
const PADDED_CELLS = 2 ** 19;

const paddings = new WeakMap<WindowLayout, Padding>();

/** The same windows, over a channel whose rows are split into phases. */
function paddingOf(layout: WindowLayout): Padding {
  const known = paddings.get(layout);
  if (known) return known;
  const { paddedWidth, stride, outputWidth: runLength, inputRows, positions, taps } = layout;
  const phaseCells = Math.ceil(paddedWidth / stride);
  const rowOf = (offset: number): number => Math.floor(offset / paddedWidth) * phaseCells * stride;
  const inRow = (x: number): number => (x % stride) * phaseCells + Math.floor(x / stride);
  const runCount = positions.length / runLength;
  const padding = {
    inputRows: inputRows.map(rowOf),
    inputRowCount: inputRows.length,
    inputWidth: layout.inputCells / inputRows.length,
    before: inputRows[0] % paddedWidth,
    stride,
    phaseCells,
    paddedCells: rowOf(layout.paddedCells),
    taps: taps.map((tap) => rowOf(tap) + inRow(tap % paddedWidth)),
    tapCount: taps.length,
    runs: Int32Array.from({ length: runCount }, (_, run) => rowOf(positions[run * runLength])),
    runCount,
    runLength,
  };
  paddings.set(layout, padding);
  return padding;
}

interface Slide {
  readonly from: Reals;
  readonly to: Reals;
  readonly op: number;
  readonly weights?: Reals;
  readonly filters?: number;
  readonly filtersPerChannel: number;
}

function slide(job: Slide, layout: WindowLayout): void {
  const padding = paddingOf(layout);
  const bytes = job.from.BYTES_PER_ELEMENT;
  const cost = job.to.length * (2 * padding.tapCount + CELL_COST) + job.from.length * CELL_COST;
  const scratch = padding.paddedCells * bytes + addon().vectorBytes;
  const units = job.to.length / layout.positions.length;
  runKernel(bytes === 4 ? 'slide32' : 'slide64', { ...padding, ...job }, units, cost, scratch);
}

function slides({ channels, filters, groups }: Convolution): boolean {
  return channels === groups && filters / groups < FEWEST_MULTIPLIED_FILTERS;
}

function slideFilters(convolution: Convolution, from: Reals, weights: Reals, to: Reals): void {
  const { filters, groups, layout } = convolution;
  const job = { from, op: WEIGHTED_SUM, weights, filters, filtersPerChannel: filters / groups };
  if (to.BYTES_PER_ELEMENT === from.BYTES_PER_ELEMENT) return slide({ ...job, to }, layout);
  withFloats(to.length, (floats) => {
    slide({ ...job, to: floats }, layout);
    convertCells(floats, to);
  });
}

function multiplyFilters(convolution: Convolution, from: Reals, a: Reals, to: Reals): void {
  const { count, channels, filters, groups, layout } = convolution;
  const [m, k, n] = [filters / groups, a.length / filters, layout.positions.length];
  const bytes = from.BYTES_PER_ELEMENT;
  const widens = to.BYTES_PER_ELEMENT > bytes;
  const product = { a, aRowStride: k, aColStride: 1, aBatchStride: m * k, aPeriod: groups, m, k, n, widens };
  const channelsOf = (b: Reals, cells: number) => ({ b, bRowStride: cells, bBatchStride: (channels / groups) * cells });
  // The windows of a 1 x 1 convolution without strides or padding are the image as it stands.
  if (layout.taps.length === 1 && n === layout.inputCells && n === layout.paddedCells) {
    return multiplyTiled({ ...product, ...channelsOf(from, n), bColStride: 1, c: to, count: count * groups });
  }
  const padding = paddingOf(layout);
  const { paddedCells, taps, tapCount, runs, runLength } = padding;
  const together = Math.min(count, Math.ceil(PADDED_CELLS / (channels * paddedCells)));
  withFloats((together * channels * paddedCells * bytes + addon().vectorBytes) / 4, (floats) => {
    const padded = bytes === 4 ? floats : new Float64Array(floats.buffer, floats.byteOffset, floats.length / 2);
    const windows = { ...channelsOf(padded, paddedCells), bColStride: 0, taps, tapCount, runs, runLength };
    for (let first = 0; first < count; first += together) {
      const images = Math.min(together, count - first);
      const job = {
        ...padding,
        from: from.subarray(first * channels * layout.inputCells),
        to: padded,
        op: WEIGHTED_SUM,
      };
      runKernel(bytes === 4 ? 'pad32' : 'pad64', job, images * channels, images * channels * paddedCells * CELL_COST);
      multiplyTiled({ ...product, ...windows, c: to.subarray(first * filters * n), count: images * groups });
    }
  });
}

export function convolveNatively(convolution: Convolution): Storage {
  const { input, filter, count, channels, filters, groups, layout } = convolution;
  const [m, k, n] = [filters / groups, (channels / groups) * layout.taps.length, layout.positions.length];
  const run = slides(convolution) ? slideFilters : multiplyFilters;
  const length = count * filters * n;
  const isExact = run === multiplyFilters && multipliesBytes(filter, input);
  const single =
    isExact || sumsInSingle(input, filter, suitsSingle({ m, k, n, count: count * groups }))
      ? withNarrow([input, filter], ([x, weights]) =>
          computeSums(length, (to) => run(convolution, x.floats, weights.floats, to), isExact),
        )
      : undefined;
  return single ?? computeStorage(length, ({ cells }) => run(convolution, input.cells, filter.cells, cells));
}

export function poolFloats(op: Pooling, input: NarrowStorage, layout: WindowLayout): NarrowStorage {
  return computeFloats((input.length / layout.inputCells) * layout.positions.length, 'rounded', (to) =>
    slide({ from: input.floats, to, op: POOLINGS[op], filtersPerChannel: 1 }, layout),
  );
}
