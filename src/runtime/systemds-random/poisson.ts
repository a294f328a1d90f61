/** Poisson counts by the methods of Apache Commons Math 3.4, which SystemDS calls. Each uses up as many numbers as there. */
import { logGamma } from '../stats/distributions.ts';
import type { Well } from './generators.ts';

const LEAST_MEAN_FOR_REJECTION = 40;

/** Algorithm SA of Ahrens and Dieter (1972). */
function exponential(source: Well): number {
  let [whole, rest] = [0, source.uniform()];
  for (; rest < 0.5; rest *= 2) whole += Math.LN2;
  rest += rest - 1;
  if (rest <= Math.LN2) return whole + rest;
  let least = source.uniform();
  // The partial sums of the series of e^(ln 2) - 1.
  for (let k = 2, term = Math.LN2, sum = term; rest > sum; k++) {
    least = Math.min(least, source.uniform());
    sum += term *= Math.LN2 / k;
  }
  return whole + least * Math.LN2;
}

function normals(source: Well): () => number {
  const spare: number[] = [];
  return () => {
    if (spare.length > 0) return spare.pop()!;
    const angle = 2 * Math.PI * source.uniform();
    const radius = Math.sqrt(-2 * Math.log(source.uniform()));
    spare.push(radius * Math.sin(angle));
    return radius * Math.cos(angle);
  };
}

/** Knuth's method: how many uniform numbers can be multiplied before the product falls below e^-mean. */
function byProducts(source: Well, mean: number): number {
  const floor = Math.exp(-mean);
  let count = 0;
  for (let product = 1; count < 1000 * mean; count++) {
    product *= source.uniform();
    if (product < floor) break;
  }
  return count;
}

/** Devroye's method (1981) for a whole mean: a normal body, an exponential tail and the mode cover the distribution. */
function byRejection(source: Well, mean: number): () => number {
  const normal = normals(source);
  const reach = Math.sqrt(mean * Math.log((32 * mean) / Math.PI + 1));
  const spread = 2 * mean + reach;
  const body = Math.sqrt(Math.PI * spread) * Math.exp(1 / (8 * mean));
  const tail = (spread / reach) * Math.exp((-reach * (1 + reach)) / spread);
  const accepts = (offset: number, level: number): boolean => {
    const bound = (offset * (offset + 1)) / (2 * mean);
    if (offset >= 0 && level < -bound) return true;
    const upper = bound * ((2 * offset + 1) / (6 * mean) - 1);
    if (level < upper - bound ** 2 / (3 * (offset < 0 ? mean + offset + 1 : mean))) return true;
    return level <= upper && level < offset * Math.log(mean) - logGamma(mean + offset + 1) + logGamma(mean + 1);
  };
  return () => {
    for (;;) {
      const area = source.uniform() * (body + tail + 1);
      if (area > body + tail) return mean;
      if (area > body) {
        const x = reach + (spread / reach) * exponential(source);
        if (accepts(Math.ceil(x), -exponential(source) - (reach * (x + 1)) / spread)) return mean + Math.ceil(x);
        continue;
      }
      const z = normal();
      const x = z * Math.sqrt(mean + reach / 2) - 0.5;
      if (x > reach || x < -mean) continue;
      const offset = x < 0 ? Math.floor(x) : Math.ceil(x);
      if (accepts(offset, 1 / (8 * mean) - exponential(source) - (z * z) / 2)) return mean + offset;
    }
  };
}

export function poissons(source: Well, mean: number): () => number {
  if (mean < LEAST_MEAN_FOR_REJECTION) return () => byProducts(source, mean);
  const ofWholePart = byRejection(source, Math.floor(mean));
  return () => byProducts(source, mean % 1) + ofWholePart();
}
