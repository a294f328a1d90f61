// Functions of cells, in doubles. None rounds or wraps to a type: see rounding.ts.
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { dml } from '../script/code.ts';
import type { Code, Operand } from '../script/code.ts';
import { call } from '../script/recorder.ts';
import { cellwise, isUniform } from './cellwise.ts';
import type { CellFunction, TensorLike } from './cellwise.ts';
import { isComputed, isFloat, knownCells, symbolicCells } from './tensor.ts';
import type { Tensor } from './tensor.ts';

export type Unary = (x: Tensor) => Tensor;
export type Binary = (a: TensorLike, b: TensorLike) => Tensor;
type Fold = NonNullable<CellFunction['fold']>;

function between(operator: string): (a: Operand, b: Operand) => Code {
  return (a, b) => dml`${a} ${operator} ${b}`;
}

function infix(operator: string, fold: Fold, more?: Partial<CellFunction>): Binary {
  return cellwise({ write: between(operator), fold, accepts: 'vectors', outer: operator, ...more });
}

function commutative(operator: string, fold: Fold, more: Partial<CellFunction>): Binary {
  return infix(operator, fold, { ...more, exchanged: between(operator), onScalars: true });
}

function comparison(
  operator: string,
  mirrored: string,
  holds: (a: number, b: number) => boolean,
  symbolic: (a: Dim, b: Dim) => Dim,
): Binary {
  return infix(operator, (a, b) => Number(holds(a, b)), { symbolic, exchanged: between(mirrored), type: 'bool' });
}

function builtin(name: string, fold: Fold, more?: Partial<CellFunction>): Unary {
  return cellwise({ write: (x) => dml`${name}(${x})`, fold, ...more });
}

function extreme(name: 'min' | 'max', symbolic: (a: Dim, b: Dim) => Dim, type?: 'bool'): Binary {
  const write = (a: Operand, b: Operand): Code => dml`${name}(${a}, ${b})`;
  return cellwise({ write, exchanged: write, fold: Math[name], symbolic, accepts: 'vectors', exact: true, type });
}

/** A function of templates/library that takes a matrix and then the given scalars. */
export function library(name: string, fold?: Fold, ...scalars: Operand[]): Unary {
  return cellwise({ write: (x) => call(name, [x, ...scalars]), fold });
}

export const add = commutative('+', (a, b) => a + b, { symbolic: D.add, channels: 'bias_add', neutral: 0, sign: 1 });
export const mul = commutative('*', (a, b) => a * b, {
  symbolic: D.mul,
  channels: 'bias_multiply',
  neutral: 1,
  scales: true,
});
export const sub = infix('-', (a, b) => a - b, { symbolic: D.sub, neutral: 0, sign: -1, onScalars: true });
export const div = infix('/', (a, b) => a / b, { neutral: 1, onScalars: true });
export const pow = infix('^', (a, b) => a ** b, { neutral: 1, onScalars: true });
/** The quotient of integers, rounded towards zero. */
export const quotient = infix('%/%', (a, b) => Math.trunc(a / b), { symbolic: D.truncDiv });
/** It has the sign of the dividend. */
export const remainder = infix('%%', (a, b) => a % b, {
  symbolic: (a, b) => D.sub(a, D.mul(D.truncDiv(a, b), b)),
  exact: true,
});
/** As `remainder`, and right for floats of any size. */
export const exactRemainder = cellwise({
  write: (a, b) => call('exact_remainder', [a, b]),
  fold: (a, b) => a % b,
  exact: true,
});
export const minimum = extreme('min', D.min);
export const maximum = extreme('max', D.max);

export const equal = comparison('==', '==', (a, b) => a === b, D.equal);
export const notEqual = comparison(
  '!=',
  '!=',
  (a, b) => a !== b,
  (a, b) => D.not(D.equal(a, b)),
);
export const less = comparison('<', '>', (a, b) => a < b, D.less);
export const greater = comparison(
  '>',
  '<',
  (a, b) => a > b,
  (a, b) => D.less(b, a),
);
export const lessOrEqual = comparison(
  '<=',
  '>=',
  (a, b) => a <= b,
  (a, b) => D.less(a, D.add(b, 1)),
);
export const greaterOrEqual = comparison(
  '>=',
  '<=',
  (a, b) => a >= b,
  (a, b) => D.less(b, D.add(a, 1)),
);
// On SystemDS `X & 1` is all zeros, and `X | 1` is X.
export const and = extreme('min', D.min, 'bool');
export const or = extreme('max', D.max, 'bool');
export const not: Unary = cellwise({
  // SystemDS turns `!(a < b)` into `a >= b`, which is wrong for NaN.
  write: (x) => dml`${x} != 1`,
  fold: (x) => Number(x === 0),
  symbolic: D.not,
  type: 'bool',
});

