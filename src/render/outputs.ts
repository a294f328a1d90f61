// The calling convention on the way out: the main function's results.
import type { ElementType } from '../onnx/element-types.ts';
import type { DeclaredDim, ValueInfo } from '../onnx/graph.ts';
import { holderType, needsShape, tensorLayout } from './convention.ts';
import type { Slot } from './convention.ts';
import * as D from './dim.ts';
import { cellsOf, outlinesOf, shapeOf } from './flow/cells.ts';
import { asInteger } from './flow/forms.ts';
import { asList, itemOutlines, listOf } from './flow/sequences.ts';
import { dml } from './script/code.ts';
import type { Expression, Variable } from './script/code.ts';
import { call, define, variable } from './script/recorder.ts';
import { cleanName } from './script/text.ts';
import type { Layout, TensorLayout } from './signature.ts';
import * as t from './tensor/index.ts';
import type { Tensor } from './tensor/index.ts';
import type { Outline, Value } from './value.ts';

interface Result {
  readonly layout: Layout;
  readonly cells: Expression;
  /** Dropped unless the layout needs it. */
  readonly shape?: Variable;
}

/** The shapes that were worked out decide the layout. Declared ones are often wrong. */
function layoutOf(type: ElementType, outlines: readonly Outline[], nested: boolean): TensorLayout {
  const named = (dim: Outline[number]): DeclaredDim => (dim === undefined ? '' : D.names([dim])[0]);
  return tensorLayout(type, outlines.length === 1 ? outlines[0].map(named) : undefined, nested);
}

function scalarResult(x: Tensor): Expression {
  if (x.type === 'string') return define('string', dml`as.scalar(${cellsOf(x)}[1, 1])`);
  if (x.type === 'bool') return define('boolean', D.condition(t.integer(x)));
  if (!t.isFloat(x.type)) return asInteger(t.integer(x));
  const value = t.scalar(t.sizeOf(x) === 1 && t.isKnown(x) ? t.settle(x) : x);
  return typeof value === 'object' && value.kind === 'variable' ? value : define('double', dml`as.double(${value})`);
}

/** `layout`, unless it is passed in another way than `earlier`. */
function settled<T extends Layout>(layout: T, earlier: Layout | undefined): T {
  const isAlike =
    earlier === undefined || (holderType(layout) === holderType(earlier) && needsShape(layout) === needsShape(earlier));
  return isAlike ? layout : (earlier as T);
}

function resultOf(value: Value, nested: boolean, earlier?: Layout): Result {
  switch (value.kind) {
    case 'tensor':
    case 'unranked': {
      const layout = settled(layoutOf(value.type, outlinesOf(value), nested), earlier);
      if (value.kind === 'tensor' && layout.form === 'scalar') return { layout, cells: scalarResult(value) };
      return { layout, cells: cellsOf(value), shape: shapeOf(value) };
    }
    case 'sequence':
    case 'list': {
      const { cells, shapes } = asList(value);
      return {
        layout: { kind: 'sequence', element: layoutOf(value.type, itemOutlines(value), true) },
        cells,
        shape: shapes,
      };
    }
    case 'optional': {
      const { layout, cells, shape } = resultOf(value.value, true);
      const wrapped = (item: Expression): Variable => {
        const list = define('list', value.present === 0 ? dml`list()` : dml`list(${item})`);
        return D.isKnown(value.present) ? list : call('keep_list', [list, value.present], 'list');
      };
      return { layout: { kind: 'optional', element: layout }, cells: wrapped(cells), shape: shape && wrapped(shape) };
    }
    case 'map':
      return {
        layout: { kind: 'map', key: value.keys.type, value: value.values.type },
        cells: listOf([value.keys, value.values].map(cellsOf)),
      };
    case 'records':
      return { layout: { kind: 'records', keys: value.keys, value: value.values.type }, cells: cellsOf(value.values) };
  }
}

/** A loop's state may turn from an optional into its content, so the declared type says which the output is. */
function asDeclared(value: Value, { type }: ValueInfo): Value {
  if (type === undefined || (type.kind === 'optional') === (value.kind === 'optional')) return value;
  if (value.kind !== 'optional') return { kind: 'optional', present: 1, value };
  t.check(value.present, 'an output has no value');
  return value.value;
}

/** The results for one output of the model, and what each is to hold. They are passed as in an `earlier` conversion. */
export function declareOutput(
  info: ValueInfo,
  value: Value,
  earlier?: Layout,
): Slot & { cellsValue: Expression; shapeValue?: Expression } {
  const { layout: found, cells, shape } = resultOf(asDeclared(value, info), false, earlier);
  const layout = settled(found, earlier);
  const hint = cleanName(info.name, 'output');
  const shapeValue = needsShape(layout) ? shape : undefined;
  return {
    name: info.name,
    layout,
    cells: variable(holderType(layout), hint),
    shape: shapeValue && variable(shapeValue.type, `${hint}_shape`),
    cellsValue: cells,
    shapeValue,
  };
}
