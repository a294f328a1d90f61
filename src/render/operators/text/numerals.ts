// Casts between numbers and strings.
import { elementTypes } from '../../../onnx/element-types.ts';
import type { ElementType } from '../../../onnx/element-types.ts';
import { literal } from '../../script/code.ts';
import { call, currentOrigin } from '../../script/recorder.ts';
import { messageLiteral } from '../../script/text.ts';
import * as t from '../../tensor/index.ts';
import type { Tensor } from '../../tensor/index.ts';
import { stringsOf } from '../../value.ts';

/** A numeral is a row of these, each of which is there or not. A digit is its own position. */
const GLYPHS = ['0', '1', '2', '3', '4', '5', '6', '7', '8', '9', '', '-', '.', 'e+', 'e-', 'INF', 'NaN'];
const NOTHING = GLYPHS.indexOf('');
/** onnxruntime writes floats as printf's %.8g does. */
const SIGNIFICANT_DIGITS = 8;

function glyph(when: Tensor, text: string): Tensor {
  return t.where(when, GLYPHS.indexOf(text), NOTHING);
}

/**
 * The digits of the column `whole` * 10^`unit` that stand for 10^`highest` down to 10^`lowest`. Zeros are left out
 * at the end of a fraction, and in front down to `fewest` digits.
 */
function digits(whole: Tensor, unit: t.TensorLike, highest: number, lowest: number, fewest = 1): Tensor {
  const places = t.sub(highest, t.retype(t.range(highest - lowest + 1), 'float64'));
  const worth = t.pow(10, t.sub(places, unit));
  const shown =
    highest < 0
      ? t.and(t.greaterOrEqual(worth, 1), t.notEqual(t.remainder(whole, t.mul(worth, 10)), 0))
      : t.or(t.greaterOrEqual(whole, worth), t.less(places, fewest));
  return t.where(shown, t.remainder(t.floor(t.div(whole, worth)), 10), NOTHING);
}

function floatGlyphs(x: Tensor): Tensor[] {
  const isFinite = t.less(t.abs(x), Infinity);
  const size = t.where(isFinite, t.abs(x), 0);
  const last = SIGNIFICANT_DIGITS - 1;
  // Powers of ten are exact only from 1 up, and the smallest doubles need two to get that far.
  const mantissa = (exponent: Tensor): Tensor => {
    const shift = t.sub(last, exponent);
    const up = t.clip(shift, 0, 300);
    return t.round(t.div(t.mul(size, t.pow(10, up)), t.pow(10, t.sub(up, shift))));
  };
  const guess = t.floor(t.div(t.log(t.add(size, t.equal(size, 0))), Math.LN10));
  const exponent = t.add(guess, t.greaterOrEqual(mantissa(guess), 10 ** SIGNIFICANT_DIGITS));
  const isPlain = t.and(t.greaterOrEqual(exponent, -4), t.lessOrEqual(exponent, last));
  const [whole, unit] = [mantissa(exponent), t.sub(t.mul(exponent, isPlain), last)];
  const fraction = digits(whole, unit, -1, -4 - last);
  return [
    t.where(isFinite, digits(whole, unit, last, 0), NOTHING),
    glyph(t.notEqual(t.remainder(whole, t.pow(10, t.neg(unit))), 0), '.'),
    fraction,
    t.where(isPlain, NOTHING, t.where(t.less(exponent, 0), GLYPHS.indexOf('e-'), GLYPHS.indexOf('e+'))),
    t.where(isPlain, NOTHING, digits(t.abs(exponent), 0, 2, 0, 2)),
    t.where(t.isNaN(x), GLYPHS.indexOf('NaN'), glyph(t.not(isFinite), 'INF')),
  ];
}

function toStrings(input: Tensor): Tensor {
  const x = t.reshape(t.retype(t.settle(input), 'float64'), [t.sizeOf(input), 1]);
  const longest = Math.ceil(Math.min(elementTypes[input.type].bits, 53) * Math.log10(2));
  const rest = t.isFloat(input.type) ? floatGlyphs(x) : [digits(t.abs(x), 0, longest - 1, 0)];
  const glyphs = t.matrix(t.concat([glyph(t.less(x, 0), '-'), ...rest], 1), 1);
  const cells = call('spell', [glyphs, t.wordsOf(stringsOf([GLYPHS.length], GLYPHS))], 'frame');
  return t.fromWords(input.dims, call('join_columns', [cells], 'frame'));
}

/** As `t.cast`, where either type may be string. */
export function castText(x: Tensor, type: ElementType): Tensor {
  if (x.type === type) return x;
  if (type === 'string') return toStrings(x);
  if (x.type !== 'string') return t.cast(x, type);
  const node = literal(messageLiteral(currentOrigin()?.title ?? 'Cast'));
  const numbers = t.fromMatrix('float64', x.dims, call('parse_numbers', [t.wordsOf(x), node]), x.dims.length);
  return t.cast(t.isFloat(type) ? numbers : t.library('check_exact')(numbers), type);
}
