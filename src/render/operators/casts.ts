import { InputError } from '../../errors.ts';
import { elementTypes } from '../../onnx/element-types.ts';
import type { ElementType } from '../../onnx/element-types.ts';
import * as R from '../rows.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Call } from './call.ts';
import { reshapedBack } from './derivatives.ts';
import { carries, operator } from './operator.ts';
import type { Family } from './operator.ts';
import { onCells } from './templated.ts';
import { castText } from './text/numerals.ts';

/** float8e8m0 holds the powers of two from 2^-127 to 2^127, and NaN. */
function toPowerOfTwo(node: Call, x: Tensor): Tensor {
  const mode = node.choice('round_mode', ['up', 'down', 'nearest'], 'up');
  const magnitude = t.abs(t.retype(t.settle(x), 'float64'));
  const inRange = t.clip(magnitude, 2 ** -127, 2 ** 127);
  const below = t.pow(2, t.binaryExponent(inRange));
  const goesUp = mode === 'up' ? t.greater(inRange, below) : t.greaterOrEqual(inRange, t.mul(below, 1.5));
  const power = mode === 'down' ? below : t.add(below, t.mul(below, goesUp));
  const y = node.flag('saturate', true) ? power : t.where(t.equal(magnitude, inRange), power, NaN);
  return { ...t.retype(y, 'float8e8m0'), exact: true };
}

function castTo(node: Call, type: ElementType): Tensor {
  const isReplaced = node.template !== undefined;
  if (node.data(0).type === type && (type === 'string' || !isReplaced)) return node.data(0);
  if (type === 'string' || node.data(0).type === 'string') return castText(node.data(0), type);
  if (type === 'float8e8m0') return toPowerOfTwo(node, node.tensor(0));
  // float4 has neither Inf nor NaN, so it always saturates.
  const { bits } = elementTypes[type];
  const saturates = bits < 8 || (bits === 8 && node.flag('saturate', true));
  const written = (x: Tensor): Tensor => onCells('Cast', node, [x], { to: type });
  const x = node.tensor(0);
  // A user's template may give any numbers.
  if (isReplaced) return t.cast(t.retype(written(t.settle(x)), 'float64'), type, saturates);
  const cuts = type === 'bool' || (t.isFloat(x.type) && !t.isFloat(type));
  return cuts ? t.cast(x, type, saturates, written) : t.cast(written(x), type, saturates);
}

/** Before opset 6 the target is a name, such as "INT64". */
function targetOf(node: Call): ElementType {
  if (node.opset >= 6) return node.type('to');
  const given = node.attribute('to', 'string');
  const name = { FLOAT: 'float32', DOUBLE: 'float64' }[given] ?? given.toLowerCase();
  if (!Object.hasOwn(elementTypes, name) || name.startsWith('complex'))
    throw new InputError(`the type ${JSON.stringify(given)} is not supported`);
  return name as ElementType;
}

export const casts: Family = {
  Cast: operator(
    {
      rows: R.cellwise,
      rounding: (node) => (node.attributes.get('to')?.value === elementTypes.float32.code ? 'carries' : 'jumps'),
      derivative: reshapedBack,
    },
    (node) => castTo(node, targetOf(node)),
  ),
  CastLike: carries({ rows: R.firstOperand, inputs: 2 }, (node) => castTo(node, node.item(1).type)),
};