/** As `equal`, where an operand may be a comparison's result: SystemDS turns `(a < b) == 0` into `a >= b`, wrong for NaN. */
export function equalValues(a: Tensor, b: Tensor): Tensor {
  const mayBeZero = (x: Tensor): boolean => isUniform(x) && !knownCells(x)?.[0];
  const isAtRisk = (isComputed(a) && mayBeZero(b)) || (isComputed(b) && mayBeZero(a));
  return isAtRisk ? not(notEqual(a, b)) : equal(a, b);
}

export const neg: Unary = cellwise({
  write: (x) => dml`-${x}`,
  fold: (x) => -x,
  symbolic: (x) => D.mul(x, -1),
  exact: true,
});
export const abs = builtin('abs', Math.abs, { symbolic: (x) => D.max(x, D.mul(x, -1)), exact: true });
export const sign = builtin('sign', Math.sign, { exact: true });
export const floor = builtin('floor', Math.floor, { symbolic: (x) => x, exact: true, onScalars: true });
export const ceil = builtin('ceil', Math.ceil, { symbolic: (x) => x, exact: true, onScalars: true });
export const sqrt = builtin('sqrt', Math.sqrt, { onScalars: true });
export const exp = builtin('exp', Math.exp, { onScalars: true });
export const log = builtin('log', Math.log, { onScalars: true });
export const sin = builtin('sin', Math.sin);
export const cos = builtin('cos', Math.cos);
export const tan = builtin('tan', Math.tan);
export const asin = builtin('asin', Math.asin);
export const acos = builtin('acos', Math.acos);
export const atan = builtin('atan', Math.atan);
export const sinh = builtin('sinh', Math.sinh);
export const cosh = builtin('cosh', Math.cosh);
export const tanh = builtin('tanh', Math.tanh);
// DML's `sigmoid` is a function of the algorithm library, which cannot be part of an expression that is fused.
export const sigmoid: Unary = cellwise({
  write: (x) => dml`1 / (1 + exp(-${x}))`,
  fold: (x) => 1 / (1 + Math.exp(-x)),
});
export const isNaN = builtin('is.nan', (x) => Number(Number.isNaN(x)), { type: 'bool' });
export const erf = library('erf');
export const gelu = library('gelu');
export const geluTanh = library('gelu_tanh');
export const silu = library('silu');

const powerOfAny = cellwise({
  write: (a, b) => call('power', [a, b]),
  fold: (a, b) => (a === 1 || (a === -1 && Math.abs(b) === Infinity) ? 1 : a ** b),
});

/** Whether `x` is a few constants, all of which pass the test. */
function isAlways(x: TensorLike, test: (cell: number) => boolean): boolean {
  const cells = typeof x === 'number' ? [x] : x.store.kind === 'filled' ? [x.store.value] : symbolicCells(x);
  return cells?.every((cell) => typeof cell === 'number' && test(cell)) ?? false;
}

/**
 * As `pow`, which serves unless a base of 1 or -1 may meet an exponent that is not finite. Nor does it for one exponent
 * that may be 0 or less: SystemDS then leaves the zeros of a sparse matrix as they are.
 */
export function power(a: TensorLike, b: TensorLike): Tensor {
  const isOneExponent = typeof b === 'number' || isUniform(b);
  if (typeof a !== 'number' && isOneExponent && !isAlways(b, (cell) => cell > 0)) {
    if (!isAlways(b, (cell) => cell < 0 && cell > -Infinity)) return powerOfAny(a, b);
    return div(1, pow(a, typeof b === 'number' ? -b : neg(b)));
  }
  const isFinite = (typeof b !== 'number' && !isFloat(b.type)) || isAlways(b, Number.isFinite);
  return (isFinite || isAlways(a, (cell) => Math.abs(cell) !== 1) ? pow : powerOfAny)(a, b);
}

export function clip(x: Tensor, low: TensorLike, high: TensorLike): Tensor {
  return minimum(maximum(x, low), high);
}

export function trunc(x: Tensor): Tensor {
  return { ...mul(sign(x), floor(abs(x))), exact: x.exact };
}

/** It has the sign of the divisor. */
export function modulo(a: Tensor, b: TensorLike): Tensor {
  const rest = remainder(a, b);
  return add(rest, mul(less(mul(sign(rest), b), 0), b));
}
