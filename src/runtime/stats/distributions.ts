import { lazyPackage } from '../lazy-package.ts';

/** The package does not export its own declarations. */
type Cephes = Record<'lgam' | 'igam' | 'igamc' | 'incbet' | 'ndtr' | 'ndtri', (...args: number[]) => number>;

const cephes = lazyPackage<Cephes>('cephes');

export interface Distribution {
  /** The probability of a value up to x, or above it. Each tail is computed on its own, so a small one is accurate. */
  readonly tail: (x: number, upper: boolean) => number;
  /** The least value that can occur. */
  readonly least: number;
  /** The inverse of the lower tail, where it has a closed form. */
  readonly inverse?: (p: number) => number;
}

/** The probability that the sum of a gamma variable's `shape` waiting times lies up to x, or above it. */
function gammaTail(shape: number, x: number, upper: boolean): number {
  // The library throws where the smaller tail underflows.
  if (shape * Math.log(x) - x - cephes().lgam(shape) < -700) return Number(upper === x < shape);
  return upper ? cephes().igamc(shape, x) : cephes().igam(shape, x);
}

/** The regularised incomplete beta function at `x / (x + y)`. */
function betaBelow(a: number, b: number, x: number, y: number): number {
  return cephes().incbet(a, b, 1 / (1 + y / x));
}

export function normal(mean: number, sd: number): Distribution {
  return {
    // Beyond 40 a tail is 0, and far beyond it the library gives NaN.
    tail: (x, upper) => cephes().ndtr((upper ? -1 : 1) * Math.min(Math.max((x - mean) / sd, -40), 40)),
    least: -Infinity,
    inverse: (p) => mean + sd * cephes().ndtri(p),
  };
}

export function exponential(rate: number): Distribution {
  return {
    tail: (x, upper) => (upper ? Math.exp(-rate * x) : -Math.expm1(-rate * x)),
    least: 0,
    inverse: (p) => -Math.log1p(-p) / rate,
  };
}

export function chiSquared(df: number): Distribution {
  return { tail: (x, upper) => gammaTail(df / 2, x / 2, upper), least: 0 };
}

export function fisher(df1: number, df2: number): Distribution {
  const tail = (x: number, upper: boolean): number =>
    upper ? betaBelow(df2 / 2, df1 / 2, df2, df1 * x) : betaBelow(df1 / 2, df2 / 2, df1 * x, df2);
  return { tail, least: 0 };
}

export function student(df: number): Distribution {
  const square = fisher(1, df);
  const tail = (x: number, upper: boolean): number =>
    Math.abs(x) > 1 && upper === x > 0
      ? square.tail(x * x, true) / 2
      : 0.5 + ((upper === x > 0 ? -1 : 1) * square.tail(x * x, false)) / 2;
  const inverse = (p: number): number =>
    p === 0.5 ? 0 : Math.sign(p - 0.5) * bisect((x) => tail(x, true) <= Math.min(p, 1 - p));
  return { tail, least: -Infinity, inverse };
}

/** The least positive number at which `reached` holds, to the last bit. */
function bisect(reached: (x: number) => boolean): number {
  let [low, high] = [0, 1];
  while (high < Number.MAX_VALUE / 2 && !reached(high)) [low, high] = [high, 2 * high];
  for (let middle = (low + high) / 2; low < middle && middle < high; middle = (low + high) / 2) {
    if (reached(middle)) high = middle;
    else low = middle;
  }
  return high;
}

export function probability({ tail, least }: Distribution, x: number, upper: boolean): number {
  if (Number.isNaN(x)) return NaN;
  return x <= least ? Number(upper) : x === Infinity ? Number(!upper) : tail(x, upper);
}

export function quantileOf({ tail, least, inverse }: Distribution, p: number): number {
  if (!(p > 0 && p < 1)) return p === 0 ? least : p === 1 ? Infinity : NaN;
  return inverse ? inverse(p) : bisect((x) => (p < 0.5 ? tail(x, false) >= p : tail(x, true) <= 1 - p));
}

export function logGamma(x: number): number {
  return cephes().lgam(x);
}
