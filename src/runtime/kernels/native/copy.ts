/** Rearranging narrow cells without widening them. */
import { runOf } from '../copy.ts';
import type { Storage } from '../storage.ts';
import { CELL_COST, runKernel } from './addon.ts';
import type { CopyJob } from './jobs.ts';
import { computeFloats, isNarrow, isRounded, type NarrowStorage, type Origin } from './narrow-storage.ts';

/** `TRANSPOSED_ROWS` in native/copies.h. */
const TRANSPOSED_ROWS = 16;

/** That of cells which are copied from these. */
export function originOf(...sources: Storage[]): Origin {
  return sources.some(isRounded) ? 'rounded' : 'exact';
}

export function copyFloats(job: CopyJob, rows: number): void {
  runKernel('copy', job, job.cols ? rows : rows * job.width, rows * job.width * CELL_COST);
}

/** The rectangle whose cell (i, j) is at `offset + i * stride + j`. */
export function sliceFloats(
  source: NarrowStorage,
  offset: number,
  stride: number,
  rows: number,
  width: number,
): Storage {
  return computeFloats(rows * width, originOf(source), (to) =>
    copyFloats({ from: source.floats, fromOffset: offset, fromStride: stride, to, toStride: width, width }, rows),
  );
}

export function gatherFloatRows(source: NarrowStorage, rows: Int32Array, width: number): Storage {
  const { given } = source;
  return computeFloats(rows.length * width, originOf(source), (to) => {
    // A table of bytes stays as small as it is.
    if (given && !(given instanceof Float32Array)) {
      rows.forEach((row, i) => to.set(given.subarray(row * width, (row + 1) * width), i * width));
    } else {
      copyFloats({ from: source.floats, fromStride: width, rows, to, toStride: width, width }, rows.length);
    }
  });
}

/** The cells at `rows[i] + cols[j]`. */
export function gatherFloats(source: NarrowStorage, rows: Int32Array, cols: Int32Array): Storage {
  const [width, run] = [cols.length, runOf(cols)];
  return computeFloats(rows.length * width, originOf(source), (to) =>
    copyFloats({ from: source.floats, fromStride: 1, rows, cols, run, to, toStride: width, width }, rows.length),
  );
}

export function transposeFloats(source: NarrowStorage, rows: number, cols: number): Storage {
  const bands = Math.ceil(rows / TRANSPOSED_ROWS);
  return computeFloats(source.length, originOf(source), (to) =>
    runKernel('transpose', { from: source.floats, to, rows, cols }, bands, source.length * CELL_COST),
  );
}

/** Matrices of `rows` rows each, side by side. Undefined unless all are narrow, since doubles may be indexes. */
export function bindFloats(parts: readonly Storage[], rows: number): Storage | undefined {
  if (parts.length === 0 || !parts.every(isNarrow)) return undefined;
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  return computeFloats(length, parts.some(isRounded) ? 'rounded' : 'exact', (to) => {
    let toOffset = 0;
    for (const part of parts) {
      const width = part.length / rows;
      copyFloats({ from: part.floats, fromStride: width, to, toOffset, toStride: length / rows, width }, rows);
      toOffset += width;
    }
  });
}
