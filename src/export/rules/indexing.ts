import { ScriptError } from '../../errors.ts';
import type { Graph, Wire } from '../graph.ts';
import { minus, plus, vector, type Size } from '../sizes.ts';
import {
  asList,
  fixed,
  isTraced,
  matrixOf,
  requireAtMost,
  requireEqual,
  sizeOf,
  typeOf,
  wireOf,
  type Term,
  type TracedList,
} from '../terms.ts';

type Bound = Term | undefined;

/** Positions along an axis of `size`, from 0, without `end`. */
interface Span {
  readonly start: Size;
  readonly end: Size;
  readonly length: Size;
  readonly size: Size;
}

/** Slice would clamp what DML refuses, so the bounds are checked. */
function spanOf(g: Graph, size: Size, lower: Bound, upper: Bound): Span {
  if (lower === undefined || upper === undefined) return { start: 0, end: size, length: size, size };
  const [first, end] = [sizeOf(g, lower), sizeOf(g, upper)];
  requireAtMost(g, 1, first, 'the index is below 1');
  requireAtMost(g, first, end, 'the index runs backwards');
  requireAtMost(g, end, size, 'the index is outside the matrix');
  const start = plus(g, first, -1);
  return { start, end, length: first === end ? 1 : minus(g, end, start), size };
}

function slice(g: Graph, wire: Wire, axis: number, { start, end, size }: Omit<Span, 'length'>): Wire {
  if (start === 0 && end === size) return wire;
  return g.op('Slice', [wire, vector(g, [start]), vector(g, [end]), g.integers(axis)]);
}

/** `wire` with `part` in place of a span. */
function splice(g: Graph, wire: Wire, axis: number, { start, end, size }: Span, part: Wire): Wire {
  const before = start === 0 ? [] : [slice(g, wire, axis, { start: 0, end: start, size })];
  const after = end === size ? [] : [slice(g, wire, axis, { start: end, end: size, size })];
  return g.op('Concat', [...before, part, ...after], { axis });
}

function sliceList(g: Graph, { items, names }: Omit<TracedList, 'kind'>, lower: Bound, upper: Bound): TracedList {
  const [first, last] = [lower ?? 1, upper ?? items.length].map((bound) => {
    const key = fixed(bound, 'the index of a list');
    return typeof key === 'string' ? names.indexOf(key) + 1 : Number(sizeOf(g, key));
  });
  if (first < 1 || last < first || last > items.length) throw new ScriptError('the list has no such item');
  return { kind: 'items', items: items.slice(first - 1, last), names: names.slice(first - 1, last) };
}

export function index(g: Graph, target: Term, ...[top, bottom, left, right]: Bound[]): Term {
  const list = asList(target);
  if (list) return sliceList(g, list, top, bottom);
  const x = isTraced(target) && target.type === 'frame' ? target : matrixOf(g, target);
  const [rows, cols] = [spanOf(g, x.rows, top, bottom), spanOf(g, x.cols, left, right)];
  return { ...x, wire: slice(g, slice(g, x.wire, 0, rows), 1, cols), rows: rows.length, cols: cols.length };
}

export function leftIndex(g: Graph, target: Term, source: Term, ...[top, bottom, left, right]: Bound[]): Term {
  const x = matrixOf(g, target);
  const [rows, cols] = [spanOf(g, x.rows, top, bottom), spanOf(g, x.cols, left, right)];
  let part = wireOf(g, source);
  if (typeOf(source) === 'matrix') {
    const given = matrixOf(g, source);
    requireEqual(g, given.rows, rows.length, 'what is assigned has other rows than the index');
    requireEqual(g, given.cols, cols.length, 'what is assigned has other columns than the index');
  } else part = g.op('Expand', [part, vector(g, [rows.length, cols.length])]);
  return { ...x, wire: splice(g, x.wire, 0, rows, splice(g, slice(g, x.wire, 0, rows), 1, cols, part)) };
}
