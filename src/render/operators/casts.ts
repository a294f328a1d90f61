import { elementTypes } from '../../onnx/element-types.ts';
import type { ElementType } from '../../onnx/element-types.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Call } from './call.ts';
import type { Family } from './operator.ts';

function castTo(node: Call, type: ElementType): Tensor {
  if (node.data(0).type === type) return node.data(0);
  return t.cast(node.tensor(0), type, elementTypes[type].bits <= 8 && node.flag('saturate', true));
}

export const casts: Family = {
  Cast: {
    convert: (node) => castTo(node, node.type('to')),
    rounding: (node) => (node.attributes.get('to')?.value === elementTypes.float32.code ? 'carries' : 'jumps'),
  },
  CastLike: { convert: (node) => castTo(node, node.item(1).type), rounding: () => 'carries' },
};
