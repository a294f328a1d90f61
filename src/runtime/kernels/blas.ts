/**
 * Large products on a system BLAS, which has wider vectors than WebAssembly. It works on the heap in place, a tile for each
 * of our threads: its own would fight ours for the cores between one kernel and the next.
 */
import { ROUTINE_NUMBERS, type Call } from './blas-binding.ts';
import { systemBlas, type Blas } from './blas-library.ts';
import { CALL_BLAS, CONVERT } from './protocol.ts';
import { CELL_COST, runJob, threadCount } from './threads.ts';
import type { HeapOperand, HeapProduct } from './tiles.ts';
import { withWorkspace } from './workspace.ts';

// CBLAS's constants.
const AS_IT_IS = 111;
const TRANSPOSED = 112;

const { dgemm: DGEMM, sgemm: SGEMM, dsyrk: DSYRK } = ROUTINE_NUMBERS;

const FEWEST_MULTIPLY_ADDS = 2 ** 21;
/** Of one product in a batch. */
const FEWEST_IN_A_CALL = 2 ** 16;
/** A thinner product waits for memory, and not for arithmetic. */
const THINNEST = 16;

/** The library, if there is one and the product repays a call of it. */
export function blasFor({ m, k, n, count, taps }: HeapProduct): Blas | undefined {
  const isLarge = count * m * k * n >= FEWEST_MULTIPLY_ADDS && m * k * n >= FEWEST_IN_A_CALL;
  return taps === undefined && isLarge && Math.min(m, k, n) >= THINNEST ? systemBlas() : undefined;
}

/** Copies doubles to float32, or back. */
export function convertCells(from: number, to: number, cells: number, direction: 'narrow' | 'widen'): void {
  runJob({
    kernel: CONVERT,
    fields: { from, to, widens: Number(direction === 'widen') },
    units: cells,
    cost: cells * CELL_COST,
  });
}

/** Each operand's cells are contiguous. In single precision, a packed operand is those cells as float32. */
export function multiplyOnBlas({ isThreadSafe }: Blas, product: HeapProduct): void {
  const { a, b, m, k, n, count, aPeriod = count } = product;
  const threads = isThreadSafe ? threadCount() : 1;
  withWorkspace((space) => {
    const run = (calls: readonly Call[]): void => {
      const fields = { calls: space.table(Int32Array.from(calls.flat())), callBytes: calls[0].length * 4 };
      runJob({ kernel: CALL_BLAS, fields, units: calls.length, cost: threads > 1 ? count * m * k * n : 0 });
    };
    if (product.upperOnly) return run(triangleCalls(product, threads));
    if (!product.single) return run(tileCalls(product, DGEMM, threads));
    const narrowed = (
      operand: HeapOperand,
      packed: number | undefined,
      matrices: number,
      cells: number,
    ): HeapOperand => {
      if (packed) return { ...operand, address: packed };
      const span = (matrices - 1) * operand.batchStride + cells;
      const address = space.reserve(Math.ceil(span / 2));
      convertCells(operand.address, address, span, 'narrow');
      return { ...operand, address };
    };
    const left = narrowed(a, product.packedA, Math.min(aPeriod, count), m * k);
    const right = narrowed(b, product.packedB, count, k * n);
    const c = space.reserve(Math.ceil((count * m * n) / 2));
    run(tileCalls({ ...product, a: left, b: right, c }, SGEMM, threads));
    convertCells(c, product.c, count * m * n, 'widen');
  });
}

interface Tile {
  readonly batch: number;
  readonly top: number;
  readonly bottom: number;
  readonly left: number;
  readonly right: number;
}

/** Whether an operand is transposed, and how far apart its stored rows are. */
function layoutOf({ rowStride, colStride }: HeapOperand): [number, number] {
  return colStride === 1 ? [AS_IT_IS, rowStride] : [TRANSPOSED, colStride];
}

function callOn(product: HeapProduct, routine: number, { batch, top, bottom, left, right }: Tile): Call {
  const { a, b, c, m, k, n, count, aPeriod = count } = product;
  const bytes = routine === SGEMM ? 4 : 8;
  const [[aForm, aStride], [bForm, bStride]] = [layoutOf(a), layoutOf(b)];
  const rows = a.address + ((batch % aPeriod) * a.batchStride + top * a.rowStride) * bytes;
  const cols = b.address + (batch * b.batchStride + left * b.colStride) * bytes;
  const to = c + ((batch * m + top) * n + left) * bytes;
  return [routine, aForm, bForm, bottom - top, right - left, k, rows, aStride, cols, bStride, to, n];
}

/** Cuts each result into a grid, with the least to read for each tile. */
function tileCalls(product: HeapProduct, routine: number, threads: number): Call[] {
  const { m, n, count } = product;
  const tiles = Math.ceil(threads / count);
  let down = 1;
  for (let other = 2; other <= tiles; other++) {
    if (tiles % other === 0 && m / other + (n * other) / tiles < m / down + (n * down) / tiles) down = other;
  }
  const [height, width] = [m / down, (n * down) / tiles].map((side) => Math.ceil(side / THINNEST) * THINNEST);
  const calls: Call[] = [];
  for (let batch = 0; batch < count; batch++) {
    for (let top = 0; top < m; top += height) {
      for (let left = 0; left < n; left += width) {
        const [bottom, right] = [Math.min(m, top + height), Math.min(n, left + width)];
        calls.push(callOn(product, routine, { batch, top, bottom, left, right }));
      }
    }
  }
  return calls;
}

/** Cuts the upper triangle into strips of equal area: each is a rectangle above a triangle. */
function triangleCalls(product: HeapProduct, threads: number): Call[] {
  const edge = (strip: number): number => Math.round(product.n * Math.sqrt(strip / threads));
  return Array.from({ length: threads }, (_, strip) => [edge(strip), edge(strip + 1)])
    .filter(([left, right]) => left < right)
    .flatMap(([left, right]) => [
      callOn(product, DSYRK, { batch: 0, top: left, bottom: right, left, right }),
      ...(left > 0 ? [callOn(product, DGEMM, { batch: 0, top: 0, bottom: left, left, right })] : []),
    ]);
}
