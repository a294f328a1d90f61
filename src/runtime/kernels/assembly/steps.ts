// The steps of a chain. Each gives what its code in cellwise/operations.ts gives; exp, tanh, log and powers do so to
// within a few units in the last place.
import * as Op from '../step-codes';
import { errorFunction, exponentiate } from './exponential';
import { storeEight } from './vector';

/** An operand, read 8 cells at a time. A stride of 0 repeats those, and only a step of several operands meets one. */
@unmanaged
export class Register {
  address: usize;
  stride: usize;

  point(address: usize, stride: usize): void {
    this.address = address;
    this.stride = stride;
  }
}

/** Inlining `sweep` with a constant makes a loop of its own for each operation. */
export function runStep(op: i32, a: Register, b: Register, c: Register, to: usize, bytes: usize, spare: usize): void {
  const end = to + bytes;
  if (b.stride == 0) op = against(op, load<f64>(b.address));
  if (op == Op.ADD) inline.always(sweep(Op.ADD, a, b, c, to, end));
  else if (op == Op.SUBTRACT) inline.always(sweep(Op.SUBTRACT, a, b, c, to, end));
  else if (op == Op.MULTIPLY) inline.always(sweep(Op.MULTIPLY, a, b, c, to, end));
  else if (op == Op.MULTIPLY_ADD) inline.always(sweep(Op.MULTIPLY_ADD, a, b, c, to, end));
  else if (op == Op.MULTIPLY_SUBTRACT) inline.always(sweep(Op.MULTIPLY_SUBTRACT, a, b, c, to, end));
  else if (op == Op.DIVIDE) inline.always(sweep(Op.DIVIDE, a, b, c, to, end));
  else if (op == Op.MIN) inline.always(sweep(Op.MIN, a, b, c, to, end));
  else if (op == Op.MAX) inline.always(sweep(Op.MAX, a, b, c, to, end));
  else if (op == Op.AT_MOST) inline.always(sweep(Op.AT_MOST, a, b, c, to, end));
  else if (op == Op.AT_LEAST) inline.always(sweep(Op.AT_LEAST, a, b, c, to, end));
  else if (op == Op.RECTIFY) inline.always(sweep(Op.RECTIFY, a, b, c, to, end));
  else if (op == Op.ERF) errorFunction(a.address, to, bytes, spare);
  else if (op == Op.LESS) inline.always(sweep(Op.LESS, a, b, c, to, end));
  else if (op == Op.LESS_OR_EQUAL) inline.always(sweep(Op.LESS_OR_EQUAL, a, b, c, to, end));
  else if (op == Op.GREATER) runStep(Op.LESS, b, a, c, to, bytes, spare);
  else if (op == Op.GREATER_OR_EQUAL) runStep(Op.LESS_OR_EQUAL, b, a, c, to, bytes, spare);
  else if (op == Op.EQUAL) inline.always(sweep(Op.EQUAL, a, b, c, to, end));
  else if (op == Op.UNEQUAL) inline.always(sweep(Op.UNEQUAL, a, b, c, to, end));
  else if (op == Op.IS_NAN) runStep(Op.UNEQUAL, a, a, c, to, bytes, spare);
  else if (op == Op.CHOOSE) inline.always(sweep(Op.CHOOSE, a, b, c, to, end));
  else if (op == Op.NEGATE) inline.always(sweep(Op.NEGATE, a, b, c, to, end));
  else if (op == Op.ABS) inline.always(sweep(Op.ABS, a, b, c, to, end));
  else if (op == Op.EXP || op == Op.TANH) exponentiate(op, a.address, to, bytes, spare);
  else if (op == Op.POWER && b.stride == 0 && load<f64>(b.address) == 2)
    runStep(Op.MULTIPLY, a, a, c, to, bytes, spare);
  else if (op == Op.POWER || op == Op.LOG) sweepSingly(op, a, b, to, bytes);
  else sweepRarely(op, a, b, to, bytes);
}

/** A full minimum or maximum takes eight instructions, for the sake of NaN and of the zeros' signs on the right. */
function against(op: i32, number: f64): i32 {
  if (op == Op.MAX && reinterpret<u64>(number) == 0) return Op.RECTIFY;
  if (!(Math.abs(number) > 0)) return op;
  return op == Op.MAX ? Op.AT_LEAST : op == Op.MIN ? Op.AT_MOST : op;
}

function sweep(op: i32, a: Register, b: Register, c: Register, to: usize, end: usize): void {
  const one = f64x2.splat(1);
  const aStride = a.stride;
  const bStride = b.stride;
  const cStride = c.stride;
  for (let x = a.address, y = b.address, z = c.address; to < end; to += 64, x += aStride, y += bStride, z += cStride) {
    const first = inline.always(common(op, x, y, z, one));
    const second = inline.always(common(op, x + 16, y + 16, z + 16, one));
    const third = inline.always(common(op, x + 32, y + 32, z + 32, one));
    inline.always(storeEight(to, first, second, third, inline.always(common(op, x + 48, y + 48, z + 48, one))));
  }
}

