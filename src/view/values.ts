// A value's type with its symbolic sizes, and how it lies in DML, in words.
import { describeType } from '../binding/describe.ts';
import type { ElementType } from '../onnx/element-types.ts';
import type { ValueType } from '../onnx/graph.ts';
import type { Holding } from '../render/holding.ts';
import { shownName } from './text.ts';

type Spelled = Holding<string, string>;

/** What the conversion worked out comes before what the model declares. */
export function typeText(
  element: ElementType | undefined,
  holding: Spelled | undefined,
  declared: ValueType | undefined,
): string | undefined {
  const type: ValueType | undefined = element ? { kind: 'tensor', type: element, dims: holding?.dims } : declared;
  return type && shownName(describeType(type).replace(/(map from .*) of any rank$/, '$1'));
}

function factor(size: string): string {
  return size.includes(' ') ? `(${size})` : size;
}

export function heldText({ form, sizes = [], variable }: Spelled, element: ElementType | undefined): string {
  const size = sizes.map(factor).join(' × ');
  const named = (text: string): string => (variable ? `${variable}, ${text}` : text);
  switch (form) {
    case 'matrix':
      return named(element === 'string' ? `a matrix of ${size} codes into a dictionary` : `a matrix of ${size}`);
    case 'records':
      return named('a matrix with a row for each map and a column for each key');
    case 'fused':
      return 'a step within a fused operator';
    case 'constant':
      return 'known when converting';
    case 'integers':
      return shownName(`${sizes.length === 1 ? 'the scalar' : 'the scalars'} ${sizes.join(', ')}`);
    case 'repeated':
      return named('one scalar for all its cells');
    case 'unranked':
      return named('a matrix with the first axis in its rows, and a row of its dimensions');
    case 'list':
      return named('a list of its items, and a list of their dimensions');
    case 'sequence':
      return 'each item on its own';
    case 'optional':
      return 'a flag, and what it holds';
    case 'map':
      return 'a column of keys and a column of values';
  }
}
