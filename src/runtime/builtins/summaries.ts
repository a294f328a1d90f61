import { ScriptError } from '../../errors.ts';
import { arrayOf } from '../../memory.ts';
import { cumulative } from '../matrix/cumulative.ts';
import { cellAt, consume, describeShape, fromCells, toCells, type Matrix } from '../matrix/matrix.ts';
import { transpose } from '../matrix/reorganize.ts';
import { selectRows } from '../matrix/select.ts';
import { distinctValues, inHashOrder, rowClassMeet, uniqueByRow } from '../stats/distinct.ts';
import { aggregateGroups, covariance, groupingOf, oneGroup } from '../stats/groups.ts';
import { Ranking } from '../stats/ranks.ts';
import { Int, isMatrix, type Value } from '../values.ts';
import {
  anything,
  builtin,
  double,
  int,
  matrix,
  mismatch,
  oneOf,
  optional,
  type Builtin,
  type ParameterType,
} from './define.ts';

const column: ParameterType<Matrix> = (value, role) => {
  if (isMatrix(value) && value.cols === 1) return value;
  throw mismatch(role, 'a column', value);
};

function columnOf(values: ArrayLike<number>): Matrix {
  return fromCells(values.length, 1, values);
}

/** `other`, which must have one row for each of `target`. */
function matching<M extends Matrix | undefined>(target: Matrix, other: M): M {
  if (!other || other.rows === target.rows) return other;
  throw new ScriptError(
    `the operands need equally many rows, but are ${describeShape(target)} and ${describeShape(other)}`,
  );
}

/** A function of a column and one more argument, with optional weights between the two. */
function weighted(run: (x: Matrix, weights: Matrix | undefined, last: Value) => Value): Builtin {
  return builtin({ X: column, W: anything, last: optional(anything) }, ({ X, W, last }) =>
    last === undefined ? run(X, undefined, W) : run(X, matching(X, column(W, 'the weights')), last),
  );
}

function ofRanking(run: (ranking: Ranking) => number): Builtin {
  return builtin({ X: column, W: optional(column) }, ({ X, W }) => run(new Ranking(X, matching(X, W))));
}

const momentOrder: ParameterType<number> = (value, role) => {
  const order = int(value, role);
  if (order >= 2 && order <= 4) return order;
  throw new ScriptError(`${role} must be 2, 3 or 4, but is ${order}`);
};

/** What a function of rows does to the columns. */
function byColumn(target: Matrix, byRow: (target: Matrix) => Matrix): Matrix {
  return consume(consume(transpose(target), byRow), transpose);
}

function countByRow(target: Matrix): Matrix {
  return columnOf(arrayOf(target.rows, (row) => distinctValues(target, row, row + 1).size));
}

const direction = oneOf('rc', 'r', 'c');

/** Counts are exact, so the kind of sketch that `type` names makes no difference. */
function countDistinct(fallback: ReturnType<typeof direction>): Builtin {
  return builtin(
    { data: matrix, dir: optional(direction, fallback), type: optional(oneOf('kmv')) },
    ({ data, dir }) =>
      dir === 'rc' ? new Int(distinctValues(data).size) : dir === 'r' ? countByRow(data) : byColumn(data, countByRow),
    { named: true },
  );
}

const moment = weighted((x, weights, k) => {
  const order = momentOrder(k, 'the order of a moment');
  return consume(aggregateGroups(x, oneGroup(x.rows, weights), 'centralmoment', order), (result) =>
    cellAt(result, 0, 0),
  );
});

const aggregate = builtin(
  {
    target: matrix,
    groups: column,
    fn: oneOf('count', 'sum', 'mean', 'variance', 'centralmoment', 'min', 'max'),
    weights: optional(column),
    order: optional(momentOrder),
    ngroups: optional(int, -1),
  },
  ({ target, groups, fn, weights, order, ngroups }) => {
    if (fn === 'centralmoment' && order === undefined)
      throw new ScriptError('a central moment needs the argument "order"');
    const grouping = groupingOf(groups, ngroups, matching(groups, weights));
    const run = (values: Matrix): Matrix => aggregateGroups(matching(groups, values), grouping, fn, order);
    return target.rows === 1 && groups.rows > 1 ? consume(transpose(target), run) : run(target);
  },
  { named: true },
);

export const summaries: Record<string, Builtin> = {
  quantile: weighted((x, weights, p) => {
    const ranking = new Ranking(x, weights);
    if (!isMatrix(p)) return ranking.midQuantile(double(p, 'a quantile'));
    return columnOf(toCells(column(p, 'the quantiles')).map((fraction) => ranking.quantile(fraction)));
  }),
  interQuantile: weighted((x, weights, p) => columnOf(new Ranking(x, weights).inner(double(p, 'a quantile')))),
  median: ofRanking((ranking) => ranking.midQuantile(0.5)),
  interQuartileMean: ofRanking((ranking) => ranking.interQuartileMean()),
  moment,
  cov: builtin({ X: column, Y: column, W: optional(column) }, ({ X, Y, W }) =>
    covariance(toCells(X), toCells(matching(X, Y)), W && toCells(matching(X, W))),
  ),
  aggregate,
  unique: builtin(
    { data: matrix, dir: optional(direction, 'rc') },
    ({ data, dir }) =>
      dir === 'rc'
        ? columnOf(inHashOrder(distinctValues(data)))
        : dir === 'r'
          ? uniqueByRow(data)
          : byColumn(data, uniqueByRow),
    { named: true },
  ),
  countDistinct: countDistinct('rc'),
  countDistinctApprox: countDistinct('rc'),
  rowCountDistinct: countDistinct('r'),
  rowCountDistinctApprox: countDistinct('r'),
  colCountDistinct: countDistinct('c'),
  colCountDistinctApprox: countDistinct('c'),
  rowClassMeet: builtin({ A: matrix, B: matrix }, ({ A, B }) => rowClassMeet(A, B), { results: 2 }),
  rowcumsum: builtin({ target: matrix }, ({ target }) => byColumn(target, (flipped) => cumulative(flipped, 'sum'))),
  // The recurrence z[i] = x[i, 1] + x[i, 2] * z[i - 1].
  cumsumprod: builtin({ target: matrix }, ({ target }, { label }) => {
    if (target.cols !== 2) throw mismatch(`the argument of ${label}`, 'a matrix of two columns', target);
    const cells = toCells(target);
    let z = 0;
    return columnOf(new Float64Array(target.rows).map((_, row) => (z = cells[2 * row] + cells[2 * row + 1] * z)));
  }),
  roll: builtin({ target: matrix, shift: int }, ({ target, shift }) => {
    const { rows } = target;
    return selectRows(
      target,
      new Int32Array(rows).map((_, row) => (row + rows - (shift % rows)) % rows),
    );
  }),
};
