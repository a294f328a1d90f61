import { elementTypes } from '../../onnx/element-types.ts';
import * as D from '../dim.ts';
import { dml } from '../script/code.ts';
import { call, stop } from '../script/recorder.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Call } from './call.ts';
import { carries, jumps, unary } from './operator.ts';
import type { Convert, Family } from './operator.ts';
import { aligned, formula, plain } from './templated.ts';

export function binary(f: (a: Tensor, b: Tensor, node: Call) => Tensor): Convert {
  return (node) => f(node.tensor(0), aligned(node, node.tensor(0), node.tensor(1)), node);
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

function multiply(a: Tensor, b: Tensor, node: Call): Tensor {
  const times = (factor: Tensor): Tensor => formula('Mul', [a, factor], node);
  const { kind, bits } = elementTypes[a.type];
  if (kind !== 'int') return times(b);
  if (bits === 64) return t.exactly(times(b));
  const isSmall = (x: Tensor): boolean =>
    t.symbolicCells(x)?.every((cell) => typeof cell !== 'number' || Math.abs(cell) < 2 ** 20) ?? false;
  const isShape = (x: Tensor): boolean => x.store.kind === 'symbolic';
  if (bits < 32 || (isSmall(a) && !isShape(a)) || (isSmall(b) && !isShape(b))) return t.wrap(times(b));
  // A product of two 32-bit integers outgrows a double, so it is taken in two halves.
  const high = t.quotient(b, 2 ** 16);
  return t.wrap(t.add(t.mul(t.wrap(times(high)), 2 ** 16), times(t.sub(b, t.mul(high, 2 ** 16)))));
}

function power(a: Tensor, b: Tensor, node: Call): Tensor {
  const y = formula('Pow', [a, b], node);
  return t.isFloat(a.type) ? y : t.wrapExactly(t.trunc(y));
}

export const arithmetic: Family = {
  Add: carries(binary((a, b, node) => integerSum(formula('Add', [a, b], node)))),
  Sub: carries(binary((a, b, node) => integerSum(formula('Sub', [a, b], node)))),
  Mul: carries(binary(multiply)),
  Div: carries(binary((a, b, node) => formula('Div', [a, t.isFloat(a.type) ? b : divisor(b)], node))),
  Pow: carries(binary(power)),
  Mod: jumps(binary(mod)),
  Sum: carries(plain('Sum')),
  Mean: carries(plain('Mean')),
  Min: carries(plain('Min')),
  Max: carries(plain('Max')),

  Neg: carries(unary((x, node) => t.wrap(formula('Neg', [x], node)))),
  Abs: carries(unary((x, node) => t.wrap(formula('Abs', [x], node)))),
  Reciprocal: carries(plain('Reciprocal')),
  Sqrt: carries(plain('Sqrt')),
  Sign: jumps(plain('Sign')),
  Floor: jumps(plain('Floor')),
  Ceil: jumps(plain('Ceil')),
  Round: jumps(plain('Round')),

  Exp: plain('Exp'),
  Log: plain('Log'),
  Erf: plain('Erf'),
  Sin: plain('Sin'),
  Cos: plain('Cos'),
  Tan: plain('Tan'),
  Asin: plain('Asin'),
  Acos: plain('Acos'),
  Atan: plain('Atan'),
  Sinh: plain('Sinh'),
  Cosh: plain('Cosh'),
  Tanh: plain('Tanh'),
  Asinh: plain('Asinh'),
  Acosh: plain('Acosh'),
  Atanh: plain('Atanh'),
};
