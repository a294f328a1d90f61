// Quotients of products of sizes, and what can be proved of them where no size is 0.
import * as D from './dim.ts';
import type { InputAxis } from './dim.ts';
import type { Factor } from './input-axes.ts';

/** The sizes whose broadcast a size is, in the inputs' order. */
export type InputAxes = readonly InputAxis[];

export interface Ratio {
  readonly numerator: number;
  readonly denominator: number;
  /** By each factor's key. No power is 0. */
  readonly powers: ReadonlyMap<string, { readonly factor: Factor; readonly power: number }>;
}

export function constant(value: number): Ratio {
  return { numerator: value, denominator: 1, powers: new Map() };
}

export function ofFactor(factor: Factor): Ratio {
  return { ...constant(1), powers: new Map([[factor.key, { factor, power: 1 }]]) };
}

/** `a` times `b` to a power. */
export function times(a: Ratio, b: Ratio, power = 1): Ratio {
  const powers = new Map(a.powers);
  for (const [key, { factor, power: own }] of b.powers) {
    const total = (powers.get(key)?.power ?? 0) + own * power;
    if (total === 0) powers.delete(key);
    else powers.set(key, { factor, power: total });
  }
  const [above, below] = power > 0 ? [b.numerator, b.denominator] : [b.denominator, b.numerator];
  const [numerator, denominator] = [a.numerator * above ** Math.abs(power), a.denominator * below ** Math.abs(power)];
  // Real models never come near the point where these lose digits, and NaN proves nothing.
  const isExact = Number.isSafeInteger(numerator) && Number.isSafeInteger(denominator);
  if (isExact && numerator === denominator) return { ...constant(1), powers };
  return { numerator: isExact ? numerator : Number.NaN, denominator, powers };
}

export type Pairs = readonly (readonly [whole: InputAxes, part: InputAxes])[];

/**
 * Proves that the ratio is at least 1, since a broadcast is never below one of its parts. It pairs each factor below the
 * line with one above that includes it.
 */
export function pairsOf({ numerator, denominator, powers }: Ratio): Pairs | undefined {
  if (numerator !== denominator) return undefined;
  const [above, below] = [1, -1].map((sign) =>
    [...powers.values()].flatMap(({ factor, power }) =>
      Array.from({ length: Math.max(sign * power, 0) }, () => factor.axes),
    ),
  );
  const includes = (whole: InputAxes | undefined, part: InputAxes | undefined): boolean =>
    !!whole && !!part?.every((axis) => whole.some((other) => D.byInput(axis, other) === 0));
  const pairs = below.map((part) => {
    const at = above.findIndex((whole) => includes(whole, part));
    return at < 0 ? undefined : ([above.splice(at, 1)[0]!, part!] as const);
  });
  return pairs.every((pair) => pair !== undefined) ? pairs : undefined;
}
