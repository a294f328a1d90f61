import { dml, isPrimitive, type Code, type Primitive } from './code.ts';
import { Lazy, ORIGIN, Value, type Argument } from './lazy.ts';
import type { Matrix } from './matrix.ts';
import type { Scalar } from './scalar.ts';

type Operand = Matrix | Scalar<Primitive> | Primitive;

/** With a matrix on either side, the result is one. */
type With<Other, Otherwise> = Other extends Matrix ? Matrix : Otherwise;

function isMatrix(value: unknown): boolean {
  return value instanceof Lazy && value[ORIGIN].kind === 'matrix';
}

/**
 * The operations that work on a scalar, or on each cell of a matrix. `Numbers` and `Truths` are their results. As in
 * DML, a matrix on the right may be one row or one column, which is repeated.
 */
export class Cellwise<T, Numbers, Truths> extends Value<T> {
  add<Other extends Operand>(other: Other): With<Other, Numbers> {
    return this.#infix('+', other);
  }

  sub<Other extends Operand>(other: Other): With<Other, Numbers> {
    return this.#infix('-', other);
  }

  mul<Other extends Operand>(other: Other): With<Other, Numbers> {
    return this.#infix('*', other);
  }

  div<Other extends Operand>(other: Other): With<Other, Numbers> {
    return this.#infix('/', other);
  }

  pow<Other extends Operand>(other: Other): With<Other, Numbers> {
    return this.#infix('^', other);
  }

  /** The remainder, with the sign of this value. */
  mod<Other extends Operand>(other: Other): With<Other, Numbers> {
    return this.#infix('%%', other);
  }

  eq<Other extends Operand>(other: Other): With<Other, Truths> {
    if (isMatrix(other) || (isPrimitive(other) && other !== 0 && other !== false)) return this.#infix('==', other);
    // DML takes `(a < b) == 0` for `a >= b`, which is wrong for NaN.
    return this.#result(dml`(${this.code()} != ${this.code(other)}) != TRUE`);
  }

  ne<Other extends Operand>(other: Other): With<Other, Truths> {
    return this.#infix('!=', other);
  }

  lt<Other extends Operand>(other: Other): With<Other, Truths> {
    return this.#infix('<', other);
  }

  le<Other extends Operand>(other: Other): With<Other, Truths> {
    return this.#infix('<=', other);
  }

  gt<Other extends Operand>(other: Other): With<Other, Truths> {
    return this.#infix('>', other);
  }

  ge<Other extends Operand>(other: Other): With<Other, Truths> {
    return this.#infix('>=', other);
  }

  and<Other extends Operand>(other: Other): With<Other, Truths> {
    return this.#result(dml`${this.#truth(this)} & ${this.#truth(other)}`, other);
  }

  or<Other extends Operand>(other: Other): With<Other, Truths> {
    return this.#result(dml`${this.#truth(this)} | ${this.#truth(other)}`, other);
  }

  not(): Truths {
    // SystemDS turns `!(a < b)` into `a >= b`, which is wrong for NaN, and `X | !X` into one boolean.
    return isMatrix(this) ? (this.eq(0) as Truths) : this.#result(dml`${this.#truth(this)} != TRUE`);
  }

  neg(): Numbers {
    return this.#result(dml`-${this.code()}`);
  }

  /** The natural logarithm, unless a base is given. */
  log(base?: Scalar | number): Numbers {
    return this.#map('log', ...(base === undefined ? [] : [base]));
  }

  /** Takes halves up. */
  round(): Numbers {
    return this.#map('round');
  }

  abs(): Numbers {
    return this.#map('abs');
  }

  sign(): Numbers {
    return this.#map('sign');
  }

  sqrt(): Numbers {
    return this.#map('sqrt');
  }

  exp(): Numbers {
    return this.#map('exp');
  }

  floor(): Numbers {
    return this.#map('floor');
  }

  ceil(): Numbers {
    return this.#map('ceil');
  }

  sin(): Numbers {
    return this.#map('sin');
  }

  cos(): Numbers {
    return this.#map('cos');
  }

  tan(): Numbers {
    return this.#map('tan');
  }

  asin(): Numbers {
    return this.#map('asin');
  }

  acos(): Numbers {
    return this.#map('acos');
  }

  atan(): Numbers {
    return this.#map('atan');
  }

  sinh(): Numbers {
    return this.#map('sinh');
  }

  cosh(): Numbers {
    return this.#map('cosh');
  }

  tanh(): Numbers {
    return this.#map('tanh');
  }

  isNaN(): Truths {
    return this.#map('isNaN');
  }

  isInf(): Truths {
    return this.#map('isInf');
  }

  #map<Result>(builtin: string, ...rest: readonly Argument[]): Result {
    return this.#result(this[ORIGIN].workspace.callOf([builtin], [this, ...rest]));
  }

  #infix<Result>(operator: string, other: Operand): Result {
    return this.#result(dml`${this.code()} ${[operator]} ${this.code(other)}`, other);
  }

  /** SystemDS's `&` and `|` go wrong on a scalar that is no boolean. */
  #truth(value: Argument): Code {
    return isMatrix(value) || typeof value === 'boolean' ? this.code(value) : dml`as.logical(${this.code(value)})`;
  }

  #result<Result>(code: Code, other?: Operand): Result {
    return this.derive([this, other].some(isMatrix) ? 'matrix' : 'scalar', code) as Result;
  }
}
