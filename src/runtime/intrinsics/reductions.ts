import { aggregateColumns, aggregateRows } from '../matrix/aggregate.ts';
import type { Matrix } from '../matrix/matrix.ts';
import { intrinsic } from './define.ts';

/** The library writes them as products for SystemDS's sake. Ours keep NaN, and sum in doubles at any precision. */
export const reductions = {
  sum_rows: intrinsic((x: Matrix) => aggregateRows(x, 'sum')),
  sum_columns: intrinsic((x: Matrix) => aggregateColumns(x, 'sum')),
  mean_rows: intrinsic((x: Matrix) => aggregateRows(x, 'mean')),
  mean_columns: intrinsic((x: Matrix) => aggregateColumns(x, 'mean')),
};
