// DML has only doubles. These functions make them values of an ONNX type, where the difference would show.
import { InputError } from '../../errors.ts';
import { elementTypes } from '../../onnx/element-types.ts';
import type { ElementType, FloatFormat } from '../../onnx/element-types.ts';
import { isFromData } from '../dim.ts';
import { ShapeError } from '../errors.ts';
import { clip, library, notEqual, trunc } from './arithmetic.ts';
import type { Unary } from './arithmetic.ts';
import { isComputed, isFloat, retype } from './tensor.ts';
import type { Tensor } from './tensor.ts';

function nearestEven(value: number): number {
  const below = Math.floor(value);
  const over = value - below;
  return over > 0.5 || (over === 0.5 && below % 2 !== 0) ? below + 1 : below;
}

/** To the nearest integer, and halves to the even one. */
export const round = library('round_half_even', nearestEven);

function nearestFloat(value: number, format: FloatFormat, overflow: number): number {
  const magnitude = Math.min(Math.abs(value), 2 * format.max);
  // One too high where log2 rounds up, which is harmless: the value then rounds up to that power of two anyway.
  const step = 2 ** (Math.max(Math.floor(Math.log2(magnitude)), format.minExponent) - format.fractionBits);
  const rounded = nearestEven(magnitude / step) * step;
  return Math.sign(value) * (rounded > format.max ? overflow : rounded);
}

/** To the nearest value of a float type. What is too large becomes its largest if `saturate`, else Inf or NaN. */
export function roundToFloat(x: Tensor, type: ElementType, saturate = false): Tensor {
  const format = elementTypes[type];
  if (format.kind !== 'float') throw new InputError(`${type} is no float type`);
  const overflow = saturate ? format.max : format.hasInfinity ? Infinity : NaN;
  const { fractionBits, minExponent, max } = format;
  const rounded =
    type === 'float64'
      ? x
      : type === 'float32' && !saturate
        ? library('round_float32', Math.fround)(x)
        : library('round_float', (v) => nearestFloat(v, format, overflow), fractionBits, minExponent, max, overflow)(x);
  return { ...retype(rounded, type), exact: true };
}

/** `x` with cells that are values of its type, as they are in the model's own arithmetic. */
export function settle(x: Tensor): Tensor {
  if (x.exact) return x;
  // Only a constant as the model holds it has a name, and it needs no rounding.
  return x.store.kind === 'known' && x.store.name !== undefined ? { ...x, exact: true } : roundToFloat(x, x.type);
}

/** Integers as their type's arithmetic leaves them, modulo a power of two. 64-bit types and shapes never get that far. */
export function wrap(x: Tensor): Tensor {
  const info = elementTypes[x.type];
  const isShape = x.store.kind === 'symbolic' && !x.store.cells.some(isFromData);
  if (info.kind !== 'int' || info.bits === 64 || (info.bits === 32 && isShape)) return x;
  const modulus = 2 ** info.bits;
  const [lowest] = integerRange(x.type);
  const fold = (value: number): number => value - Math.floor((value - lowest) / modulus) * modulus;
  return library('wrap_around', fold, lowest, modulus)(x);
}

/** The least and the greatest value of an integer type or bool. */
export function integerRange(type: ElementType): [lowest: number, highest: number] {
  const info = elementTypes[type];
  const count = info.kind === 'int' ? 2 ** info.bits : 2;
  const lowest = info.kind === 'int' && info.signed ? -count / 2 : 0;
  return [lowest, lowest + count - 1];
}

/** Whole numbers as values of an integer type or bool, with those beyond it at its nearest end. */
export function saturate(x: Tensor, type: ElementType): Tensor {
  return retype(clip(retype(x, 'float64'), ...integerRange(type)), type);
}

/** The exponent of the leading bit of numbers above 0. */
export const binaryExponent = library('binary_exponent', (value) => {
  const exponent = Math.floor(Math.log2(value));
  return exponent - Number(2 ** exponent > value);
});

/**
 * Stops where a sum or a product of two integers is too large for a double. Shapes never are. An infinity passes: it is
 * the cast of one, which ONNX leaves undefined, and which models such as T5 compute with before they discard it.
 */
export function exactly(x: Tensor, passesInfinity = true): Tensor {
  const check = (value: number): number => {
    if (Math.abs(value) > 2 ** 53 && (Number.isFinite(value) || !passesInfinity))
      throw new ShapeError(`the integer ${value} is beyond 2^53, and DML's doubles cannot hold it`);
    return value;
  };
  if (isFloat(x.type) || x.store.kind === 'symbolic') return x;
  return library(passesInfinity ? 'check_finite_exact' : 'check_exact', check)(x);
}

/** Integers that come from many others, as their type's arithmetic leaves them. Floats stay as they are. */
export function wrapExactly(x: Tensor): Tensor {
  return wrap(exactly(x, false));
}

/** Whether every value of the one type is a value of the other. */
function fitsIn(from: ElementType, to: ElementType): boolean {
  const [a, b] = [elementTypes[from], elementTypes[to]];
  if (from === to || to === 'float64') return true;
  if (a.kind === 'bool') return to !== 'float8e8m0';
  if (a.kind === 'int' && b.kind === 'int')
    return a.signed === b.signed ? a.bits <= b.bits : b.signed && a.bits < b.bits;
  if (a.kind === 'int' && b.kind === 'float') return a.bits <= b.fractionBits + 1;
  if (a.kind !== 'float' || b.kind !== 'float') return false;
  const smallest = (format: FloatFormat): number => format.minExponent - format.fractionBits;
  return a.fractionBits <= b.fractionBits && a.max <= b.max && smallest(a) >= smallest(b) && b.hasInfinity;
}

/** A double that stands for an integer may be -0. That shows once it is a float: in a quotient, for one. Folding makes none. */
const positiveZeros = library('positive_zeros', (value) => value + 0);

/** Converts between numeric types and bool, as Cast does. `cut` makes truths of numbers, or whole numbers of floats. */
export function cast(given: Tensor, type: ElementType, saturate = false, cut?: Unary): Tensor {
  if (type === given.type) return given;
  const becomesFloat = elementTypes[given.type].kind === 'int' && isFloat(type);
  const input = becomesFloat && isComputed(given) ? positiveZeros(given) : given;
  // Rounding to float32 can wait, as it does after arithmetic.
  if (type === 'float32' && !isFloat(input.type) && input.store.kind !== 'known')
    return { ...retype(input, type), exact: fitsIn(input.type, type) };
  // Sizes that passed through a float type are still integers.
  if (input.store.kind === 'symbolic' && isFloat(input.type)) return cast(retype(input, 'int64'), type);
  const x = settle(input);
  if (fitsIn(x.type, type)) return { ...retype(x, type), exact: true };
  if (type === 'bool') return cut ? retype(cut(x), type) : notEqual(x, 0);
  if (isFloat(type)) return roundToFloat(x, type, saturate);
  const whole = retype(isFloat(x.type) ? (cut ?? trunc)(x) : x, type);
  return wrap(isFloat(x.type) && !isComputed(whole) ? positiveZeros(whole) : whole);
}
