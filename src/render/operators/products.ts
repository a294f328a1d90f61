import * as D from '../dim.ts';
import * as R from '../rows.ts';
import { call } from '../script/recorder.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Call } from './call.ts';
import { einsum } from './einsum.ts';
import { flipped, summedTo } from './derivatives.ts';
import type { Derivative } from './derivatives.ts';
import { AFFINE_ROLES, operator } from './operator.ts';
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

const matmulDerivative: Derivative = ({ node, input, x, g }) => {
  const [left, right] = [node.tensor(0), node.tensor(1)];
  const [a, b] = [
    left.dims.length === 1 ? t.unsqueeze(left, 0) : left,
    right.dims.length === 1 ? t.unsqueeze(right, 1) : right,
  ];
  const [[m, k], n] = [a.dims.slice(-2), b.dims[b.dims.length - 1]];
  const product = t.reshape(g, [...t.broadcastDims(a.dims.slice(0, -2), b.dims.slice(0, -2)), m, n]);
  if (input === 0) return t.reshape(summedTo(t.matmul(product, flipped(b)), a.dims), x.dims);
  if (b.dims.length > 2) return summedTo(t.matmul(flipped(a), product), b.dims);
  const rows = D.product(a.dims.slice(0, -1));
  return t.reshape(t.matmul(flipped(t.reshape(a, [rows, k])), t.reshape(product, [rows, n])), x.dims);
};

const gemmDerivative: Derivative = ({ node, input, x, g }) => {
  if (input === 2) return summedTo(t.mul(g, node.float('beta', 1)), x.dims);
  const oriented = (z: Tensor, side: number): Tensor => (node.flag(side === 0 ? 'transA' : 'transB') ? flipped(z) : z);
  const other = flipped(oriented(node.tensor(1 - input), 1 - input));
  const product = input === 0 ? t.matmul(g, other) : t.matmul(other, g);
  return t.reshape(t.mul(oriented(product, input), node.float('alpha', 1)), x.dims);
};

/** The letter of the rows must reach the result, and stand for nothing else. An ellipsis is not followed. */
const einsumRows: R.Rule = (node, operands) => {
  const equation = R.attributeOf<string>(node, 'equation', '').replaceAll(' ', '');
  const [left, result = ''] = equation.split('->');
  const terms = left.split(',');
  const first = operands.findIndex((operand) => operand?.kind === 'rows');
  const x = operands[first];
  if (x?.kind !== 'rows' || equation.includes('.')) return undefined;
  const letter = terms[first][x.axis];
  const fits = operands.every((operand, i) =>
    operand?.kind === 'rows'
      ? operand.each === x.each &&
        terms[i].indexOf(letter) === operand.axis &&
        terms[i].lastIndexOf(letter) === operand.axis
      : operand?.kind === 'fixed' && !terms[i].includes(letter),
  );
  return fits && result.includes(letter) ? x.each : undefined;
};

export const products: Family = {
  MatMul: operator({ rows: R.product, inputs: 2, roles: AFFINE_ROLES, derivative: matmulDerivative }, (node) =>
    t.wrapExactly(product('MatMul', node, [node.tensor(0), node.tensor(1)])),
  ),
  Gemm: operator({ rows: R.gemm, inputs: 3, roles: AFFINE_ROLES, derivative: gemmDerivative }, gemm),
  Einsum: operator({ rows: einsumRows, inputs: Infinity }, (node) =>
    t.wrapExactly(
      einsum(
        node.attribute('equation', 'string'),
        node.each((input) => node.tensor(input)),
      ),
    ),
  ),
  Det: operator({ rows: R.byMatrix }, determinant),
};
