import * as R from '../rows.ts';
import * as t from '../tensor/index.ts';
import { binary } from './arithmetic.ts';
import { summedTo } from './derivatives.ts';
import type { Derivative } from './derivatives.ts';
import { carries, jumps, operator } from './operator.ts';
import type { Convert, Family } from './operator.ts';
import { formula, plain } from './templated.ts';

function ofTwo(name: string): Convert {
  return binary((a, b, node) => formula(name, [a, b], node));
}

const equal = ofTwo('Equal');

const whereDerivative: Derivative = ({ node, input, x, g }) => {
  const when = t.conform(node.tensor(0), g.dims);
  return summedTo(input === 1 ? t.where(when, g, 0) : t.where(when, 0, g), x.dims);
};

export const logic: Family = {
  And: operator({ rows: R.cellwise, inputs: 2 }, ofTwo('And')),
  Or: operator({ rows: R.cellwise, inputs: 2 }, ofTwo('Or')),
  Xor: operator({ rows: R.cellwise, inputs: 2 }, ofTwo('Xor')),
  Not: operator({ rows: R.cellwise }, plain('Not')),
  Equal: jumps({ rows: R.cellwise, inputs: 2 }, (node) =>
    node.data(0).type === 'string' ? t.equalStrings(node.data(0), node.data(1)) : equal(node),
  ),
  Less: jumps({ rows: R.cellwise, inputs: 2 }, ofTwo('Less')),
  LessOrEqual: jumps({ rows: R.cellwise, inputs: 2 }, ofTwo('LessOrEqual')),
  Greater: jumps({ rows: R.cellwise, inputs: 2 }, ofTwo('Greater')),
  GreaterOrEqual: jumps({ rows: R.cellwise, inputs: 2 }, ofTwo('GreaterOrEqual')),
  IsNaN: operator({ rows: R.cellwise }, plain('IsNaN')),
  IsInf: jumps({ rows: R.cellwise }, plain('IsInf')),
  Where: carries({ rows: R.cellwise, inputs: 3, derivative: whereDerivative }, (node) =>
    formula('Where', [node.tensor(0), node.data(1), node.data(2)], node),
  ),
};
