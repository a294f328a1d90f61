import { ADULT } from './adult.ts';
import { ALGORITHMS } from './algorithms.ts';
import type { Benchmark } from './benchmark.ts';
import { AGAINST_BLAS } from './blas.ts';
import { DECODERS } from './decoder.ts';
import { againstSystemds } from './measure.ts';
import { NETWORKS } from './networks.ts';
import { SESSIONS } from './sessions.ts';
import { START_UP } from './start-up.ts';
import { WORKLOADS } from './workloads.ts';

export const BENCHMARKS: readonly Benchmark[] = [
  START_UP,
  ADULT,
  ...[...WORKLOADS, ...ALGORITHMS, ...NETWORKS].map(againstSystemds),
  ...SESSIONS,
  ...DECODERS,
  AGAINST_BLAS,
];
