export type Side = 'ours' | 'rival';

export interface Measurement {
  /** The median round. */
  readonly milliseconds: number;
  /** The result, which the two sides must agree on. */
  readonly cells: Float64Array;
  /** The most memory that the working process held, where the system tells. */
  readonly peakBytes?: number;
}

/** One row of the table. */
export interface Benchmark {
  readonly name: string;
  readonly rival: 'SystemDS' | 'onnxruntime' | 'OpenBLAS';
  /** The wanted ratio of the rival's time to ours. */
  readonly target: number;
  /** Rows of one group meet their target together, by the geometric mean. */
  readonly group?: string;
  /** The largest difference allowed between the results, as a share of the largest cell. */
  readonly tolerance: number;
  /** Fetches and writes what both sides read. */
  readonly prepare?: (folder: string) => Promise<void> | void;
  /** Runs in a process of its own, in the folder. */
  readonly measure: (side: Side) => Promise<Measurement>;
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
}

export function geometricMean(values: readonly number[]): number {
  return Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
}

const WARM_UP_MILLISECONDS = 3000;
const ROUNDS = 21;

/** The median time of some work, once it is warm. */
export async function timeRounds(work: () => unknown): Promise<number> {
  for (const begin = performance.now(); performance.now() - begin < WARM_UP_MILLISECONDS;) await work();
  const times: number[] = [];
  while (times.length < ROUNDS) {
    const start = performance.now();
    await work();
    times.push(performance.now() - start);
  }
  return median(times);
}
