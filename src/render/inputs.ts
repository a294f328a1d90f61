// The calling convention on the way in: the main function's parameters, and the values that they hold.
import { InputError } from '../errors.ts';
import type { ElementType } from '../onnx/element-types.ts';
import type { DeclaredDim, ValueType } from '../onnx/graph.ts';
import type { Agreements } from './agreement.ts';
import { holderType, needsShape, tensorLayout } from './convention.ts';
import type { Slot } from './convention.ts';
import * as D from './dim.ts';
import type { Dim } from './dim.ts';
import { branch } from './flow/branch.ts';
import { fromCells, holderOf } from './flow/cells.ts';
import { itemOf } from './flow/sequences.ts';
import { InputSizes } from './input-sizes.ts';
import type { Given } from './input-sizes.ts';
import { dml } from './script/code.ts';
import type { Variable } from './script/code.ts';
import { call, define, inHeader, variable } from './script/recorder.ts';
import { cleanName } from './script/text.ts';
import type { Layout, TensorLayout } from './signature.ts';
import * as t from './tensor/index.ts';
import type { Tensor } from './tensor/index.ts';
import { ANY_RANK } from './value.ts';
import type { Outline, Value } from './value.ts';

function layoutOf(type: ValueType, nested = false): Layout {
  switch (type.kind) {
    case 'tensor':
      return tensorLayout(type.type, type.dims, nested);
    case 'optional':
      return { kind: 'optional', element: layoutOf(type.element, true) };
    case 'sequence':
      if (type.element.kind !== 'tensor') throw new InputError('only a sequence of tensors can be an input');
      return { kind: 'sequence', element: tensorLayout(type.element.type, type.element.dims, true) };
    case 'map':
      if (type.value.kind !== 'tensor') throw new InputError('only a map of numbers or strings can be an input');
      return { kind: 'map', key: type.key, value: type.value.type };
  }
}

function outlinesOf(dims: readonly DeclaredDim[] | undefined): readonly Outline[] {
  return dims ? [dims.map((dim) => (typeof dim === 'number' ? dim : undefined))] : ANY_RANK;
}

function fromScalar({ type, dims = [] }: TensorLayout, scalar: Variable): Tensor {
  const ones = dims.map(() => 1);
  if (type === 'string') return fromCells(type, ones, define('frame', dml`as.frame(${scalar})`, 'words'));
  if (t.isFloat(type)) return t.full(type, ones, scalar);
  return t.reshape(t.scalarOf(type === 'bool' ? D.flag(scalar) : D.cell(scalar), type), ones);
}

function columnOf(type: ElementType, pair: Variable, position: number): Tensor {
  const cells = itemOf(pair, holderOf(type), position);
  return fromCells(type, [D.size(define('int', dml`nrow(${cells})`))], cells);
}

function valueOf(layout: Layout, cells: Variable, shape: Variable | undefined, dimsOf: (given: Given) => Dim[]): Value {
  switch (layout.kind) {
    case 'tensor': {
      const { type, dims } = layout;
      if (layout.form === 'scalar') return fromScalar(layout, cells);
      if (dims === undefined && shape) return { kind: 'unranked', type, outlines: ANY_RANK, cells, shape };
      return fromCells(type, dimsOf({ declared: dims ?? [], cells, shape }), cells);
    }
    case 'sequence': {
      const { type, dims } = layout.element;
      const known = (): Variable => t.matrix(t.vectorOf(outlinesOf(dims)[0].map((dim) => dim ?? -1)), 0);
      const shapes = shape ?? call(`${holderOf(type)}_shapes`, [cells, known()], 'list');
      return { kind: 'list', type, outlines: outlinesOf(dims), cells, shapes };
    }
    case 'optional': {
      const { element } = layout;
      const content = (): Value =>
        valueOf(
          element,
          itemOf(cells, holderType(element)),
          shape && itemOf(shape, element.kind === 'tensor' ? 'matrix' : 'list'),
          dimsOf,
        );
      return branch(
        D.flag(dml`length(${cells}) > 0`),
        { write: () => [{ kind: 'optional', present: 1, value: content() }] },
        { write: () => [absent(element)] },
      )[0];
    }
    case 'map':
      return { kind: 'map', keys: columnOf(layout.key, cells, 1), values: columnOf(layout.value, cells, 2) };
    case 'records':
      throw new InputError('a sequence of maps cannot be an input');
  }
}

/** An optional that holds nothing. Its value only says what type it would have. */
export function absent(type: ValueType | Layout): Value {
  const element = type.kind === 'sequence' ? type.element : type;
  if (element.kind !== 'tensor') throw new InputError('an optional can hold only a tensor or a sequence of tensors');
  const dims = element.dims?.map((dim) => (typeof dim === 'number' ? dim : 0)) ?? [];
  const value: Value =
    type.kind === 'sequence' ? { kind: 'sequence', type: element.type, items: [] } : t.full(element.type, dims, 0);
  return { kind: 'optional', present: 0, value };
}

/** The parameters for the model's inputs. The script does not check the sizes of those in `unchecked`. */
export function declareInputs(
  inputs: readonly { readonly name: string; readonly type: ValueType }[],
  agreements: Agreements,
  unchecked: ReadonlySet<string>,
): (Slot & { readonly value: Value })[] {
  const sizes = new InputSizes(agreements);
  const slots = inputs.map(({ name, type }, input) => {
    const layout = layoutOf(type);
    const cells = { ...variable(holderType(layout), cleanName(name, 'input')), isGiven: true };
    const shape = needsShape(layout)
      ? { ...variable(layout.kind === 'tensor' ? 'matrix' : 'list', `${cells.hint}_shape`), isGiven: true }
      : undefined;
    const dimsOf = (given: Given): Dim[] =>
      layout.kind === 'tensor'
        ? inHeader(() => sizes.declare(input, given, !unchecked.has(name)))
        : sizes.nested(given);
    return { name, layout, cells, shape, value: valueOf(layout, cells, shape, dimsOf) };
  });
  sizes.check();
  return slots;
}
