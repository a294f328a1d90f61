import * as D from '../dim.ts';
import { ShapeError } from '../errors.ts';
import { dml } from '../script/code.ts';
import { call, define, lowerings } from '../script/recorder.ts';
import { matrix, matrixOf } from './layout.ts';
import { broadcastDims, expand, reshape, unsqueeze } from './movement.ts';
import { fromMatrix, full } from './tensor.ts';
import type { Tensor } from './tensor.ts';

/** The matrix product as numpy has it: over the last two axes, with the others broadcast, and of vectors too. */
export function matmul(a: Tensor, b: Tensor): Tensor {
  const [rankA, rankB] = [a.dims.length, b.dims.length];
  if (rankA === 0 || rankB === 0 || D.differ(a.dims[rankA - 1], b.dims[Math.max(rankB - 2, 0)])) {
    throw new ShapeError(`cannot multiply ${D.describe(a.dims)} by ${D.describe(b.dims)}`);
  }
  if (rankA === 1) {
    const y = matmul(unsqueeze(a, 0), b);
    return reshape(y, y.dims.toSpliced(rankB === 1 ? 0 : -2, 1));
  }
  if (rankB === 1) return reshape(matmul(a, unsqueeze(b, 1)), a.dims.slice(0, -1));

  const [[m, k], [depth, n]] = [a.dims.slice(-2), b.dims.slice(-2)];
  D.mustAgree(k, depth);
  const batch = broadcastDims(a.dims.slice(0, -2), b.dims.slice(0, -2));
  const dims = [...batch, m, n];
  const split = dims.length - 1;
  if (k === 0 || D.product(dims) === 0) return full(a.type, dims, 0);
  if (D.product(b.dims.slice(0, -2)) === 1) {
    return fromMatrix(a.type, dims, define('matrix', dml`${matrix(a, rankA - 1)} %*% ${matrixOf(b, depth, n)}`), split);
  }
  const operands = [expand(a, [...batch, m, k]), expand(b, [...batch, depth, n])];
  if (operands.every((x) => lowerings().keepsRows(x.dims))) {
    return fromMatrix(a.type, dims, call('multiply_in_rows', [...operands.map((x) => matrix(x, 1)), m, depth, n]), 1);
  }
  const [A, B] = operands.map((x) => matrix(x, split));
  return fromMatrix(a.type, dims, call('multiply_batches', [A, B, D.product(batch), m, depth]), split);
}
