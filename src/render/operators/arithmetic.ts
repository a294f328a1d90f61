import { elementTypes } from '../../onnx/element-types.ts';
import * as D from '../dim.ts';
import * as R from '../rows.ts';
import { dml } from '../script/code.ts';
import { stop } from '../script/recorder.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Call } from './call.ts';
import { summedBack, slope, slopes } from './derivatives.ts';
import type { Derivative } from './derivatives.ts';
import { carries, jumps, operator, unary } from './operator.ts';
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

const sumDerivative = (sign: number): Derivative =>
  slopes(
    () => 1,
    () => sign,
  );

const mulDerivative = slopes(
  (_, b) => b,
  (a) => a,
);

const powDerivative: Derivative = slopes(
  (a, b) => t.mul(t.pow(a, t.sub(b, 1)), b),
  (a, _, y) => t.mul(y, t.log(t.add(a, t.equal(a, 0)))),
);

const divDerivative: Derivative = slopes(
  (_, b) => t.div(1, b),
  (_, b, y) => t.neg(t.div(y, b)),
);

export const arithmetic: Family = {
  Add: carries(
    { rows: R.cellwise, inputs: 2, derivative: sumDerivative(1) },
    binary((a, b, node) => integerSum(formula('Add', [a, b], node))),
  ),
  Sub: carries(
    { rows: R.cellwise, inputs: 2, derivative: sumDerivative(-1) },
    binary((a, b, node) => integerSum(formula('Sub', [a, b], node))),
  ),
  Mul: carries({ rows: R.cellwise, inputs: 2, derivative: mulDerivative }, binary(multiply)),
  Div: carries(
    { rows: R.cellwise, inputs: 2, derivative: divDerivative },
    binary((a, b, node) => formula('Div', [a, t.isFloat(a.type) ? b : divisor(b)], node)),
  ),
  Pow: carries({ rows: R.cellwise, inputs: 2, derivative: powDerivative }, binary(power)),
  Mod: jumps(
    { rows: R.cellwise, inputs: 2 },
    binary((a, b, node) => formula('Mod', [a, t.isFloat(a.type) ? b : divisor(b)], node)),
  ),
  Sum: carries({ rows: R.cellwise, inputs: Infinity, derivative: summedBack }, plain('Sum')),
  Mean: carries(
    { rows: R.cellwise, inputs: Infinity, derivative: (step) => t.div(summedBack(step), step.node.inputs.length) },
    plain('Mean'),
  ),
  Min: carries({ rows: R.cellwise, inputs: Infinity }, plain('Min')),
  Max: carries({ rows: R.cellwise, inputs: Infinity }, plain('Max')),

  Neg: carries(
    { rows: R.cellwise, derivative: slope(() => -1) },
    unary((x, node) => t.wrap(formula('Neg', [x], node))),
  ),
  Abs: carries(
    { rows: R.cellwise, derivative: slope((x) => t.sign(x)) },
    unary((x, node) => t.wrap(formula('Abs', [x], node))),
  ),
  Reciprocal: carries({ rows: R.cellwise, derivative: slope((_, y) => t.neg(t.mul(y, y))) }, plain('Reciprocal')),
  Sqrt: carries({ rows: R.cellwise, derivative: slope((_, y) => t.div(0.5, y)) }, plain('Sqrt')),
  Sign: jumps({ rows: R.cellwise }, plain('Sign')),
  Floor: jumps({ rows: R.cellwise }, plain('Floor')),
  Ceil: jumps({ rows: R.cellwise }, plain('Ceil')),
  Round: jumps({ rows: R.cellwise }, plain('Round')),

  Exp: operator({ rows: R.cellwise, derivative: slope((_, y) => y) }, plain('Exp')),
  Log: operator({ rows: R.cellwise, derivative: slope((x) => t.div(1, x)) }, plain('Log')),
  Erf: operator(
    { rows: R.cellwise, derivative: slope((x) => t.mul(t.exp(t.neg(t.mul(x, x))), 2 / Math.sqrt(Math.PI))) },
    plain('Erf'),
  ),
  Sin: operator({ rows: R.cellwise, derivative: slope((x) => t.cos(x)) }, plain('Sin')),
  Cos: operator({ rows: R.cellwise, derivative: slope((x) => t.neg(t.sin(x))) }, plain('Cos')),
  Tan: operator({ rows: R.cellwise }, plain('Tan')),
  Asin: operator({ rows: R.cellwise }, plain('Asin')),
  Acos: operator({ rows: R.cellwise }, plain('Acos')),
  Atan: operator({ rows: R.cellwise }, plain('Atan')),
  Sinh: operator({ rows: R.cellwise }, plain('Sinh')),
  Cosh: operator({ rows: R.cellwise }, plain('Cosh')),
  Tanh: operator({ rows: R.cellwise, derivative: slope((_, y) => t.sub(1, t.mul(y, y))) }, plain('Tanh')),
  Asinh: operator({ rows: R.cellwise }, plain('Asinh')),
  Acosh: operator({ rows: R.cellwise }, plain('Acosh')),
  Atanh: operator({ rows: R.cellwise }, plain('Atanh')),
};
