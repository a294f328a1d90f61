import * as D from '../dim.ts';
import { call } from '../script/recorder.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Call } from './call.ts';
import { einsum } from './einsum.ts';
import type { Family } from './operator.ts';
import { product } from './templated.ts';

export function gemm(node: Call): Tensor {
  const [a, b, c] = [node.tensor(0, 2), node.tensor(1, 2), node.optional(2)];
  const y = product('Gemm', node, [a, b, c && t.withRank(c, 2)]);
  return t.isFloat(a.type) ? y : t.wrapExactly(t.trunc(y));
}

function determinant(node: Call): Tensor {
  const { type, dims } = node.tensor(0);
  const [batch, size] = [dims.slice(0, -2), dims.at(-1) ?? 0];
  const X = t.matrix(node.shaped(0, [...batch, size, size]), batch.length);
  return D.product(batch) === 0
    ? t.full(type, batch, 1)
    : t.fromMatrix(type, batch, call('determinants', [X, size]), batch.length);
}

export const products: Family = {
  MatMul: (node) => t.wrapExactly(product('MatMul', node, [node.tensor(0), node.tensor(1)])),
  Gemm: gemm,
  Einsum: (node) =>
    t.wrapExactly(
      einsum(
        node.attribute('equation', 'string'),
        node.each((input) => node.tensor(input)),
      ),
    ),
  Det: determinant,
};
