import { InputError } from '../../errors.ts';
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { ShapeError } from '../errors.ts';
import { byRank, cases } from '../flow/branch.ts';
import { loop } from '../flow/loop.ts';
import { asList, erase, insert, itemAt, itemOf, joinRows, lengthOf } from '../flow/sequences.ts';
import type { AnySequence } from '../flow/sequences.ts';
import { absent } from '../inputs.ts';
import * as R from '../rows.ts';
import { dml } from '../script/code.ts';
import { define } from '../script/recorder.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { List, Unranked, Value } from '../value.ts';
import { checkedAxis } from './call.ts';
import type { Call } from './call.ts';
import { operator } from './operator.ts';
import type { Family } from './operator.ts';
import { splitAxis } from './slicing.ts';

/** A sequence of up to this many parts is written out, so that each keeps its own shape. */
const FEW_PARTS = 32;
/** The same, where the model lists each part's size. */
const MOST_LISTED_PARTS = 256;
const EMPTY: AnySequence = { kind: 'sequence', type: 'float32', items: [] };

function asItem(value: Value): Tensor | Unranked {
  if (value.kind !== 'tensor' && value.kind !== 'unranked') throw new InputError('a sequence can hold only tensors');
  return value;
}

/** Builds `width` lists, each with an item for every turn. */
function collect(count: Dim, width: number, items: (turn: Dim) => readonly Value[], doc?: string): List[] {
  return loop({
    count,
    doc,
    initial: Array.from({ length: width }, () => EMPTY),
    body: (turn, lists) => items(turn).map((item, i) => insert(lists[i] as List, asItem(item))),
  }) as List[];
}

function splitToSequence(node: Call): Value {
  const x = node.data(0);
  const axis = node.axis('axis', x.dims.length, 0);
  const length = x.dims[axis];
  const split = node.optional(1);
  if (split?.dims.length === 1) {
    const [count] = split.dims;
    if (D.isKnown(count) && count <= MOST_LISTED_PARTS) {
      return { kind: 'sequence', type: x.type, items: splitAxis(x, axis, t.integers(split, count)) };
    }
    t.check(D.equal(t.integer(t.sum(split, [0])), length), 'the sizes of the parts do not add up to the axis');
    const sizeOf = (from: Dim, parts: Dim): Dim => D.asSize(t.integer(t.sum(t.slice(split, 0, from, parts), [0])));
    return collect(count, 1, (turn) => [t.slice(x, axis, sizeOf(0, turn), sizeOf(turn, 1))])[0];
  }
  const size = split ? t.integer(split) : 1;
  t.check(D.less(0, size), 'the size of a part must be at least 1');
  const part = (turn: Dim): Tensor => {
    const start = D.mul(turn, size);
    const y = t.slice(x, axis, start, size === 1 ? 1 : D.asSize(D.min(size, D.sub(length, start))));
    return split || node.flag('keepdims', true) ? y : t.squeeze(y, [axis]);
  };
  const count = D.ceilDiv(length, size);
  if (!D.isKnown(count) || count > FEW_PARTS) return collect(count, 1, (turn) => [part(turn)])[0];
  return { kind: 'sequence', type: x.type, items: Array.from({ length: count }, (_, turn) => part(turn)) };
}

function concatFromSequence(node: Call): readonly Value[] {
  const sequence = node.sequence(0);
  const isNew = node.flag('new_axis');
  const axisOf = (rank: number): number => checkedAxis(node.int('axis'), rank + Number(isNew));
  t.check(D.less(0, lengthOf(sequence)), 'the sequence is empty');
  if (sequence.kind === 'sequence' && sequence.items.every((item) => item.kind === 'tensor')) {
    return [(isNew ? t.stack : t.concat)(sequence.items, axisOf(sequence.items[0].dims.length))];
  }
  const list = asList(sequence);
  if (list.outlines.length === 0) throw new ShapeError('the sequence is empty');
  // With the axis first, the items join as rows.
  const join = (rank: number): Value[] => {
    const axis = axisOf(rank);
    const ofRank = { ...list, outlines: list.outlines.filter((outline) => outline.length === rank) };
    const [rows] = collect(lengthOf(list), 1, (turn) =>
      byRank(itemAt(ofRank, turn), (x) => [isNew ? t.unsqueeze(x, 0) : t.moveAxis(x, axis, 0)]),
    );
    return [t.moveAxis(joinRows(rows, rows.outlines[0]), 0, axis)];
  };
  const ranks = list.outlines.map((outline) => outline.length);
  if (ranks.length === 1) return join(ranks[0]);
  return cases(D.size(define('int', dml`ncol(${itemOf(list.shapes, 'matrix')})`)), ranks, join, 'the rank');
}

function sequenceMap(node: Call): List[] {
  const graph = node.attribute('body', 'graph');
  const inputs = node.each((input) => node.ofKind(input, 'sequence', 'list', 'tensor', 'unranked'));
  const count = lengthOf(node.sequence(0));
  const isSequence = (value: Value): value is AnySequence => value.kind === 'sequence' || value.kind === 'list';
  for (const other of inputs.filter(isSequence))
    t.check(D.equal(lengthOf(other), count), 'the sequences differ in length');
  const lists = inputs.map((value) => (isSequence(value) ? asList(value) : value));
  const body = (turn: Dim): Value[] =>
    node.subgraph(
      graph,
      lists.map((value) => (value.kind === 'list' ? itemAt(value, turn) : value)),
    );
  return collect(count, graph.outputs.length, body, graph.doc);
}

export const sequences: Family = {
  SequenceEmpty: operator({ rows: R.mixes, inputs: 0 }, (node) => ({ ...EMPTY, type: node.type('dtype', 'float32') })),
  SequenceConstruct: operator({ rows: R.mixes, inputs: Infinity, anyRank: true }, (node) => ({
    kind: 'sequence',
    type: node.item(0).type,
    items: node.each((input) => node.item(input)),
  })),
  SequenceLength: operator({ rows: R.mixes }, (node) => t.scalarOf(lengthOf(node.sequence(0)))),
  SequenceAt: operator({ rows: R.mixes, inputs: 2 }, (node) => itemAt(node.sequence(0), t.integer(node.tensor(1)))),
  SequenceInsert: operator({ rows: R.mixes, inputs: 3, anyRank: true }, (node) =>
    insert(node.sequence(0), node.item(1), node.optionalInteger(2)),
  ),
  SequenceErase: operator({ rows: R.mixes, inputs: 2 }, (node) =>
    erase(node.sequence(0), node.optionalInteger(1) ?? -1),
  ),
  SequenceMap: operator({ rows: R.mixes, inputs: Infinity, anyRank: true }, sequenceMap),
  SplitToSequence: operator({ rows: R.mixes, inputs: 2 }, splitToSequence),
  ConcatFromSequence: operator({ rows: R.mixes }, concatFromSequence),

  Optional: operator({ rows: R.mixes, anyRank: true }, (node) => {
    const value = node.inputs[0];
    return value ? { kind: 'optional', present: 1, value } : absent(node.attribute('type', 'type'));
  }),
  OptionalHasElement: operator({ rows: R.mixes, anyRank: true }, (node) => {
    const value = node.inputs[0];
    return t.scalarOf(value?.kind === 'optional' ? value.present : Number(value !== undefined), 'bool');
  }),
  OptionalGetElement: operator({ rows: R.mixes, anyRank: true }, (node) =>
    node.ofKind(0, 'tensor', 'unranked', 'sequence', 'list'),
  ),
};
