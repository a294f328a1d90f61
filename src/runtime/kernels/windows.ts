import { blasFor, multiplyOnBlas } from './blas.ts';
import type { SlideJob } from './jobs.ts';
import { inPrecision } from './precision.ts';
import { AVERAGE, MAXIMUM, PAD, PER_CHANNEL, POSITION_GROUP, SLIDE, SUM, WEIGHTED_SUM } from './protocol.ts';
import { computeStorage, type Storage } from './storage.ts';
import { CELL_COST, runJob } from './threads.ts';
import { multiplyTiled } from './tiles.ts';
import { inRuns, RUN_CELLS, withWorkspace, type Workspace } from './workspace.ts';

/** A sliding window as offsets into one padded channel: output cell i reads the cells at `positions[i] + taps[t]`. */
export interface WindowLayout {
  readonly inputCells: number;
  readonly paddedCells: number;
  /** Where each run of the input along its last axis lies in the padded channel. */
  readonly inputRows: Int32Array;
  readonly positions: Int32Array;
  readonly taps: Int32Array;
  /** Along the last axis: the padded cells, the step from one window to the next, and the number of windows. */
  readonly paddedWidth: number;
  readonly stride: number;
  readonly outputWidth: number;
}

/** Images of `channels` channels each, of which every window gives `filters` cells. No count is 0. */
export interface Images {
  readonly input: Storage;
  readonly output: Storage;
  readonly count: number;
  readonly channels: number;
  readonly filters: number;
}

/** Each row of `filter` holds one filter, over the channels of its group. */
export interface Convolution extends Omit<Images, 'output'> {
  readonly filter: Storage;
  readonly groups: number;
  readonly layout: WindowLayout;
}

/** The multiply works on 4 filters at once. With fewer in a group, as in a depthwise convolution, sliding wins. */
const FEWEST_MULTIPLIED_FILTERS = 3;

export function convolveCells({ filter, groups, layout, ...images }: Convolution): Storage {
  return computeStorage(images.count * images.filters * layout.positions.length, (output) =>
    convolveInto({ ...images, output }, filter, groups, layout),
  );
}

function convolveInto(images: Images, filter: Storage, groups: number, layout: WindowLayout): void {
  const { paddedCells } = layout;
  const channels = images.channels / groups;
  const m = images.filters / groups;
  const k = channels * layout.taps.length;
  const n = layout.positions.length;
  withWorkspace((space) => {
    const weights = space.read(filter);
    const taps = space.table(tapsOfChannels(layout, channels));
    const positions = positionTable(space, layout);
    // The windows of a 1 x 1 convolution without strides are the image as it stands.
    const pointwise = layout.taps.length === 1 && n === paddedCells;
    const windows = pointwise ? {} : { taps, positions };
    const a = { address: weights, rowStride: k, colStride: 1, batchStride: m * k };
    forPaddedImages(images, layout, WEIGHTED_SUM, (from, to, count) => {
      if (pointwise || m >= FEWEST_MULTIPLIED_FILTERS) {
        const b = { address: from, rowStride: n, colStride: pointwise ? 1 : 0, batchStride: channels * paddedCells };
        const product = { a, b, c: to, m, k, n, count: count * groups, aPeriod: groups, ...windows };
        const blas = blasFor(product);
        if (blas) multiplyOnBlas(blas, inPrecision(product, filter, images.input));
        else multiplyTiled(inPrecision(product, filter, images.input));
      } else {
        const source = { op: WEIGHTED_SUM, from, groupCells: channels * paddedCells, positions, taps, tapCount: k };
        const filters = { weights, filters: images.filters, filtersPerGroup: m };
        slide({ ...source, ...filters, to, outputCells: n }, count * images.filters);
      }
    });
  });
}

export const POOLINGS = { max: MAXIMUM, average: AVERAGE, sum: SUM };
export type Pooling = keyof typeof POOLINGS;

export function poolCells(op: Pooling, images: Images, layout: WindowLayout): void {
  const code = POOLINGS[op];
  const n = layout.positions.length;
  const k = layout.taps.length;
  const channelsAsImages = { ...images, count: images.count * images.channels, channels: 1, filters: 1 };
  withWorkspace((space) => {
    const taps = space.table(layout.taps);
    const positions = positionTable(space, layout);
    const windows = { op: code, groupCells: layout.paddedCells, outputCells: n, positions, taps, tapCount: k };
    forPaddedImages(channelsAsImages, layout, code, (from, to, count) =>
      slide({ ...windows, from, to, weights: 0, filters: 1, filtersPerGroup: 1 }, count),
    );
  });
}

export function applyPerChannel(
  op: 'add' | 'multiply',
  { input, output, count, channels }: Images,
  values: Storage,
): void {
  const imageCells = input.cells.length / count;
  inRuns(count, RUN_CELLS / imageCells, (space, first, images) => {
    const cells = images * imageCells;
    const from = space.read(input, first * imageCells, cells);
    space.write(output, first * imageCells, cells, (to) => {
      const fields = {
        from,
        to,
        values: space.read(values),
        channels,
        channelCells: imageCells / channels,
        multiplies: Number(op === 'multiply'),
      };
      runJob({ kernel: PER_CHANNEL, fields, units: images * channels, cost: cells * CELL_COST });
    });
  });
}

function slide(fields: SlideJob, channels: number): void {
  const units = channels * Math.ceil(fields.outputCells / POSITION_GROUP);
  runJob({ kernel: SLIDE, fields, units, cost: units * POSITION_GROUP * (3 * fields.tapCount + CELL_COST) });
}

/** Pads a few images at a time, so that they are still in the cache when `compute` reads them. */
function forPaddedImages(
  { input, output, count, channels, filters }: Images,
  { inputCells, paddedCells, inputRows, positions }: WindowLayout,
  op: number,
  compute: (from: number, to: number, count: number) => void,
): void {
  const outputCells = filters * positions.length;
  inRuns(count, RUN_CELLS / Math.max(channels * paddedCells, outputCells), (space, first, images) => {
    const units = images * channels;
    const plain = space.read(input, first * channels * inputCells, units * inputCells);
    const padded = paddedCells === inputCells ? plain : space.reserve(units * paddedCells);
    if (padded !== plain) {
      const rows = inputRows.length;
      const fields = {
        from: plain,
        to: padded,
        paddedCells,
        rowOffsets: space.table(inputRows),
        rows,
        width: inputCells / rows,
        op,
      };
      runJob({ kernel: PAD, fields, units, cost: units * paddedCells * CELL_COST });
    }
    space.write(output, first * outputCells, images * outputCells, (to) => compute(padded, to, images));
  });
}

function tapsOfChannels({ taps, paddedCells }: WindowLayout, channels: number): Int32Array {
  const all = new Int32Array(channels * taps.length);
  for (let channel = 0, i = 0; channel < channels; channel++) {
    for (let t = 0; t < taps.length; t++) all[i++] = channel * paddedCells + taps[t];
  }
  return all;
}

function positionTable(space: Workspace, { positions }: WindowLayout): number {
  const table = new Int32Array(positions.length + POSITION_GROUP).fill(
    positions[positions.length - 1],
    positions.length,
  );
  table.set(positions);
  return space.table(table);
}
