// Values cross the end of a branch or of a loop's turn as a fixed row of DML variables. A form says which: it is what is
// known of every value that may come that way.
import { InputError } from '../../errors.ts';
import type { ElementType } from '../../onnx/element-types.ts';
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { dml, expression } from '../script/code.ts';
import type { Expression, Variable } from '../script/code.ts';
import { define, variable } from '../script/recorder.ts';
import * as t from '../tensor/index.ts';
import { stringsOf } from '../value.ts';
import type { Outline, Value } from '../value.ts';
import { cellsOf, fromCells, holderOf, mergeOutlines, outlinesOf, shapeOf } from './cells.ts';
import { asList, itemOutlines } from './sequences.ts';

export type Form =
  | { readonly kind: 'tensor' | 'sequence'; readonly type: ElementType; readonly outlines: readonly Outline[] }
  | { readonly kind: 'optional'; readonly element: Form };

/** The form of a value. Dimensions that arose after `mark`, inside the branch or the loop, are not known outside it. */
export function formOf(value: Value, mark: Variable): Form {
  const outside = (outlines: readonly Outline[]): Outline[] =>
    outlines.map((outline) => outline.map((dim) => (dim !== undefined && D.isOlderThan(dim, mark) ? dim : undefined)));
  switch (value.kind) {
    case 'tensor':
    case 'unranked':
      return { kind: 'tensor', type: value.type, outlines: outside(outlinesOf(value)) };
    case 'sequence':
    case 'list':
      return { kind: 'sequence', type: value.type, outlines: outside(itemOutlines(value)) };
    case 'optional':
      return { kind: 'optional', element: formOf(value.value, mark) };
    default:
      throw new InputError('a map cannot leave a branch or a loop');
  }
}

export function mergeForms(a: Form, b: Form): Form {
  if (a.kind === 'optional' || b.kind === 'optional') {
    const [x, y] = [a, b].map((form) => (form.kind === 'optional' ? form.element : form));
    return { kind: 'optional', element: mergeForms(x, y) };
  }
  const [some, other] = a.outlines.length > 0 ? [a, b] : [b, a];
  if (a.kind !== b.kind || (other.outlines.length > 0 && a.type !== b.type)) {
    throw new InputError(`one value is both a ${a.type} ${a.kind} and a ${b.type} ${b.kind}`);
  }
  return { ...some, outlines: mergeOutlines([...a.outlines, ...b.outlines]) };
}

export function formKey(form: Form): string {
  if (form.kind === 'optional') return `optional ${formKey(form.element)}`;
  return JSON.stringify(form.outlines.map((outline) => outline.map((dim) => (dim === undefined ? '' : D.key(dim)))));
}

/** Whether a matrix or frame of the form may have another size each time. SystemDS never knows those inside a list. */
export function changesSize(form: Form): boolean {
  if (form.kind === 'optional') return changesSize(form.element);
  return form.kind === 'tensor' && (form.outlines.length > 1 || form.outlines.some((dims) => dims.includes(undefined)));
}

/** One integer or boolean travels as a DML scalar, so that counters and conditions stay scalars. */
function isCounter({ type, outlines }: Form & { kind: 'tensor' | 'sequence' }): boolean {
  return !t.isFloat(type) && type !== 'string' && outlines.length === 1 && outlines[0].every((dim) => dim === 1);
}

/** SystemDS refuses an `int` result unless it can see that it is one. */
export function asInteger(value: Dim): Expression {
  return D.isKnown(value) && Number.isSafeInteger(value) ? expression(value) : define('int', dml`as.integer(${value})`);
}

/** Something of the form, for an optional that is absent. */
function placeholder(form: Form): Value {
  if (form.kind === 'optional') return { kind: 'optional', present: 0, value: placeholder(form.element) };
  if (form.kind === 'sequence') return { kind: 'sequence', type: form.type, items: [] };
  const dims = (form.outlines[0] ?? []).map((dim) => dim ?? 0);
  return form.type === 'string' ? t.expand(stringsOf([], ['']), dims) : t.full(form.type, dims, 0);
}

export function pack(value: Value, form: Form): Expression[] {
  if (form.kind === 'optional') {
    if (value.kind !== 'optional') return [expression(1), ...pack(value, form.element)];
    return [
      asInteger(value.present),
      ...pack(value.present === 0 ? placeholder(form.element) : value.value, form.element),
    ];
  }
  if (value.kind === 'sequence' || value.kind === 'list') {
    const { cells, shapes } = asList(value);
    return [cells, shapes];
  }
  if (value.kind !== 'tensor' && value.kind !== 'unranked') throw new Error(`A ${value.kind} has no tensor's form`);
  if (value.kind === 'unranked' || form.outlines.length !== 1) return [cellsOf(value), shapeOf(value)];
  if (isCounter(form)) return [asInteger(t.integer(value))];
  return [cellsOf(value), ...value.dims.filter((_, axis) => form.outlines[0][axis] === undefined).map(asInteger)];
}

/** New variables for a form, in the order of `pack`, and a way to get the value that they hold. */
export function receive(form: Form): { readonly variables: Variable[]; value(): Value } {
  if (form.kind === 'optional') {
    const [present, inner] = [variable('int'), receive(form.element)];
    return {
      variables: [present, ...inner.variables],
      value: () => ({ kind: 'optional', present: D.cell(present, 0, 1), value: inner.value() }),
    };
  }
  const { type, outlines } = form;
  if (form.kind === 'sequence') {
    const [cells, shapes] = [variable('list'), variable('list')];
    return { variables: [cells, shapes], value: () => ({ kind: 'list', type, outlines, cells, shapes }) };
  }
  if (isCounter(form)) {
    const cell = variable('int');
    const dim = type === 'bool' ? D.cell(cell, 0, 1) : D.cell(cell);
    return { variables: [cell], value: () => t.withRank(t.scalarOf(dim, type), outlines[0].length) };
  }
  const cells = variable(holderOf(type));
  if (outlines.length !== 1) {
    const shape = variable('matrix');
    return { variables: [cells, shape], value: () => ({ kind: 'unranked', type, outlines, cells, shape }) };
  }
  const variables = [cells];
  const dims = outlines[0].map((dim) => {
    if (dim !== undefined) return dim;
    variables.push(variable('int'));
    return D.size(variables[variables.length - 1]);
  });
  return { variables, value: () => fromCells(type, dims, cells) };
}
