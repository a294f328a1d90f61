/** Two functions rounded correctly, as Java's nearly always are and JavaScript's often are not. They are slow. */

const BITS = 160n;
const ONE = 1n << BITS;

const fixed = (x: number): bigint => BigInt(x * 2 ** Number(BITS));
const rounded = (x: bigint): number => Number(x) / 2 ** Number(BITS);

/** The sum of a series whose first term is 1. */
function series(next: (term: bigint, k: bigint) => bigint): bigint {
  let sum = 0n;
  for (let [term, k] = [ONE, 1n]; term !== 0n; term = next(term, k++)) sum += term;
  return sum;
}

/** For x from 2^-53 to 1. One step of Newton's method doubles the digits of the usual logarithm. */
export function roundedLog(x: number): number {
  const guess = fixed(Math.log(x));
  const inverse = series((term, k) => (term * -guess) / (k << BITS));
  return rounded(guess + ((fixed(x) * inverse) >> BITS) - ONE);
}

/** For x from 0 to 2 pi. */
export function roundedCos(x: number): number {
  const square = (fixed(x) * fixed(x)) >> BITS;
  return rounded(series((term, k) => (term * -square) / (((2n * k - 1n) * 2n * k) << BITS)));
}
