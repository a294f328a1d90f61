/** Weights packed for the right side of a product, in the narrowest format that holds each of them exactly. */
import { addon, CELL_COST, runKernel } from './addon.ts';
import { allocateFloats, discardFloats } from './buffers.ts';
import { FORMATS, type PackedFields } from './jobs.ts';

/** Cell (i, j) of a k x n matrix is at `i * rowStride + j * colStride`, and one of the strides is 1. */
export interface Layout {
  readonly k: number;
  readonly n: number;
  readonly rowStride: number;
  readonly colStride: number;
}

export interface Panels extends PackedFields {
  readonly layout: Layout;
}

export interface Survey {
  /** Whether all cells are whole numbers. It may miss those from 2^22 up. */
  readonly isWhole: boolean;
  readonly least: number;
  readonly greatest: number;
  readonly format: number;
}

const SURVEYED_CELLS = 2 ** 15;
const FINDINGS = 5;
/** `PACKED_STEPS` in native/packing.h. */
const PACKED_STEPS = 128;
/** By format. */
const STEPS_IN_A_WORD = [1, 1, 2, 2, 4, 8];

export function surveyOf(from: Float32Array): Survey {
  const runs = Math.ceil(from.length / SURVEYED_CELLS);
  const found = new Float32Array(runs * FINDINGS);
  runKernel('survey', { from, cells: from.length, run: SURVEYED_CELLS, found }, runs, from.length * CELL_COST);
  const all = [Infinity, -Infinity, 0, 0, 0];
  found.forEach((value, i) => (all[i % FINDINGS] = (i % FINDINGS ? Math.max : Math.min)(all[i % FINDINGS], value)));
  const [least, greatest, beyondBfloat16, beyondFloat16, fractions] = all;
  const isWhole = !fractions && Number.isFinite(greatest - least);
  const span = isWhole && Math.abs(least) < 2 ** 16 ? greatest - least : Infinity;
  const floats = !beyondBfloat16 ? FORMATS.bfloat16 : !beyondFloat16 ? FORMATS.float16 : FORMATS.float32;
  return { isWhole, least, greatest, format: span < 16 ? FORMATS.int4 : span < 256 ? FORMATS.int8 : floats };
}

export function isSameLayout(a: Layout, b: Layout): boolean {
  return a.k === b.k && a.n === b.n && a.rowStride === b.rowStride && a.colStride === b.colStride;
}

function runPack(plain: Float32Array, { b, format, zero, layout }: Panels, unpacks: boolean): void {
  const { panelBytes } = addon();
  const job = { ...layout, plain, panels: b, format, zero, unpacks };
  runKernel(
    'pack',
    job,
    Math.ceil((4 * layout.n) / panelBytes),
    layout.k * layout.n * CELL_COST,
    PACKED_STEPS * panelBytes,
  );
}

/** In `float32` the words are moved as they are, whatever they hold. */
export function packPanels(plain: Float32Array, layout: Layout, format: number, zero: number = 0): Panels {
  const width = addon().panelBytes / 4;
  const b = allocateFloats(Math.ceil(layout.n / width) * width * Math.ceil(layout.k / STEPS_IN_A_WORD[format]), true);
  const panels = { b, format, zero, layout };
  runPack(plain, panels, false);
  return panels;
}

export function unpackPanels(panels: Panels, plain: Float32Array): void {
  runPack(plain, panels, true);
}

export function discardPanels({ b, scales, zeros }: PackedFields): void {
  for (const floats of [b, scales, zeros]) if (floats) discardFloats(floats);
}
