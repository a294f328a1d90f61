import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { ShapeError } from '../errors.ts';
import { dml } from '../script/code.ts';
import type { Variable } from '../script/code.ts';
import { call, define } from '../script/recorder.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { List, Sequence, Unranked } from '../value.ts';
import { cellsOf, fromCells, fromOutlines, holderOf, mergeOutlines, outlinesOf, shapeOf, sizeIn } from './cells.ts';

export type AnySequence = Sequence | List;
type Item = Tensor | Unranked;

/** Each change copies the items, so a longer sequence becomes a DML list. */
const MOST_KNOWN_ITEMS = 256;

export function listOf(items: readonly Variable[]): Variable {
  return items.reduce((list, item) => define('list', dml`append(${list}, ${item})`), define('list', dml`list()`));
}

/** `position` counts from 1. */
export function itemOf(list: Variable, type: Variable['type'], position: Dim = 1): Variable {
  return type === 'matrix' ? call('matrix_at', [list, position]) : define(type, dml`as.${type}(${list}[${position}])`);
}

export function itemOutlines(sequence: AnySequence): List['outlines'] {
  return sequence.kind === 'list' ? sequence.outlines : mergeOutlines(sequence.items.flatMap(outlinesOf));
}

export function asList(sequence: AnySequence): List {
  if (sequence.kind === 'list') return sequence;
  const { type, items } = sequence;
  const [cells, shapes] = [items.map(cellsOf), items.map(shapeOf)].map(listOf);
  return { kind: 'list', type, outlines: itemOutlines(sequence), cells, shapes };
}

export function lengthOf(sequence: AnySequence): Dim {
  return sequence.kind === 'sequence' ? sequence.items.length : D.size(define('int', dml`length(${sequence.cells})`));
}

/** A position from 0, of which there are `count`. A negative one counts from the end. */
function checked(sequence: AnySequence, position: Dim, count: Dim): Dim {
  const at = D.fromEnd(position, lengthOf(sequence));
  t.check(D.min(D.less(-1, at), D.less(at, count)), 'the position is outside the sequence');
  return at;
}

export function itemAt(sequence: AnySequence, position: Dim): Item {
  const at = checked(sequence, position, lengthOf(sequence));
  if (sequence.kind === 'sequence' && D.isKnown(at)) return sequence.items[at];
  const { type, outlines, cells, shapes } = asList(sequence);
  if (outlines.length === 0) throw new ShapeError('the sequence is empty');
  return fromOutlines({
    type,
    outlines,
    cells: itemOf(cells, holderOf(type), D.add(at, 1)),
    shape: itemOf(shapes, 'matrix', D.add(at, 1)),
  });
}

/** Adds an item at a position, or else at the end. */
export function insert(sequence: AnySequence, item: Item, position?: Dim): AnySequence {
  const at = position === undefined ? undefined : checked(sequence, position, D.add(lengthOf(sequence), 1));
  if (sequence.kind === 'sequence' && sequence.items.length < MOST_KNOWN_ITEMS && (at === undefined || D.isKnown(at))) {
    return { ...sequence, type: item.type, items: sequence.items.toSpliced(at ?? Infinity, 0, item) };
  }
  const list = asList(sequence);
  const add = (items: Variable, last: Variable): Variable => {
    const longer = define('list', dml`append(${items}, ${last})`);
    return at === undefined ? longer : call('move_last', [longer, at], 'list');
  };
  return {
    kind: 'list',
    type: item.type,
    outlines: mergeOutlines([...list.outlines, ...outlinesOf(item)]),
    cells: add(list.cells, cellsOf(item)),
    shapes: add(list.shapes, shapeOf(item)),
  };
}

export function erase(sequence: AnySequence, position: Dim): AnySequence {
  const at = checked(sequence, position, lengthOf(sequence));
  if (sequence.kind === 'sequence' && D.isKnown(at)) return { ...sequence, items: sequence.items.toSpliced(at, 1) };
  const list = asList(sequence);
  return {
    ...list,
    cells: call('drop_item', [list.cells, at], 'list'),
    shapes: call('drop_item', [list.shapes, at], 'list'),
  };
}

/** Joins the items of a list, which have the given outline, along their first axis. */
export function joinRows(list: List, outline: List['outlines'][number]): Tensor {
  const first = call('first_shape', [list.shapes, outline.length]);
  const rest = outline.slice(1).map((dim, axis) => dim ?? sizeIn(first, axis + 1));
  const holder = holderOf(list.type);
  const cells = call(`join_${holder}_rows`, [list.cells, D.product(rest)], holder);
  const each = outline[0];
  const rows = each === undefined ? D.size(define('int', dml`nrow(${cells})`)) : D.mul(each, lengthOf(list));
  return fromCells(list.type, [rows, ...rest], cells);
}
