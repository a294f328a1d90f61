import { blasFor, multiplyOnBlas } from './blas.ts';
import { heap } from './heap.ts';
import { inPrecision } from './precision.ts';
import { computeStorage, type Storage } from './storage.ts';
import { TASK_COST } from './threads.ts';
import { multiplyTiled, productCost, type HeapOperand, type HeapProduct } from './tiles.ts';
import { copyCells, fitsHeap, RUN_CELLS, withWorkspace, type Workspace } from './workspace.ts';

/** Cell (i, j) of matrix number b is at `b * batchStride + i * rowStride + j * colStride`. One of the last two is 1. */
export interface Operand {
  readonly storage: Storage;
  readonly rowStride: number;
  readonly colStride: number;
  readonly batchStride: number;
}

/** `count` products of an m x k and a k x n matrix, whose results lie row-major, one after the other. */
export interface Product {
  readonly a: Operand;
  readonly b: Operand;
  readonly m: number;
  readonly k: number;
  readonly n: number;
  readonly count: number;
}

/** Up to this many multiply-adds, a plain loop ends before a kernel would have begun. */
const TINY_PRODUCT = 256;
/** A result of up to this many cells has too few tiles to share out, so a deep product is cut along k. */
const SMALL_RESULT = 2 ** 16;
const DEEP = 4096;
const MOST_PARTS = 32;
const PIECE_SIDE = Math.sqrt(RUN_CELLS);

export function multiplyCells(product: Product): Storage {
  return computeStorage(product.count * product.m * product.n, (c) => multiplyInto(c, product));
}

function multiplyInto(c: Storage, product: Product): void {
  const { a, b, m, k, n, count } = product;
  if (count * m * k * n <= TINY_PRODUCT) return multiplyPlainly(c, product);
  if (!fitsHeap(a.storage) || !fitsHeap(b.storage) || !fitsHeap(c)) return multiplyInPieces(c, product);
  withWorkspace((space) => {
    const left = locate(a, space.read(a.storage));
    const right = locate(b, space.read(b.storage));
    const target = space.target(c);
    multiplyInHeap(space, inPrecision({ a: left, b: right, c: target, m, k, n, count }, a.storage, b.storage));
    space.deliver(target, c);
  });
}

function locate({ rowStride, colStride, batchStride }: Operand, address: number): HeapOperand {
  return { address, rowStride, colStride, batchStride };
}

function multiplyPlainly(c: Storage, { a, b, m, k, n, count }: Product): void {
  const left = a.storage.cells;
  const right = b.storage.cells;
  for (let batch = 0, cell = 0; batch < count; batch++) {
    for (let i = 0; i < m; i++) {
      for (let j = 0; j < n; j++) {
        let p = batch * a.batchStride + i * a.rowStride;
        let q = batch * b.batchStride + j * b.colStride;
        let sum = 0;
        for (let step = 0; step < k; step++, p += a.colStride, q += b.rowStride) sum += left[p] * right[q];
        c.cells[cell++] = sum;
      }
    }
  }
}

function multiplyInHeap(space: Workspace, product: HeapProduct): void {
  const { a, b, c, m, k, n, count } = product;
  // The vector kernels take the vector on the left, and a column and a row lie alike in memory.
  if (n === 1 && m > 1) return multiplyInHeap(space, { a: flip(b), b: flip(a), c, m: 1, k, n: m, count });
  const symmetric =
    count === 1 && m === n && a.address === b.address && a.rowStride === b.colStride && a.colStride === b.rowStride;
  const job = symmetric ? { ...product, upperOnly: true } : product;
  const depth = depthOfParts(product);
  const blas = blasFor(job);
  if (blas) multiplyOnBlas(blas, job);
  else if (depth < k) multiplyInParts(space, job, depth);
  else multiplyTiled(job);
  if (symmetric) mirrorUpper(heap().doubles, c / 8, n);
}

