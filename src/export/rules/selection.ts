import { ScriptError } from '../../errors.ts';
import { toCells } from '../../runtime/matrix/matrix.ts';
import { asString } from '../../runtime/scalars.ts';
import { isMatrix } from '../../runtime/values.ts';
import type { Graph, Wire } from '../graph.ts';
import { atLeast, countUp, measure, minus, plus, reshape, sizeWire, times, vector, type Size } from '../sizes.ts';
import {
  fixed,
  flag,
  isKnown,
  isTraced,
  lengthOf,
  matrixOf,
  matrixTerm,
  replaceNaN,
  requireEqual,
  sizeOf,
  typeOf,
  wireOf,
  type Term,
} from '../terms.ts';
import { failIfAny, reduce } from './aggregates.ts';
import type { Rules } from './rule.ts';

function countsRows(term: Term): boolean {
  if (isTraced(term)) return term.countsRows === true;
  return isKnown(term) && isMatrix(term) && toCells(term).every((cell, i) => cell === i + 1);
}

/** A vector of `length` ones' places among `width` columns, as a matrix. */
function oneHot(g: Graph, places: Wire, length: Size, width: Size): Wire {
  return g.cast(g.op('Equal', [reshape(g, places, [length, 1]), countUp(g, width)]), 'real');
}

/** Triples with a NaN or beyond the size are left out: they go to one more cell, which is then cut off. */
function table(g: Graph, first: Term, second: Term, ...rest: (Term | undefined)[]): Term {
  const sizeOnly = rest[1] !== undefined && rest[2] === undefined;
  const [weights = 1, height = -1, width = -1] = sizeOnly ? [1, ...rest] : rest;
  const operands = [first, second, weights];
  const [length = 1, ...others] = operands.filter((term) => typeOf(term) === 'matrix').map((term) => lengthOf(g, term));
  for (const other of others) requireEqual(g, length, other, 'table needs arguments of one size');
  const [a, b, w] = operands.map((term) =>
    typeOf(term) === 'matrix'
      ? reshape(g, wireOf(g, term), [length])
      : g.op('Expand', [wireOf(g, term), vector(g, [length])]),
  );
  const missing = [a, b, w].map((wire) => g.op('IsNaN', [wire])).reduce((x, y) => g.op('Or', [x, y]));
  const axisOf = (ids: Wire, given: Term): { place: Wire; size: Size; inside: Wire } => {
    const whole = g.cast(g.op('Min', [replaceNaN(g, ids, 1), g.real(2 ** 31)]), 'int64');
    failIfAny(g, g.op('Less', [whole, sizeWire(g, 1)]), [0], 'table is given an id below 1');
    let size = sizeOf(g, given);
    if (typeof size === 'number' && size < 0) {
      const present = g.op('Where', [missing, sizeWire(g, 0), whole]);
      size = countsRows(first) && ids === a ? length : g.op('Squeeze', [reduce(g, 'Max', present, [0])]);
    }
    const place = g.op('Sub', [whole, sizeWire(g, 1)]);
    return { place, size, inside: g.op('Less', [place, sizeWire(g, size)]) };
  };
  const [row, col] = [axisOf(a, height), axisOf(b, width)];
  const kept = g.op('And', [g.op('And', [row.inside, col.inside]), g.op('Not', [missing])]);
  if (countsRows(first) && row.size === length && wireOf(g, weights) === g.real(1)) {
    const picks = g.op('Where', [kept, col.place, sizeWire(g, col.size)]);
    return { ...matrixTerm(oneHot(g, picks, length, col.size), length, col.size), picks };
  }
  const cells = times(g, row.size, col.size);
  const place = g.op('Add', [g.op('Mul', [row.place, sizeWire(g, col.size)]), col.place]);
  const zeros = g.op('Expand', [g.real(0), vector(g, [plus(g, cells, 1)])]);
  const sums = g.op('ScatterElements', [zeros, g.op('Where', [kept, place, sizeWire(g, cells)]), w], {
    reduction: 'add',
  });
  const wire = g.op('Slice', [sums, g.integers(0), vector(g, [cells])]);
  return matrixTerm(reshape(g, wire, [row.size, col.size]), row.size, col.size);
}

function removeEmpty(g: Graph, target: Term, margin: Term, select?: Term, emptyReturn: Term = true): Term {
  const x = matrixOf(g, target);
  const axis = ['rows', 'cols'].indexOf(asString(fixed(margin, 'margin'), 'margin').toLowerCase());
  if (axis < 0) throw new ScriptError('the margin of removeEmpty must be rows or cols');
  const length = [x.rows, x.cols][axis];
  if (select !== undefined) requireEqual(g, lengthOf(g, select), length, 'select has the wrong length');
  const marks = select === undefined ? reduce(g, 'Sum', g.op('Abs', [x.wire]), [1 - axis]) : wireOf(g, select);
  let wire = g.op('Compress', [x.wire, g.cast(reshape(g, marks, [length]), 'bool')], { axis });
  const known = select !== undefined && isKnown(select) && isMatrix(select) ? toCells(select) : undefined;
  const kept = known ? known.filter((cell) => cell !== 0).length : measure(g, wire, axis);
  const size = flag(emptyReturn, 'empty.return') ? atLeast(g, kept, 1) : kept;
  if (size !== kept) wire = g.op('Pad', [wire, vector(g, [0, minus(g, size, kept)]), '', g.integers(axis)]);
  return axis === 0 ? matrixTerm(wire, size, x.cols) : matrixTerm(wire, x.rows, size);
}

export const selection: Rules = { table, removeEmpty };
