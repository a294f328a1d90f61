import { currentDevice } from '../device.ts';
import { suitsSingle } from '../precision.ts';
import { WEIGHTED_SUM } from '../protocol.ts';
import { computeStorage, type Storage } from '../storage.ts';
import { POOLINGS, type Convolution, type Pooling, type WindowLayout } from '../windows.ts';
import { addon, CELL_COST, runKernel } from './addon.ts';
import { convertCells, withFloats } from './buffers.ts';
import { deferSums, type Epilogue } from './deferred.ts';
import { ProductJob, type Padding, type Reals, type WindowJob } from './jobs.ts';
import { multipliesBytes, sumsInSingle } from './multiply.ts';
import { computeFloats, withNarrow, type NarrowStorage } from './narrow-storage.ts';
import { multiplyTiled } from './tiles.ts';
import { convolveByTiles } from './winograd.ts';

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

function slide(job: WindowJob): void {
  const { padding, from, to } = job;
  const bytes = from.BYTES_PER_ELEMENT;
  const cost = to.length * (2 * padding.tapCount + CELL_COST) + from.length * CELL_COST;
  const scratch = padding.paddedCells * bytes + addon().vectorBytes;
  const units = to.length / (padding.runCount * padding.runLength);
  runKernel(bytes === 4 ? 'slide32' : 'slide64', job, units, cost, scratch);
}

function slides({ channels, filters, groups }: Convolution): boolean {
  return channels === groups && filters / groups < FEWEST_MULTIPLIED_FILTERS;
}

function slideFilters(convolution: Convolution, from: Reals, weights: Reals, to: Reals, epilogue?: Epilogue): void {
  const { filters, groups, layout } = convolution;
  if (to.BYTES_PER_ELEMENT > from.BYTES_PER_ELEMENT) {
    return withFloats(to.length, (floats) => {
      slideFilters(convolution, from, weights, floats);
      convertCells(floats, to);
    });
  }
  const { bias, rectifies } = epilogue ?? {};
  const [padding, filtersPerChannel] = [paddingOf(layout), filters / groups];
  slide({ padding, from, to, op: WEIGHTED_SUM, weights, filters, filtersPerChannel, bias, rectifies });
}

function multiplyFilters(convolution: Convolution, from: Reals, a: Reals, to: Reals, epilogue?: Epilogue): void {
  const { count, channels, filters, groups, layout } = convolution;
  const [m, k, n] = [filters / groups, a.length / filters, layout.positions.length];
  const job = new ProductJob(a, from, to, m, k, n);
  job.aBatchStride = m * k;
  job.aPeriod = groups;
  job.rowBias = epilogue?.bias;
  job.rectifies = epilogue?.rectifies ?? false;
  // The windows of a 1 x 1 convolution without strides or padding are the image as it stands.
  if (layout.taps.length === 1 && n === layout.inputCells && n === layout.paddedCells) {
    job.bBatchStride = k * n;
    job.count = count * groups;
    return multiplyTiled(job);
  }
  const padding = paddingOf(layout);
  ({
    paddedCells: job.bRowStride,
    taps: job.taps,
    tapCount: job.tapCount,
    runs: job.runs,
    runLength: job.runLength,
  } = padding);
  const [bytes, imageCells] = [from.BYTES_PER_ELEMENT, channels * padding.paddedCells];
  job.bBatchStride = imageCells / groups;
  const together = Math.min(count, Math.ceil(PADDED_CELLS / imageCells));
  withFloats((together * imageCells * bytes + addon().vectorBytes) / 4, (floats) => {
    job.b = bytes === 4 ? floats : new Float64Array(floats.buffer, floats.byteOffset, floats.length / 2);
    for (let first = 0; first < count; first += together) {
      const images = Math.min(together, count - first);
      const pad = { padding, from: from.subarray(first * channels * layout.inputCells), to: job.b, op: WEIGHTED_SUM };
      runKernel(bytes === 4 ? 'pad32' : 'pad64', pad, images * channels, images * imageCells * CELL_COST);
      job.c = to.subarray(first * filters * n);
      job.count = images * groups;
      multiplyTiled(job);
    }
  });
}

/** Undefined for doubles whose windows would be copied for too few filters, and which WebAssembly slides over. */
export function convolveNatively(convolution: Convolution): Storage | undefined {
  const { input, filter, count, channels, filters, groups, layout } = convolution;
  const [m, k, n] = [filters / groups, (channels / groups) * layout.taps.length, layout.positions.length];
  const run = slides(convolution) ? slideFilters : multiplyFilters;
  const length = count * filters * n;
  const isExact = run === multiplyFilters && multipliesBytes(filter, input);
  const inSingle = ([x, weights]: NarrowStorage[]): Storage => {
    if (isExact || !currentDevice().roundsActivations) {
      return computeStorage(length, ({ cells }) => run(convolution, x.floats, weights.floats, cells));
    }
    const write = (to: Float32Array, epilogue: Epilogue): void => {
      if (!convolveByTiles(convolution, x.floats, weights, to, epilogue))
        run(convolution, x.floats, weights.floats, to, epilogue);
    };
    return deferSums({ length, operands: [x, weights], biasShape: { length: filters, repeats: n }, write });
  };
  const isSingle = isExact || sumsInSingle(input, filter, suitsSingle({ m, k, n, count: count * groups }));
  const single = isSingle ? withNarrow([input, filter], inSingle) : undefined;
  if (single || (run === multiplyFilters && m < FEWEST_MULTIPLIED_FILTERS)) return single;
  return computeStorage(length, ({ cells }) => run(convolution, input.cells, filter.cells, cells));
}

export function poolFloats(op: Pooling, input: NarrowStorage, layout: WindowLayout): NarrowStorage {
  return computeFloats((input.length / layout.inputCells) * layout.positions.length, 'rounded', (to) =>
    slide({ padding: paddingOf(layout), from: input.floats, to, op: POOLINGS[op], filtersPerChannel: 1 }),
  );
}
