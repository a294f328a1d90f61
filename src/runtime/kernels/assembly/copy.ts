import { ConvertJob, CopyJob, GatherJob, TransposeJob } from '../jobs';
import { TRANSPOSE_TILE } from '../protocol';
import { copyRun, loadPair, offsetAt } from './vector';

export function transposeTiles(job: TransposeJob, first: usize, end: usize): void {
  const across = (job.cols + TRANSPOSE_TILE - 1) / TRANSPOSE_TILE;
  const stride = job.cols * 8;
  for (let tile = first; tile < end; tile++) {
    const row = (tile / across) * TRANSPOSE_TILE;
    const col = (tile % across) * TRANSPOSE_TILE;
    const bytes = min<usize>(TRANSPOSE_TILE, job.rows - row) * 8;
    const colEnd = min<usize>(col + TRANSPOSE_TILE, job.cols);
    for (let j = col; j < colEnd; j++) {
      let from = job.from + row * stride + j * 8;
      let to = job.to + (j * job.rows + row) * 8;
      const stop = to + bytes;
      for (; to + 8 < stop; to += 16, from += 2 * stride) v128.store(to, loadPair(from, from + stride));
      if (to < stop) store<u64>(to, load<u64>(from));
    }
  }
}

export function copyRows(job: CopyJob, first: usize, end: usize): void {
  let row = first / job.cols;
  let col = first % job.cols;
  for (let left = end - first; left > 0; row++, col = 0) {
    const cells = min(left, job.cols - col);
    const source = job.sourceRows ? load<usize>(job.sourceRows + row * 4) : row;
    copyRun(job.from + (source * job.fromStride + col) * 8, job.to + (row * job.toStride + col) * 8, cells);
    left -= cells;
  }
}

/** In a transpose, neighbouring rows read the same cache lines. This many lines stay in the cache from row to row. */
const GATHERED_COLS: usize = 128;
const GATHERED_ROWS: usize = 32;

export function gatherCells(job: GatherJob, first: usize, end: usize): void {
  const cols = job.cols;
  const offsets = job.colOffsets;
  const run = job.run;
  const width = run >= 4 ? cols : GATHERED_COLS;
  for (let top = first; top < end; top += GATHERED_ROWS) {
    for (let left: usize = 0; left < cols; left += width) {
      const right = min(left + width, cols);
      for (let row = top; row < min(top + GATHERED_ROWS, end); row++) {
        const from = job.from + offsetAt(job.rowOffsets, row);
        const to = job.to + row * cols * 8;
        if (run >= 4)
          for (let j = left; j < right; j += run) copyRun(from + offsetAt(offsets, j), to + j * 8, min(run, right - j));
        else for (let j = left; j < right; j++) store<u64>(to + j * 8, load<u64>(from + offsetAt(offsets, j)));
      }
    }
  }
}

export function convertCells(job: ConvertJob, first: usize, end: usize): void {
  const from = job.from;
  const to = job.to;
  let i = first;
  if (job.widens) {
    for (; i + 1 < end; i += 2) v128.store(to + i * 8, f64x2.promote_low_f32x4(v128.load64_zero(from + i * 4)));
    if (i < end) store<f64>(to + i * 8, load<f32>(from + i * 4));
  } else {
    for (; i + 1 < end; i += 2) v128.store64_lane(to + i * 4, f32x4.demote_f64x2_zero(v128.load(from + i * 8)), 0);
    if (i < end) store<f32>(to + i * 4, <f32>load<f64>(from + i * 8));
  }
}
