/** Large products on a system BLAS, which has wider vectors than WebAssembly. It works on the heap in place. */
import { systemBlas, type Blas } from './blas-library.ts';
import { heap } from './heap.ts';
import { CONVERT } from './protocol.ts';
import { CELL_COST, runJob } from './threads.ts';
import type { HeapOperand, HeapProduct } from './tiles.ts';
import { withWorkspace } from './workspace.ts';

// CBLAS's constants.
const ROW_MAJOR = 101;
const AS_IT_IS = 111;
const TRANSPOSED = 112;
const UPPER = 121;

const FEWEST_MULTIPLY_ADDS = 2 ** 21;
/** A thinner product waits for memory, and not for arithmetic. */
const THINNEST = 16;

/** The library, if there is one and the product repays a call of it. */
export function blasFor({ m, k, n, taps }: HeapProduct): Blas | undefined {
  const suits = taps === undefined && m * k * n >= FEWEST_MULTIPLY_ADDS && Math.min(m, k, n) >= THINNEST;
  return suits ? systemBlas() : undefined;
}

/** Copies doubles to float32, or back. */
export function convertCells(from: number, to: number, cells: number, direction: 'narrow' | 'widen'): void {
  runJob({ kernel: CONVERT, fields: [from, to, Number(direction === 'widen')], units: cells, cost: cells * CELL_COST });
}

function at(address: number): Float64Array {
  return heap().doubles.subarray(address / 8);
}

/** Whether an operand is transposed, and how far apart its stored rows are. */
function layoutOf({ rowStride, colStride }: HeapOperand): [number, number] {
  return colStride === 1 ? [AS_IT_IS, rowStride] : [TRANSPOSED, colStride];
}

/** Each operand's cells are contiguous. In single precision, a packed operand is those cells as float32. */
export function multiplyOnBlas({ dgemm, sgemm, dsyrk }: Blas, product: HeapProduct): void {
  const { a, b, m, k, n, count, aPeriod = count } = product;
  const [[aForm, aStride], [bForm, bStride]] = [layoutOf(a), layoutOf(b)];
  const gemm = (routine: Blas['dgemm'], left: number, right: number, to: number): void =>
    routine(ROW_MAJOR, aForm, bForm, m, n, k, 1, at(left), aStride, at(right), bStride, 0, at(to), n);
  for (let i = 0; i < count; i++) {
    const left = a.address + (i % aPeriod) * a.batchStride * 8;
    const right = b.address + i * b.batchStride * 8;
    const c = product.c + i * m * n * 8;
    if (product.upperOnly) {
      dsyrk(ROW_MAJOR, UPPER, aForm, n, k, 1, at(left), aStride, 0, at(c), n);
    } else if (!product.single) {
      gemm(dgemm, left, right, c);
    } else {
      withWorkspace((space) => {
        const narrowed = (from: number, cells: number): number => {
          const copy = space.reserve(Math.ceil(cells / 2));
          convertCells(from, copy, cells, 'narrow');
          return copy;
        };
        const singles = space.reserve(Math.ceil((m * n) / 2));
        gemm(sgemm, product.packedA || narrowed(left, m * k), product.packedB || narrowed(right, k * n), singles);
        convertCells(singles, c, m * n, 'widen');
      });
    }
  }
}
