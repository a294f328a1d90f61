import { elementTypes } from '../../onnx/element-types.ts';
import * as D from '../dim.ts';
import { ShapeError } from '../errors.ts';
import { dml } from '../script/code.ts';
import { call, stop } from '../script/recorder.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Call } from './call.ts';
import { carries, jumps, unary } from './operator.ts';
import type { Convert, Family } from './operator.ts';

/** Before opset 7 the second operand lines up with the first from `axis` on, and not with its end. */
export function aligned(node: Call, a: Tensor, b: Tensor): Tensor {
  if (node.opset >= 7 || !node.flag('broadcast') || !node.has('axis') || t.sizeOf(b) === 1) return b;
  const after = a.dims.length - node.axis('axis', a.dims.length) - b.dims.length;
  if (after < 0) throw new ShapeError('the second input reaches past the last axis of the first');
  return t.reshape(b, [...b.dims, ...Array.from({ length: after }, () => 1)]);
}

export function binary(f: (a: Tensor, b: Tensor, node: Call) => Tensor): Convert {
  return (node) => f(node.tensor(0), aligned(node, node.tensor(0), node.tensor(1)), node);
}

function variadic(f: t.Binary): (node: Call) => Tensor {
  return (node) => node.each((input) => node.tensor(input)).reduce((a, b) => f(a, b));
}

/** A sum or a difference of integers. One of 64 bits may outgrow a double; constants may be the type's limits. */
function integerSum(y: Tensor): Tensor {
  return elementTypes[y.type].bits === 64 && !t.isKnown(y) ? t.exactly(y) : t.wrap(y);
}

/** An integer that is divided by 0 would become an infinity, and at the output some other number. */
function divisor(b: Tensor): Tensor {
  const message = 'an integer is divided by 0';
  const cells = t.symbolicCells(b) ?? t.knownCells(b);
  if (!cells) stop(message, dml`sum(${b.store.kind === 'matrix' ? b.store.variable : t.column(b)} == 0) > 0`);
  // A size is 0 only for an empty tensor, where the quotient does not matter.
  for (const cell of new Set(Array.from<D.Dim>(cells ?? []))) {
    if (D.isKnown(cell) || D.isFromData(cell)) t.check(D.not(D.equal(cell, 0)), message);
  }
  return b;
}

const floatRemainder = t.cellwise({
  write: (a, b) => call('exact_remainder', [a, b]),
  fold: (a, b) => a % b,
  exact: true,
});

function mod(a: Tensor, b: Tensor, node: Call): Tensor {
  if (t.isFloat(a.type)) return node.flag('fmod') ? floatRemainder(a, b) : t.modulo(a, b);
  return (node.flag('fmod') ? t.remainder : t.modulo)(a, divisor(b));
}

function multiply(a: Tensor, b: Tensor): Tensor {
  const { kind, bits } = elementTypes[a.type];
  if (kind !== 'int') return t.mul(a, b);
  if (bits === 64) return t.exactly(t.mul(a, b));
  const isSmall = (x: Tensor): boolean =>
    t.symbolicCells(x)?.every((cell) => typeof cell !== 'number' || Math.abs(cell) < 2 ** 20) ?? false;
  const isShape = (x: Tensor): boolean => x.store.kind === 'symbolic';
  if (bits < 32 || (isSmall(a) && !isShape(a)) || (isSmall(b) && !isShape(b))) return t.wrap(t.mul(a, b));
  // A product of two 32-bit integers outgrows a double, so it is taken in two halves.
  const high = t.quotient(b, 2 ** 16);
  return t.wrap(t.add(t.mul(t.wrap(t.mul(a, high)), 2 ** 16), t.mul(a, t.sub(b, t.mul(high, 2 ** 16)))));
}

const powerOfAny = t.cellwise({
  write: (a, b) => call('power', [a, b]),
  fold: (a, b) => (a === 1 || (a === -1 && Math.abs(b) === Infinity) ? 1 : a ** b),
});

/** Whether `x` is a few constants, all of which pass the test. */
function isAlways(x: Tensor, test: (cell: number) => boolean): boolean {
  const cells = x.store.kind === 'filled' ? [x.store.value] : t.symbolicCells(x);
  return cells?.every((cell) => typeof cell === 'number' && test(cell)) ?? false;
}

/** `^` serves unless a base of 1 or -1 may meet an exponent that is not finite. */
function power(a: Tensor, b: Tensor): Tensor {
  const isPlain = !t.isFloat(b.type) || isAlways(b, Number.isFinite) || isAlways(a, (cell) => Math.abs(cell) !== 1);
  const y = (isPlain ? t.pow : powerOfAny)(a, b);
  return t.isFloat(a.type) ? y : t.wrapExactly(t.trunc(y));
}

/** For an odd function that is computed on magnitudes. */
function odd(f: t.Unary): t.Unary {
  return (x) => t.mul(t.sign(x), f(t.abs(x)));
}

/** log(1 + x), without losing a small x to the 1. */
export function log1p(x: Tensor): Tensor {
  return t.where(t.less(t.abs(x), 1e-5), t.sub(x, t.div(t.mul(x, x), 2)), t.log(t.add(x, 1)));
}

function asinh(x: Tensor): Tensor {
  const square = t.mul(x, x);
  const moderate = log1p(t.add(x, t.div(square, t.add(t.sqrt(t.add(square, 1)), 1))));
  return t.where(t.greater(x, 1e8), t.add(t.log(x), Math.LN2), moderate);
}

export const arithmetic: Family = {
  Add: carries(binary((a, b) => integerSum(t.add(a, b)))),
  Sub: carries(binary((a, b) => integerSum(t.sub(a, b)))),
  Mul: carries(binary(multiply)),
  Div: carries(binary((a, b) => (t.isFloat(a.type) ? t.div(a, b) : t.quotient(a, divisor(b))))),
  Pow: carries(binary(power)),
  Mod: jumps(binary(mod)),
  Sum: carries(variadic(t.add)),
  Mean: carries((node) => t.div(variadic(t.add)(node), node.inputs.length)),
  Min: carries(variadic(t.minimum)),
  Max: carries(variadic(t.maximum)),

  Neg: carries(unary((x) => t.wrap(t.neg(x)))),
  Abs: carries(unary((x) => t.wrap(t.abs(x)))),
  Reciprocal: carries(unary((x) => t.div(1, x))),
  Sqrt: carries(unary((x) => t.sqrt(x))),
  Sign: jumps(unary((x) => t.sign(x))),
  Floor: jumps(unary((x) => t.floor(x))),
  Ceil: jumps(unary((x) => t.ceil(x))),
  Round: jumps(unary((x) => t.round(x))),

  Exp: unary((x) => t.exp(x)),
  Log: unary((x) => t.log(x)),
  Erf: unary((x) => t.erf(x)),
  Sin: unary((x) => t.sin(x)),
  Cos: unary((x) => t.cos(x)),
  Tan: unary((x) => t.tan(x)),
  Asin: unary((x) => t.asin(x)),
  Acos: unary((x) => t.acos(x)),
  Atan: unary((x) => t.atan(x)),
  Sinh: unary((x) => t.sinh(x)),
  Cosh: unary((x) => t.cosh(x)),
  Tanh: unary((x) => t.tanh(x)),
  Asinh: unary(odd(asinh)),
  Acosh: unary((x) => t.log(t.add(x, t.mul(t.sqrt(t.sub(x, 1)), t.sqrt(t.add(x, 1)))))),
  Atanh: unary((x) => t.div(t.sub(log1p(x), log1p(t.neg(x))), 2)),
};
