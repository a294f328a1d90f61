import { ScriptError } from '../../errors.ts';
import { applyCellwise } from '../cellwise/chain.ts';
import { BINARY_OPERATORS, UNARY_FUNCTIONS } from '../cellwise/operations.ts';
import { aggregateAll, aggregateColumns, aggregateRows, rowIndexOf, type Aggregate } from '../matrix/aggregate.ts';
import { cumulative } from '../matrix/cumulative.ts';
import { cellAt, describeShape, type Matrix } from '../matrix/matrix.ts';
import { using, type Value } from '../values.ts';
import { builtin, matrix, optional, type Builtin } from './define.ts';

function ofMatrix(run: (target: Matrix) => Value): Builtin {
  return builtin({ target: matrix }, ({ target }) => run(target));
}

function squareRoot(variance: Value): Value {
  return using(variance, (value) => applyCellwise(UNARY_FUNCTIONS.sqrt, value));
}

function mean(target: Matrix, weights?: Matrix): number {
  if (!weights) return aggregateAll(target, 'mean');
  if (weights.rows !== target.rows || weights.cols !== target.cols) {
    throw new ScriptError(`the weights of mean must be ${describeShape(target)}, but are ${describeShape(weights)}`);
  }
  const weighted = matrix(applyCellwise(BINARY_OPERATORS['*'], target, weights), 'a product');
  return using(weighted, (cells) => aggregateAll(cells, 'sum')) / aggregateAll(weights, 'sum');
}

function trace(target: Matrix): number {
  if (target.rows !== target.cols) throw new ScriptError(`trace needs a square matrix, not ${describeShape(target)}`);
  let sum = 0;
  for (let i = 0; i < target.rows; i++) sum += cellAt(target, i, i);
  return sum;
}

const BY_AXIS: Record<string, Aggregate> = {
  Sums: 'sum',
  Means: 'mean',
  Vars: 'var',
  Mins: 'min',
  Maxs: 'max',
  Prods: 'prod',
};

export const aggregates: Record<string, Builtin> = {
  ...Object.fromEntries([
    ...(['sum', 'var', 'prod'] as const).map((op) => [op, ofMatrix((x) => aggregateAll(x, op))]),
    ...Object.entries(BY_AXIS).flatMap(([suffix, op]) => [
      [`row${suffix}`, ofMatrix((x) => aggregateRows(x, op))],
      [`col${suffix}`, ofMatrix((x) => aggregateColumns(x, op))],
    ]),
    ...(['sum', 'prod', 'min', 'max'] as const).map((op) => [`cum${op}`, ofMatrix((x) => cumulative(x, op))]),
  ]),
  mean: builtin({ target: matrix, weights: optional(matrix) }, ({ target, weights }) => mean(target, weights)),
  sd: ofMatrix((x) => squareRoot(aggregateAll(x, 'var'))),
  rowSds: ofMatrix((x) => squareRoot(aggregateRows(x, 'var'))),
  colSds: ofMatrix((x) => squareRoot(aggregateColumns(x, 'var'))),
  rowIndexMax: ofMatrix((x) => rowIndexOf(x, 'max')),
  rowIndexMin: ofMatrix((x) => rowIndexOf(x, 'min')),
  trace: ofMatrix(trace),
};
