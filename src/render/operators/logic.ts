import * as t from '../tensor/index.ts';
import { binary } from './arithmetic.ts';
import { carries, jumps } from './operator.ts';
import type { Convert, Family } from './operator.ts';
import { formula, plain } from './templated.ts';

function ofTwo(name: string): Convert {
  return binary((a, b, node) => formula(name, [a, b], node));
}

const equal = ofTwo('Equal');

export const logic: Family = {
  And: ofTwo('And'),
  Or: ofTwo('Or'),
  Xor: ofTwo('Xor'),
  Not: plain('Not'),
  Equal: jumps((node) => (node.data(0).type === 'string' ? t.equalStrings(node.data(0), node.data(1)) : equal(node))),
  Less: jumps(ofTwo('Less')),
  LessOrEqual: jumps(ofTwo('LessOrEqual')),
  Greater: jumps(ofTwo('Greater')),
  GreaterOrEqual: jumps(ofTwo('GreaterOrEqual')),
  IsNaN: plain('IsNaN'),
  IsInf: jumps(plain('IsInf')),
  Where: carries((node) => formula('Where', [node.tensor(0), node.data(1), node.data(2)], node)),
};
