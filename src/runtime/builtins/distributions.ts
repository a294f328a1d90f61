import { ScriptError } from '../../errors.ts';
import {
  chiSquared,
  exponential,
  fisher,
  normal,
  probability,
  quantileOf,
  student,
  type Distribution,
} from '../stats/distributions.ts';
import { boolean, builtin, double, oneOf, optional, type Builtin, type ParameterType } from './define.ts';

const positive: ParameterType<number> = (value, role) => {
  const number = double(value, role);
  if (number > 0) return number;
  throw new ScriptError(`${role} must be positive, but is ${number}`);
};

/** SystemDS drops the fraction of degrees of freedom. */
const degrees: ParameterType<number> = (value, role) => positive(Math.floor(double(value, role)), role);

const PARAMETERS = {
  mean: optional(double, 0),
  sd: optional(positive, 1),
  rate: optional(positive, 1),
  df: optional(degrees),
  df1: optional(degrees),
  df2: optional(degrees),
};
type Parameters = { [Name in keyof typeof PARAMETERS]: ReturnType<(typeof PARAMETERS)[Name]> };

function needed(name: string): never {
  throw new ScriptError(`this distribution needs its degrees of freedom, the argument "${name}"`);
}

const FAMILIES = {
  normal: ({ mean, sd }) => normal(mean, sd),
  exp: ({ rate }) => exponential(rate),
  chisq: ({ df = needed('df') }) => chiSquared(df),
  f: ({ df1 = needed('df1'), df2 = needed('df2') }) => fisher(df1, df2),
  t: ({ df = needed('df') }) => student(df),
} satisfies Record<string, (parameters: Parameters) => Distribution>;
type Family = keyof typeof FAMILIES;

const family = oneOf('normal', 'exp', 'chisq', 'f', 't');

function cumulative(dist: ParameterType<Family>): Builtin {
  return builtin(
    { target: double, dist, ...PARAMETERS, 'lower.tail': optional(boolean, true) },
    (args) => probability(FAMILIES[args.dist](args), args.target, !args['lower.tail']),
    { named: true },
  );
}

function inverse(dist: ParameterType<Family>): Builtin {
  return builtin(
    { target: double, dist, ...PARAMETERS },
    (args) => {
      if (args.target < 0 || args.target > 1)
        throw new ScriptError(`a probability must be from 0 to 1, but is ${args.target}`);
      return quantileOf(FAMILIES[args.dist](args), args.target);
    },
    { named: true },
  );
}

const SUFFIXES = { norm: 'normal', exp: 'exp', chisq: 'chisq', f: 'f', t: 't' } as const;

export const distributions: Record<string, Builtin> = {
  cdf: cumulative(family),
  icdf: inverse(family),
  ...Object.fromEntries(
    Object.entries(SUFFIXES).flatMap(([suffix, name]) => [
      [`p${suffix}`, cumulative(optional(oneOf(name), name))],
      [`q${suffix}`, inverse(optional(oneOf(name), name))],
    ]),
  ),
};