function common(op: i32, x: usize, y: usize, z: usize, one: v128): v128 {
  const a = v128.load(x);
  if (op == Op.NEGATE) return f64x2.neg(a);
  if (op == Op.ABS) return f64x2.abs(a);
  const b = v128.load(y);
  if (op == Op.ADD) return f64x2.add(a, b);
  if (op == Op.SUBTRACT) return f64x2.sub(a, b);
  if (op == Op.MULTIPLY) return f64x2.mul(a, b);
  // Rounded twice, as the two steps that these stand for are.
  if (op == Op.MULTIPLY_ADD) return f64x2.add(f64x2.mul(a, b), v128.load(z));
  if (op == Op.MULTIPLY_SUBTRACT) return f64x2.sub(f64x2.mul(a, b), v128.load(z));
  if (op == Op.DIVIDE) return f64x2.div(a, b);
  if (op == Op.MIN) return f64x2.min(a, b);
  if (op == Op.MAX) return f64x2.max(a, b);
  if (op == Op.AT_MOST) return f64x2.pmin(a, b);
  if (op == Op.AT_LEAST) return f64x2.pmax(a, b);
  if (op == Op.RECTIFY) return v128.andnot(a, f64x2.le(a, b));
  if (op == Op.LESS) return v128.and(f64x2.lt(a, b), one);
  if (op == Op.LESS_OR_EQUAL) return v128.and(f64x2.le(a, b), one);
  if (op == Op.EQUAL) return v128.and(f64x2.eq(a, b), one);
  if (op == Op.UNEQUAL) return v128.and(f64x2.ne(a, b), one);
  return v128.bitselect(b, v128.load(z), isTrue(a));
}

/** One loop for all the operations that are too rare or too slow for a branch a pair to matter. */
export function sweepRarely(op: i32, a: Register, b: Register, to: usize, bytes: usize): void {
  for (let p: usize = 0; p < bytes; p += 16) v128.store(to + p, rare(op, v128.load(at(a, p)), v128.load(at(b, p))));
}

function rare(op: i32, a: v128, b: v128): v128 {
  // Adding it turns -0 into 0.
  const zero = f64x2.splat(0);
  switch (op) {
    case Op.AND:
      return truth(v128.and(isTrue(a), isTrue(b)));
    case Op.OR:
      return truth(v128.or(isTrue(a), isTrue(b)));
    case Op.XOR:
      return truth(v128.xor(isTrue(a), isTrue(b)));
    case Op.NOT:
      return truth(f64x2.eq(a, zero));
    case Op.IS_INFINITE:
      return truth(f64x2.eq(f64x2.abs(a), f64x2.splat(Infinity)));
    case Op.SIGN:
      return v128.bitselect(f64x2.splat(1), v128.bitselect(f64x2.splat(-1), a, f64x2.lt(a, zero)), f64x2.gt(a, zero));
    case Op.SQRT:
      return f64x2.sqrt(a);
    case Op.FLOOR:
      return f64x2.floor(a);
    case Op.CEIL:
      return f64x2.ceil(a);
    case Op.ROUND:
      return f64x2.add(f64x2.floor(a), truth(f64x2.ge(f64x2.sub(a, f64x2.floor(a)), f64x2.splat(0.5))));
    case Op.ROUND_HALF_EVEN:
      return f64x2.add(f64x2.nearest(a), zero);
    case Op.ROUND_FLOAT32:
      return f64x2.promote_low_f32x4(f32x4.demote_f64x2_zero(f64x2.add(a, zero)));
    case Op.QUOTIENT:
      return f64x2.add(f64x2.trunc(f64x2.div(a, b)), zero);
    default:
      return f64x2.sub(a, f64x2.mul(f64x2.trunc(f64x2.div(a, b)), b));
  }
}

export function sweepSingly(op: i32, a: Register, b: Register, to: usize, bytes: usize): void {
  for (let p: usize = 0; p < bytes; p += 8) {
    const x = load<f64>(at(a, p));
    const y = load<f64>(at(b, p));
    store<f64>(to + p, op == Op.LOG ? Math.log(x) : y == 2 ? x * x : Math.pow(x, y));
  }
}

function at(register: Register, offset: usize): usize {
  return register.address + (register.stride ? offset : 0);
}

function isTrue(cells: v128): v128 {
  return f64x2.ne(cells, f64x2.splat(0));
}

function truth(mask: v128): v128 {
  return v128.and(mask, f64x2.splat(1));
}