/** It depends on the shapes alone, so that the sums round alike on any number of threads. */
export function depthOfParts({ m, k, n, count }: Omit<Product, 'a' | 'b'>): number {
  const parts = Math.floor(Math.min(MOST_PARTS, k / (DEEP / 2), productCost(m, k, n) / TASK_COST));
  return count === 1 && m * n <= SMALL_RESULT && parts > 1 ? Math.ceil(k / parts) : k;
}

function flip({ address, rowStride, colStride, batchStride }: HeapOperand): HeapOperand {
  return { address, rowStride: colStride, colStride: rowStride, batchStride };
}

function multiplyInParts(space: Workspace, product: HeapProduct, depth: number): void {
  const { a, b, c, m, k, n } = product;
  const count = Math.ceil(k / depth);
  const partial = space.reserve(count * m * n);
  multiplyTiled({
    ...product,
    a: { ...a, batchStride: depth * a.colStride },
    b: { ...b, batchStride: depth * b.rowStride },
    packedA: 0,
    packedB: 0,
    c: partial,
    k: depth,
    lastK: k - (count - 1) * depth,
    count,
  });
  const cells = heap().doubles;
  copyCells(cells, partial / 8, cells, c / 8, m * n);
  for (let part = 1; part < count; part++) addCells(cells, partial / 8 + part * m * n, cells, c / 8, m * n);
}

function addCells(from: Float64Array, start: number, to: Float64Array, target: number, count: number): void {
  for (let i = 0; i < count; i++) to[target + i] += from[start + i];
}

export function mirrorUpper(cells: Float64Array | Float32Array, origin: number, n: number): void {
  for (let band = 0; band < n; band += 16) {
    for (let i = band + 1; i < n; i++) {
      for (let j = band, end = Math.min(i, band + 16); j < end; j++)
        cells[origin + i * n + j] = cells[origin + j * n + i];
    }
  }
}

/** For matrices that the heap does not hold: copies in one piece of each operand at a time. */
function multiplyInPieces(c: Storage, { a, b, m, k, n, count }: Product): void {
  const outer = Math.min(Math.max(m, n), PIECE_SIDE);
  const depth = Math.min(k, Math.floor(RUN_CELLS / outer));
  for (let batch = 0; batch < count; batch++) {
    for (let i = 0; i < m; i += outer) {
      for (let j = 0; j < n; j += outer) {
        for (let p = 0; p < k; p += depth) {
          const size = { m: Math.min(outer, m - i), k: Math.min(depth, k - p), n: Math.min(outer, n - j), count: 1 };
          withWorkspace((space) => {
            const left = copyPiece(space, a, batch, i, p, size.m, size.k);
            const right = copyPiece(space, b, batch, p, j, size.k, size.n);
            const piece = space.reserve(size.m * size.n);
            multiplyInHeap(space, { a: left, b: right, c: piece, ...size });
            const store = p === 0 ? copyCells : addCells;
            for (let row = 0; row < size.m; row++) {
              store(heap().doubles, piece / 8 + row * size.n, c.cells, (batch * m + i + row) * n + j, size.n);
            }
          });
        }
      }
    }
  }
}

function copyPiece(
  space: Workspace,
  { storage, rowStride, colStride, batchStride }: Operand,
  batch: number,
  row: number,
  col: number,
  rows: number,
  cols: number,
): HeapOperand {
  const origin = batch * batchStride + row * rowStride + col * colStride;
  const byRows = colStride === 1 && (cols > 1 || rowStride !== 1);
  const [runs, length, stride] = byRows ? [rows, cols, rowStride] : [cols, rows, colStride];
  const address = space.reserve(rows * cols);
  for (let run = 0; run < runs; run++) {
    copyCells(storage.cells, origin + run * stride, heap().doubles, address / 8 + run * length, length);
  }
  return { address, rowStride: byRows ? cols : 1, colStride: byRows ? 1 : rows, batchStride: 0 };
}
