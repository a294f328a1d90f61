import { ScriptError } from '../../errors.ts';
import { applyCellwise } from '../cellwise/chain.ts';
import { UNARY_FUNCTIONS } from '../cellwise/operations.ts';
import { aggregateAll, aggregateColumns, aggregateRows, rowIndexOf, type Aggregate } from '../matrix/aggregate.ts';
import { cumulative } from '../matrix/cumulative.ts';
import { cellAt, describeShape, type Matrix } from '../matrix/matrix.ts';
import { using, type Value } from '../values.ts';
import { builtin, matrix, type Builtin } from './define.ts';

function ofMatrix(run: (target: Matrix) => Value): Builtin {
  return builtin({ target: matrix }, ({ target }) => run(target));
}

function squareRoot(variance: Value): Value {
  return using(variance, (value) => applyCellwise(UNARY_FUNCTIONS.sqrt, value));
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
    ...(['sum', 'mean', 'var', 'prod'] as const).map((op) => [op, ofMatrix((x) => aggregateAll(x, op))]),
    ...Object.entries(BY_AXIS).flatMap(([suffix, op]) => [
      [`row${suffix}`, ofMatrix((x) => aggregateRows(x, op))],
      [`col${suffix}`, ofMatrix((x) => aggregateColumns(x, op))],
    ]),
    ...(['sum', 'prod', 'min', 'max'] as const).map((op) => [`cum${op}`, ofMatrix((x) => cumulative(x, op))]),
  ]),
  sd: ofMatrix((x) => squareRoot(aggregateAll(x, 'var'))),
  rowSds: ofMatrix((x) => squareRoot(aggregateRows(x, 'var'))),
  colSds: ofMatrix((x) => squareRoot(aggregateColumns(x, 'var'))),
  rowIndexMax: ofMatrix((x) => rowIndexOf(x, 'max')),
  rowIndexMin: ofMatrix((x) => rowIndexOf(x, 'min')),
  trace: ofMatrix(trace),
};
