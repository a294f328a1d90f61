import type { Storage } from './storage.ts';

/** Cell (i, j) of matrix number b is at `offset + b * batchStride + i * rowStride + j * colStride`. */
export interface Operand {
  readonly storage: Storage;
  readonly offset: number;
  readonly rowStride: number;
  readonly colStride: number;
  readonly batchStride: number;
}

/** `count` products of an m x k and a k x n matrix, written row-major to c, one after the other. */
export interface Product {
  readonly a: Operand;
  readonly b: Operand;
  readonly c: Storage;
  readonly m: number;
  readonly k: number;
  readonly n: number;
  readonly count: number;
}

export function multiplyCells({ a, b, c, m, k, n, count }: Product): void {
  const left = a.storage.cells;
  const right = b.storage.cells;
  for (let batch = 0, cell = 0; batch < count; batch++) {
    for (let i = 0; i < m; i++) {
      for (let j = 0; j < n; j++) {
        let p = a.offset + batch * a.batchStride + i * a.rowStride;
        let q = b.offset + batch * b.batchStride + j * b.colStride;
        let sum = 0;
        for (let step = 0; step < k; step++, p += a.colStride, q += b.rowStride) sum += left[p] * right[q];
        c.cells[cell++] = sum;
      }
    }
  }
}
