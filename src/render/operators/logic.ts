import * as t from '../tensor/index.ts';
import { binary } from './arithmetic.ts';
import { carries, jumps, unary } from './operator.ts';
import type { Family } from './operator.ts';

const equal = binary((a, b) => t.equalValues(a, b));

export const logic: Family = {
  And: binary((a, b) => t.and(a, b)),
  Or: binary((a, b) => t.or(a, b)),
  Xor: binary((a, b) => t.notEqual(a, b)),
  Not: unary((x) => t.not(x)),
  Equal: jumps((node) => (node.data(0).type === 'string' ? t.equalStrings(node.data(0), node.data(1)) : equal(node))),
  Less: jumps(binary((a, b) => t.less(a, b))),
  LessOrEqual: jumps(binary((a, b) => t.lessOrEqual(a, b))),
  Greater: jumps(binary((a, b) => t.greater(a, b))),
  GreaterOrEqual: jumps(binary((a, b) => t.greaterOrEqual(a, b))),
  IsNaN: unary((x) => t.isNaN(x)),
  IsInf: jumps(
    unary((x, node) => {
      const [positive, negative] = [node.flag('detect_positive', true), node.flag('detect_negative', true)];
      if (!positive && !negative) return t.full('bool', x.dims, 0);
      return t.equal(positive && negative ? t.abs(x) : x, positive ? Infinity : -Infinity);
    }),
  ),
  Where: carries((node) => t.where(node.tensor(0), node.data(1), node.data(2))),
};
