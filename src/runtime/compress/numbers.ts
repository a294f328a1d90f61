import { bitsFor, packCodes, unpackCodes, type Codes } from './codes.ts';

/**
 * A list of doubles. Where each is exactly a whole number over one `divisor`, the whole numbers are kept as codes:
 * counted from a `reference`, or as steps of `leastStep + code` from the one before.
 */
export type Numbers =
  | { readonly kind: 'plain'; readonly values: Float64Array }
  | { readonly kind: 'reference'; readonly divisor: number; readonly reference: number; readonly codes: Codes }
  | {
      readonly kind: 'delta';
      readonly divisor: number;
      readonly leastStep: number;
      /** Every ANCHOR_SPACING-th whole number itself, so that reading need not begin at the first. */
      readonly anchors: Float64Array;
      readonly codes: Codes;
    };

export const ANCHOR_SPACING = 512;
/** Decimals as text files have them, and pixels scaled to [0, 1]. */
const DIVISORS = [1, 10, 100, 255, 1e3, 1e4, 1e5, 1e6];
/** Differences of whole numbers up to this size are exact. */
const LARGEST_WHOLE = 2 ** 51;

interface Survey {
  readonly divisor: number;
  readonly least: number;
  readonly leastStep: number;
  readonly referenceBits: number;
  readonly deltaBits: number;
}

function bitsToSpan(range: number): number {
  return range < 2 ** 31 ? bitsFor(range + 1) : 64;
}

/** Undefined unless dividing gives back every value exactly, which it does not for NaN, an infinity or -0. */
function surveyWith(values: Float64Array, divisor: number): Survey | undefined {
  let least = Infinity;
  let greatest = -Infinity;
  let leastStep = Infinity;
  let greatestStep = -Infinity;
  let previous = 0;
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    const whole = Math.floor(value * divisor + 0.5);
    if (whole / divisor !== value || Math.abs(whole) > LARGEST_WHOLE || Object.is(value, -0)) return undefined;
    if (whole < least) least = whole;
    if (whole > greatest) greatest = whole;
    if (i > 0 && whole - previous < leastStep) leastStep = whole - previous;
    if (i > 0 && whole - previous > greatestStep) greatestStep = whole - previous;
    previous = whole;
  }
  const deltaBits = values.length > ANCHOR_SPACING ? bitsToSpan(greatestStep - leastStep) : 64;
  return { divisor, least, leastStep, referenceBits: bitsToSpan(greatest - least), deltaBits };
}

function survey(values: Float64Array): Survey | undefined {
  if (values.length === 0) return undefined;
  for (const divisor of DIVISORS) {
    const found = surveyWith(values, divisor);
    if (found) return Math.min(found.referenceBits, found.deltaBits) < 64 ? found : undefined;
  }
  return undefined;
}

/** What `packNumbers` would spend on each value. */
export function bytesPerNumber(values: Float64Array): number {
  const found = survey(values);
  return found ? Math.min(found.referenceBits, found.deltaBits) / 8 : 8;
}

export function packNumbers(values: Float64Array): Numbers {
  const found = survey(values);
  if (!found) return { kind: 'plain', values: new Float64Array(values) };
  const { divisor, least, leastStep } = found;
  const whole = (i: number): number => Math.floor(values[i] * divisor + 0.5);
  const codes = new Int32Array(values.length);
  if (found.referenceBits <= found.deltaBits) {
    for (let i = 0; i < codes.length; i++) codes[i] = whole(i) - least;
    return { kind: 'reference', divisor, reference: least, codes: packCodes(codes) };
  }
  for (let i = 1; i < codes.length; i++) codes[i] = whole(i) - whole(i - 1) - leastStep;
  const length = Math.ceil(values.length / ANCHOR_SPACING);
  const anchors = Float64Array.from({ length }, (_, k) => whole(k * ANCHOR_SPACING));
  return { kind: 'delta', divisor, leastStep, anchors, codes: packCodes(codes) };
}

/** The values from `start` to `end`, which may be the list's own memory and so must not be changed. */
export function unpackNumbers(numbers: Numbers, start: number, end: number): Float64Array {
  if (numbers.kind === 'plain') return numbers.values.subarray(start, end);
  const { divisor } = numbers;
  const first = numbers.kind === 'delta' ? start - (start % ANCHOR_SPACING) : start;
  const codes = unpackCodes(numbers.codes, first, end);
  const values = new Float64Array(codes.length);
  if (numbers.kind === 'reference') {
    const { reference } = numbers;
    for (let i = 0; i < values.length; i++) values[i] = reference + codes[i];
  } else {
    const { anchors, leastStep } = numbers;
    values[0] = anchors[first / ANCHOR_SPACING];
    for (let i = 1; i < values.length; i++) values[i] = values[i - 1] + (leastStep + codes[i]);
  }
  if (divisor !== 1) for (let i = 0; i < values.length; i++) values[i] /= divisor;
  return values.subarray(start - first);
}
