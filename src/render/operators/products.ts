import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Call } from './call.ts';
import type { Family } from './operator.ts';

export function gemm(node: Call): Tensor {
  const [a, b] = ['transA', 'transB'].map((name, input) => {
    const x = node.tensor(input, 2);
    return node.flag(name) ? t.transpose(x, [1, 0]) : x;
  });
  const product = t.mul(t.matmul(a, b), node.float('alpha', 1));
  const [c, beta] = [node.optional(2), node.float('beta', 1)];
  const y = c === undefined || beta === 0 ? product : t.add(product, t.mul(t.withRank(c, 2), beta));
  return t.isFloat(a.type) ? y : t.wrap(t.trunc(y));
}

export const products: Family = {
  MatMul: (node) => t.wrap(t.matmul(node.tensor(0), node.tensor(1))),
  Gemm: gemm,
};
