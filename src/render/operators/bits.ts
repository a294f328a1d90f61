// Operators on the bits of numbers. A double holds 53 of them; a result that needs more stops the script.
import { InputError } from '../../errors.ts';
import { elementTypes } from '../../onnx/element-types.ts';
import type { ElementInfo, ElementType } from '../../onnx/element-types.ts';
import { floatToBits, isNarrowFloat } from '../../onnx/narrow-floats.ts';
import * as R from '../rows.ts';
import { dml, literal } from '../script/code.ts';
import { call } from '../script/recorder.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import { binary } from './arithmetic.ts';
import type { Call } from './call.ts';
import { jumps, operator, unary } from './operator.ts';
import type { Convert, Family } from './operator.ts';

type Format<Kind> = ElementInfo & { kind: Kind };

function integerFormat(x: Tensor): Format<'int'> {
  const format = elementTypes[x.type];
  if (format.kind !== 'int') throw new InputError(`it takes integers, not ${x.type}`);
  return format;
}

function whole(value: number): bigint {
  if (Number.isSafeInteger(value)) return BigInt(value);
  throw new InputError(`the integer ${value} is beyond 2^53, and DML's doubles cannot hold its bits`);
}

/** The same integers, once it is sure that no bit of them is lost. */
const held = t.library('check_bits', (value) => Number(whole(value)));

function bitwise(name: 'And' | 'Or' | 'Xor', f: (a: bigint, b: bigint) => bigint): Convert {
  const fold = (a: number, b: number): number => Number(f(whole(a), whole(b)));
  const narrow = t.cellwise({ write: (a, b) => dml`bitw${name}(${a}, ${b})`, fold, accepts: 'vectors' });
  const wide = t.cellwise({ write: (a, b) => call('wide_bitwise', [a, b, literal(`"${name}"`)]), fold });
  return binary((a, b) => {
    const { bits, signed } = integerFormat(a);
    if (bits === 64) return wide(held(a), held(b));
    return (bits < 32 || signed ? narrow : wide)(a, b);
  });
}

function complement(x: Tensor): Tensor {
  const { bits, signed } = integerFormat(x);
  if (x.type === 'uint64')
    throw new InputError("the complement of a uint64 is beyond 2^53, and DML's doubles cannot hold it");
  return t.sub(signed ? -1 : 2 ** bits - 1, bits === 64 ? held(x) : x);
}

function shift(x: Tensor, amount: Tensor, node: Call): Tensor {
  const { bits, signed } = integerFormat(x);
  if (signed) throw new InputError(`it takes unsigned integers, not ${x.type}`);
  const factor = t.pow(2, t.minimum(t.real(amount), bits));
  const checked: t.Unary = bits === 64 ? held : (y) => y;
  const value = t.real(checked(x));
  if (node.choice('direction', ['LEFT', 'RIGHT']) === 'RIGHT') return t.retype(t.floor(t.div(value, factor)), x.type);
  const moved = t.mul(value, factor);
  return t.retype(checked(t.sub(moved, t.mul(t.floor(t.div(moved, 2 ** bits)), 2 ** bits))), x.type);
}

/** The codes of a float type's infinity, if it has one, and of its NaN, both without the sign. */
function specialCodes(type: ElementType, { bits, fractionBits }: Format<'float'>): [infinity: number, nan: number] {
  const infinity = 2 ** (bits - 1) - 2 ** fractionBits;
  return [infinity, isNarrowFloat(type) ? floatToBits(type, NaN) : infinity + 2 ** (fractionBits - 1)];
}

/** The bits of each cell, as an integer that is not negative. Every NaN has the same. */
export function codesOf(x: Tensor): Tensor {
  const [format, value] = [elementTypes[x.type], t.real(x)];
  if (format.kind !== 'float') return t.add(value, t.mul(t.real(t.less(value, 0)), 2 ** format.bits));
  const { bits, fractionBits, minExponent, hasInfinity } = format;
  const [infinity, nan] = specialCodes(x.type, format);
  const magnitude = t.abs(value);
  const exponent = t.binaryExponent(t.maximum(magnitude, 2 ** minExponent));
  if (x.type === 'float8e8m0') return t.where(t.isNaN(value), nan, t.sub(exponent, minExponent));
  // The leading one of a normal number adds the 1 by which its exponent's field exceeds that of a subnormal.
  const significand = t.mul(t.div(magnitude, t.pow(2, exponent)), 2 ** fractionBits);
  const finite = t.add(t.mul(t.sub(exponent, minExponent), 2 ** fractionBits), significand);
  const unsigned = hasInfinity ? t.where(t.equal(magnitude, Infinity), infinity, finite) : finite;
  // In the types without -0, NaN has its code.
  const negative = nan === 2 ** (bits - 1) && bits === 8 ? t.less(value, 0) : t.less(t.add(value, t.div(1, value)), 0);
  return t.where(t.isNaN(value), nan, t.add(unsigned, t.mul(t.real(negative), 2 ** (bits - 1))));
}

/** Undoes `codesOf`. */
export function fromCodes(codes: Tensor, type: ElementType): Tensor {
  const format = elementTypes[type];
  if (format.kind === 'bool') return t.notEqual(codes, 0);
  const signBit = 2 ** (format.bits - 1);
  const negative = t.real(t.greaterOrEqual(codes, signBit));
  if (format.kind !== 'float')
    return format.kind === 'int' && format.signed ? t.sub(codes, t.mul(negative, 2 * signBit)) : codes;
  const { fractionBits, minExponent, max, hasInfinity } = format;
  const [infinity, nan] = specialCodes(type, format);
  if (type === 'float8e8m0') return t.where(t.equal(codes, nan), NaN, t.pow(2, t.add(codes, minExponent)));
  const unsigned = t.sub(codes, t.mul(negative, signBit));
  const above = t.maximum(t.sub(t.floor(t.div(unsigned, 2 ** fractionBits)), 1), 0);
  const finite = t.mul(t.sub(t.div(unsigned, 2 ** fractionBits), above), t.pow(2, t.add(above, minExponent)));
  const isNaN = nan === signBit && format.bits === 8 ? t.equal(codes, nan) : t.greater(finite, max);
  const number = t.where(isNaN, NaN, finite);
  const magnitude = hasInfinity ? t.where(t.equal(unsigned, infinity), Infinity, number) : number;
  return t.mul(magnitude, t.sub(1, t.mul(negative, 2)));
}

function bitCast(x: Tensor, node: Call): Tensor {
  const type = node.type('to');
  const [from, to] = [elementTypes[x.type], elementTypes[type]];
  if (from.bits !== to.bits) throw new InputError(`${x.type} and ${type} do not have the same number of bits`);
  if (type === x.type) return x;
  const codes = codesOf(x);
  return { ...t.retype(fromCodes(from.bits === 64 ? held(codes) : codes, type), type), exact: true };
}

export const bits: Family = {
  BitwiseAnd: operator(
    { rows: R.cellwise, inputs: 2 },
    bitwise('And', (a, b) => a & b),
  ),
  BitwiseOr: operator(
    { rows: R.cellwise, inputs: 2 },
    bitwise('Or', (a, b) => a | b),
  ),
  BitwiseXor: operator(
    { rows: R.cellwise, inputs: 2 },
    bitwise('Xor', (a, b) => a ^ b),
  ),
  BitwiseNot: operator({ rows: R.cellwise }, unary(complement)),
  BitShift: operator({ rows: R.cellwise, inputs: 2 }, binary(shift)),
  BitCast: jumps({ rows: R.alongNoAxis }, unary(bitCast)),
};
