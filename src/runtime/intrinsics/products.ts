import type { Matrix } from '../matrix/matrix.ts';
import { multiplyBatched } from '../matrix/multiply.ts';
import { intrinsic } from './define.ts';

export const products = {
  multiply_batches: intrinsic((a: Matrix, b: Matrix, batches: number, m: number, k: number) => {
    const fits = a.rows === batches * m && a.cols === k && b.rows === batches * k;
    return fits && Math.min(batches, m, k, b.cols) > 0 ? multiplyBatched(a, b, { m, k, n: b.cols }) : undefined;
  }),
};
