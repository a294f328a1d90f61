// The long loops of factorisations. Each rounds as its plain loop in algebra/blocks.ts does: no product is fused with a
// sum, and no sum is reordered. The signs of eigenvectors hang on the last bits, and so are the same on every machine.
import { BlockJob, RotateJob } from '../jobs';
import { ADD_OUTER, BLENDED_COLS, DOT_ROWS, DOTTED_ROWS, ROTATED_COLS, ROTATION_BYTES } from '../protocol';
import { copyRun, fillRun, loadPair } from './vector';

export function runOnBlock(job: BlockJob, first: usize, end: usize): void {
  if (job.operation == DOT_ROWS) for (let unit = first; unit < end; unit++) dotRows(job, unit * DOTTED_ROWS);
  else if (job.operation == ADD_OUTER) addToRows(job, first, end);
  else blendRows(job, first * BLENDED_COLS, min(end * BLENDED_COLS, job.cols));
}

/** Each sum must wait for its last term, so eight rows go side by side. */
export function dotRows(job: BlockJob, top: usize): void {
  const last = job.rows - 1;
  const x = job.byCol;
  const common = min(top + DOTTED_ROWS - 1, last) * job.slant * 8;
  const sums = job.byRow + top * 8;
  for (let i = top; i < top + DOTTED_ROWS; i++) {
    const row = job.cells + i * job.stride;
    let sum: f64 = 0;
    for (let p = i * job.slant * 8; p < common; p += 8) sum += load<f64>(row + p) * load<f64>(x + p);
    store<f64>(job.byRow + i * 8, sum);
  }
  const r0 = job.cells + top * job.stride;
  const r1 = job.cells + min(top + 1, last) * job.stride;
  const r2 = job.cells + min(top + 2, last) * job.stride;
  const r3 = job.cells + min(top + 3, last) * job.stride;
  const r4 = job.cells + min(top + 4, last) * job.stride;
  const r5 = job.cells + min(top + 5, last) * job.stride;
  const r6 = job.cells + min(top + 6, last) * job.stride;
  const r7 = job.cells + min(top + 7, last) * job.stride;
  let s0 = v128.load(sums);
  let s1 = v128.load(sums, 16);
  let s2 = v128.load(sums, 32);
  let s3 = v128.load(sums, 48);
  for (let p = common, end = job.cols * 8; p < end; p += 8) {
    const factor = v128.load64_splat(x + p);
    s0 = f64x2.add(s0, f64x2.mul(loadPair(r0 + p, r1 + p), factor));
    s1 = f64x2.add(s1, f64x2.mul(loadPair(r2 + p, r3 + p), factor));
    s2 = f64x2.add(s2, f64x2.mul(loadPair(r4 + p, r5 + p), factor));
    s3 = f64x2.add(s3, f64x2.mul(loadPair(r6 + p, r7 + p), factor));
  }
  v128.store(sums, s0);
  v128.store(sums, s1, 16);
  v128.store(sums, s2, 32);
  v128.store(sums, s3, 48);
}

export function addMultiple(to: usize, factor: f64, from: usize, count: usize): void {
  const pair = f64x2.splat(factor);
  const end = from + count * 8;
  for (; from + 64 <= end; from += 64, to += 64) {
    for (const at of [0, 16, 32, 48]) {
      v128.store(to, f64x2.add(v128.load(to, at), f64x2.mul(pair, v128.load(from, at))), at);
    }
  }
  for (; from < end; from += 8, to += 8) store<f64>(to, load<f64>(to) + factor * load<f64>(from));
}

function addToRows(job: BlockJob, first: usize, end: usize): void {
  for (let i = first; i < end; i++) {
    const start = i * job.slant;
    const row = job.cells + i * job.stride;
    addMultiple(row + start * 8, load<f64>(job.byRow + i * 8), job.byCol + start * 8, job.cols - start);
  }
}

function blendRows(job: BlockJob, left: usize, right: usize): void {
  fillRun(job.byCol + left * 8, job.byCol + right * 8, 0);
  for (let i: usize = 0; i < job.rows && i * job.slant < right; i++) {
    const start = max(left, i * job.slant);
    const row = job.cells + i * job.stride;
    addMultiple(job.byCol + start * 8, load<f64>(job.byRow + i * 8), row + start * 8, right - start);
  }
}

/** The scratch holds a strip. */
export function rotateStrips(job: RotateJob, first: usize, end: usize, scratch: usize): void {
  for (let left = first * ROTATED_COLS; left < end * ROTATED_COLS; left += ROTATED_COLS) {
    const width = min<usize>(ROTATED_COLS, job.cols - left);
    const strip = job.cells + left * 8;
    if (width < <usize>ROTATED_COLS) fillRun(scratch, scratch + job.rows * ROTATED_COLS * 8, 0);
    for (let i: usize = 0; i < job.rows; i++) copyRun(strip + i * job.cols * 8, scratch + i * ROTATED_COLS * 8, width);
    rotateStrip(scratch, job.rotations, job.rotations + job.count * ROTATION_BYTES);
    for (let i: usize = 0; i < job.rows; i++) copyRun(scratch + i * ROTATED_COLS * 8, strip + i * job.cols * 8, width);
  }
}

export function rotateStrip(strip: usize, rotation: usize, end: usize): void {
  for (; rotation < end; rotation += ROTATION_BYTES) {
    const p = strip + <usize>(<i32>load<f64>(rotation)) * ROTATED_COLS * 8;
    const q = strip + <usize>(<i32>load<f64>(rotation, 8)) * ROTATED_COLS * 8;
    const cos = v128.load64_splat(rotation, 16);
    const sin = v128.load64_splat(rotation, 24);
    for (const at of [0, 16, 32, 48, 64, 80, 96, 112, 128, 144, 160, 176, 192, 208, 224, 240]) {
      const upper = v128.load(p, at);
      const lower = v128.load(q, at);
      v128.store(p, f64x2.sub(f64x2.mul(cos, upper), f64x2.mul(sin, lower)), at);
      v128.store(q, f64x2.add(f64x2.mul(sin, upper), f64x2.mul(cos, lower)), at);
    }
  }
}
