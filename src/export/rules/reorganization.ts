import { ScriptError } from '../../errors.ts';
import type { Graph, Wire } from '../graph.ts';
import { countUp, differ, plus, reshape, sizeWire, times, vector, type Size } from '../sizes.ts';
import {
  asList,
  describeShape,
  flag,
  isScalarType,
  isTraced,
  lengthOf,
  matrixOf,
  matrixTerm,
  Refusal,
  requireEqual,
  scalarOf,
  shapeOf,
  sizeOf,
  sizeTerm,
  TEXT,
  typeOf,
  wireOf,
  type ScalarType,
  type Term,
  type Traced,
} from '../terms.ts';
import { reduce } from './aggregates.ts';
import type { Rule, Rules } from './rule.ts';
import { parseColumn } from './transforms.ts';

function transpose(g: Graph, target: Term): Traced {
  const x = matrixOf(g, target);
  return matrixTerm(g.op('Transpose', [x.wire]), x.cols, x.rows);
}

function binding(axis: 0 | 1): Rule {
  return (g, ...operands) => {
    const list = operands.length === 2 ? asList(operands[0]) : undefined;
    if (list) {
      const added = asList(operands[1]);
      const { items, names } = added?.items.length === 1 ? added : { items: [operands[1]], names: [undefined] };
      return { kind: 'items', items: [...list.items, ...items], names: [...list.names, ...names] };
    }
    const parts = operands.flatMap((operand) => asList(operand)?.items ?? [operand]).map((part) => matrixOf(g, part));
    const [along, across] = axis === 0 ? (['rows', 'cols'] as const) : (['cols', 'rows'] as const);
    const common = parts.map((part) => part[across]).find((size) => typeof size === 'number') ?? parts[0][across];
    if (parts.some((part) => differ(part[across], common))) {
      throw new ScriptError(`cannot bind ${parts.map(describeShape).join(' and ')}`);
    }
    const total = parts.reduce<Size>((sum, part) => plus(g, sum, part[along]), 0);
    const wire = g.op(
      'Concat',
      parts.map((part) => part.wire),
      { axis },
    );
    return axis === 0 ? matrixTerm(wire, total, common) : matrixTerm(wire, common, total);
  };
}

/** The item of a list of one, which is what indexing a list gives. */
function unwrapped(term: Term): Term {
  const items = asList(term)?.items;
  return items?.length === 1 ? items[0] : term;
}

function asMatrix(g: Graph, wrapped: Term): Term {
  const x = unwrapped(wrapped);
  if (typeOf(x) === 'matrix') return x;
  if (isTraced(x) && x.type === 'frame') return matrixTerm(parseColumn(g, x.wire), x.rows, x.cols);
  const cells = (asList(x)?.items ?? [x]).map((item) => reshape(g, wireOf(g, item), [1, 1]));
  return matrixTerm(g.op('Concat', cells, { axis: 0 }), cells.length, 1);
}

function matrix(g: Graph, data: Term, height: Term, width: Term, byRow: Term = true): Term {
  const [rows, cols] = [sizeOf(g, height), sizeOf(g, width)];
  if (typeof data === 'string')
    throw new Refusal('the size of a matrix of literal cells must not depend on the inputs');
  if (!['matrix', 'list'].includes(typeOf(data))) {
    return matrixTerm(g.op('Expand', [wireOf(g, data), vector(g, [rows, cols])]), rows, cols);
  }
  const x = matrixOf(g, asMatrix(g, data));
  if (differ(times(g, x.rows, x.cols), times(g, rows, cols))) {
    throw new ScriptError(`cannot reshape ${describeShape(x)} to ${rows} x ${cols}`);
  }
  if (x.rows === rows && x.cols === cols) return x;
  if (flag(byRow, 'byrow')) return matrixTerm(reshape(g, x.wire, [rows, cols]), rows, cols);
  return transpose(g, matrixTerm(reshape(g, transpose(g, x).wire, [cols, rows]), cols, rows));
}

/** As `sequenceLength` of the runtime: how many of from, from + step, ... lie within `to`. Less than 1 for none. */
export function stepCount(g: Graph, from: Wire, to: Wire, step: Wire): Wire {
  const steps = g.op('Floor', [g.op('Sub', [g.op('Div', [to, step]), g.op('Div', [from, step])])]);
  const count = g.op('Add', [steps, g.real(1)]);
  const next = g.op('Add', [from, g.op('Mul', [count, step])]);
  const fits = g.op('GreaterOrEqual', [g.op('Mul', [g.op('Sub', [to, next]), step]), g.real(0)]);
  return g.cast(g.op('Add', [count, g.cast(fits, 'real')]), 'int64');
}

function seq(g: Graph, first: Term, last: Term, increment: Term = 1): Term {
  const [from, to, given] = [first, last, increment].map((term) => wireOf(g, scalarOf(g, term, 'double')));
  const one = g.real(1);
  const countsRows = from === one && given === one && isTraced(last) && last.element === 'int64';
  // A step of 1 turns round when the sequence descends.
  const descends = g.op('And', [g.op('Equal', [given, one]), g.op('Greater', [from, to])]);
  const step = countsRows ? one : g.op('Where', [descends, g.real(-1), given]);
  const rows = countsRows ? sizeOf(g, last) : stepCount(g, from, to, step);
  g.failIf(g.op('Less', [sizeWire(g, rows), sizeWire(g, 1)]), 'seq cannot reach its end');
  const cells = g.op('Add', [g.op('Mul', [g.cast(countUp(g, rows), 'real'), step]), from]);
  return { ...matrixTerm(reshape(g, cells, [rows, 1]), rows, 1), countsRows };
}

function diag(g: Graph, target: Term): Term {
  const x = matrixOf(g, target);
  if (typeof x.cols !== 'number' && x.cols !== x.rows) {
    throw new Refusal('diag needs to know whether it is given a column or a square; fix the columns with --shape');
  }
  if (x.cols !== 1) requireEqual(g, x.rows, x.cols, 'diag needs a column or a square');
  const positions = countUp(g, x.rows);
  const diagonal = g.op('Equal', [reshape(g, positions, [x.rows, 1]), positions]);
  const wire = g.op('Where', [diagonal, x.wire, g.real(0)]);
  return x.cols === 1 ? matrixTerm(wire, x.rows, x.rows) : matrixTerm(reduce(g, 'Sum', wire, [1]), x.rows, 1);
}

function scalarCast(type: ScalarType): Rule {
  return (g, x) => scalarOf(g, unwrapped(x), type);
}

export const reorganization: Rules = {
  nrow: (_, x) => sizeTerm(shapeOf(x).rows),
  ncol: (_, x) => sizeTerm(shapeOf(x).cols),
  length: (g, x) => sizeTerm(lengthOf(g, x)),
  t: transpose,
  rev: (g, target) => {
    const x = matrixOf(g, target);
    const backwards = [-1, -Number.MAX_SAFE_INTEGER, 0, -1].map((value) => g.integers(value));
    return { ...x, wire: g.op('Slice', [x.wire, ...backwards]) };
  },
  rbind: binding(0),
  cbind: binding(1),
  matrix,
  seq,
  diag,
  toString: (): Term => TEXT,
  'as.matrix': asMatrix,
  'as.scalar': (g, wrapped) => {
    const x = unwrapped(wrapped);
    return typeof x === 'string' || isScalarType(typeOf(x)) ? x : scalarOf(g, x, 'double');
  },
  'as.double': scalarCast('double'),
  'as.integer': scalarCast('int'),
  'as.logical': scalarCast('boolean'),
};
