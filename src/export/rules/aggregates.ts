import { ScriptError } from '../../errors.ts';
import type { Graph, Wire } from '../graph.ts';
import { countUp, differ, sizeWire, times } from '../sizes.ts';
import {
  describeShape,
  isTraced,
  matrixOf,
  matrixTerm,
  replaceNaN,
  scalarTerm,
  type Term,
  type Traced,
} from '../terms.ts';
import type { Rule, Rules } from './rule.ts';

/** Reduces a matrix along `axes`, which stay as axes of size 1. */
type Reduction = (g: Graph, x: Traced, axes: readonly number[]) => Wire;

export function reduce(g: Graph, kind: string, wire: Wire, axes: readonly number[]): Wire {
  return g.op(`Reduce${kind}`, [wire, g.integers(...axes)]);
}

/** Fails the run where any cell of a bool tensor with these axes is true. */
export function failIfAny(g: Graph, cells: Wire, axes: readonly number[], reason: string): void {
  g.failIf(g.cast(g.op('Squeeze', [reduce(g, 'Sum', g.cast(cells, 'int64'), axes)]), 'bool'), reason);
}

/** onnxruntime's ReduceMin and ReduceMax pass over a NaN in some positions, and DML's never do. */
export function reduceExtreme(g: Graph, kind: 'Min' | 'Max', wire: Wire, axes: readonly number[]): Wire {
  const missing = g.op('Where', [g.op('IsNaN', [wire]), wire, g.real(0)]);
  return g.op('Add', [reduce(g, kind, wire, axes), reduce(g, 'Sum', missing, axes)]);
}

function count(g: Graph, { rows, cols }: Traced, axes: readonly number[]): Wire {
  return g.cast(sizeWire(g, times(g, ...axes.map((axis) => [rows, cols][axis]))), 'real');
}

const sum: Reduction = (g, x, axes) => reduce(g, 'Sum', x.wire, axes);
const prod: Reduction = (g, x, axes) => reduce(g, 'Prod', x.wire, axes);
const mean: Reduction = (g, x, axes) => g.op('Div', [sum(g, x, axes), count(g, x, axes)]);
const min: Reduction = (g, x, axes) => reduceExtreme(g, 'Min', x.wire, axes);
const max: Reduction = (g, x, axes) => reduceExtreme(g, 'Max', x.wire, axes);
const sd: Reduction = (g, x, axes) => g.op('Sqrt', [variance(g, x, axes)]);

/** That of a single cell is 0. */
const variance: Reduction = (g, x, axes) => {
  const centred = g.op('Sub', [x.wire, mean(g, x, axes)]);
  const freedom = g.op('Max', [g.op('Sub', [count(g, x, axes), g.real(1)]), g.real(1)]);
  return g.op('Div', [reduce(g, 'Sum', g.op('Mul', [centred, centred]), axes), freedom]);
};

function ofAll(reduction: Reduction): Rule {
  return (g, target) => scalarTerm('double', g.op('Squeeze', [reduction(g, matrixOf(g, target), [0, 1])]));
}

function along(axis: 0 | 1, reduction: Reduction): Rule {
  return (g, target) => {
    const x = matrixOf(g, target);
    return matrixTerm(reduction(g, x, [axis]), axis === 0 ? 1 : x.rows, axis === 1 ? 1 : x.cols);
  };
}

export function extreme(g: Graph, target: Term, kind: 'Min' | 'Max'): Term {
  return ofAll(kind === 'Min' ? min : max)(g, target);
}

/** The last of equal cells wins, NaN never does, and a row of NaN gives 1. */
function rowIndex(kind: 'Min' | 'Max'): Rule {
  return along(1, (g, x, axes) => {
    const best = reduce(g, kind, replaceNaN(g, x.wire, kind === 'Min' ? Infinity : -Infinity), axes);
    const positions = g.op('Add', [g.cast(countUp(g, x.cols), 'real'), g.real(1)]);
    return reduce(g, 'Max', g.op('Where', [g.op('Equal', [x.wire, best]), positions, g.real(1)]), axes);
  });
}

/** A row of zeros below a matrix, for the indices that stand for no row. */
function withZeroRow(g: Graph, wire: Wire): Wire {
  return g.op('Pad', [wire, g.integers(0, 0, 1, 0)]);
}

export function multiply(g: Graph, left: Term, right: Term): Term {
  const [a, b] = [matrixOf(g, left), matrixOf(g, right)];
  if (differ(a.cols, b.rows)) throw new ScriptError(`cannot multiply ${describeShape(a)} by ${describeShape(b)}`);
  const picks = isTraced(left) && a.cols === b.rows ? left.picks : undefined;
  // Not MatMul, into which onnxruntime fuses a neighbouring scalar factor as a float32.
  const wire = picks ? g.op('Gather', [withZeroRow(g, b.wire), picks]) : g.op('Gemm', [a.wire, b.wire]);
  return matrixTerm(wire, a.rows, b.cols);
}

const BY_AXIS = { Sums: sum, Means: mean, Vars: variance, Sds: sd, Mins: min, Maxs: max, Prods: prod };

export const aggregates: Rules = {
  ...Object.fromEntries(
    Object.entries(BY_AXIS).flatMap(([suffix, reduction]) => [
      [`row${suffix}`, along(1, reduction)],
      [`col${suffix}`, along(0, reduction)],
    ]),
  ),
  sum: ofAll(sum),
  prod: ofAll(prod),
  var: ofAll(variance),
  sd: ofAll(sd),
  mean: (g, target, weights?: Term) => {
    if (weights === undefined) return ofAll(mean)(g, target);
    const w = matrixOf(g, weights);
    const weighted: Reduction = (_, x, axes) =>
      g.op('Div', [reduce(g, 'Sum', g.op('Mul', [x.wire, w.wire]), axes), sum(g, w, axes)]);
    return ofAll(weighted)(g, target);
  },
  rowIndexMax: rowIndex('Max'),
  rowIndexMin: rowIndex('Min'),
  cumsum: (g, target) => {
    const x = matrixOf(g, target);
    return { ...x, wire: g.op('CumSum', [x.wire, sizeWire(g, 0)]) };
  },
};
