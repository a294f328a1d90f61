import { writeFileSync } from 'node:fs';
import { withEngine } from '../dist/engines/index.js';
import { readData } from '../dist/formats/data-files.js';
import { median, type Benchmark, type Measurement, type Side } from './benchmark.ts';
import { childPeak, ownPeak } from './memory.ts';

/** DML that both engines run, in the benchmark's folder. */
export interface Workload extends Pick<Benchmark, 'name' | 'target' | 'group' | 'prepare'> {
  /** Makes the operands, among them X. `waves(rows, cols)` gives a dense matrix of values in [-1, 1]. */
  readonly setup: string;
  /** The timed DML. It reads X and leaves its result in the matrix R. */
  readonly work: string;
  /** Untimed DML that changes other operands before each round. */
  readonly change?: string;
  /** Turns R into what is compared. */
  readonly summary?: string;
  readonly tolerance?: number;
  /** Work that takes seconds gets a longer warm-up and fewer rounds. */
  readonly long?: boolean;
}

/** The engines add in different orders, and their sines may differ in the last bit. */
const TOLERANCE = 1e-9;
const SHORT = { warmUpSeconds: 3, rounds: 11 };
const LONG = { warmUpSeconds: 6, rounds: 3 };
const MARK = 'nanoseconds ';

/**
 * The script times itself, so start-up does not count. X changes between rounds, so no result can be reused, and
 * `while (FALSE) {}` ends a block, so neither engine can move work past a reading of the clock.
 */
function scriptOf(
  { setup, work, change = '', summary = '' }: Workload,
  { warmUpSeconds, rounds }: typeof SHORT,
): string {
  return `
waves = function(integer rows, integer cols) return (matrix[double] M) {
  M = matrix(sin(seq(1, rows * cols)), rows=rows, cols=cols)
}
${setup}
R = matrix(0, rows=1, cols=1)
while (FALSE) {}
begin = time()
done = 0
while (done < ${rounds}) {
  X[1, 1] = 1 / (done + 1)
  ${change}
  while (FALSE) {}
  start = time()
  while (FALSE) {}
  ${work}
  while (FALSE) {}
  elapsed = time() - start
  if (start - begin > ${warmUpSeconds}e9) {
    print("${MARK}" + elapsed)
    done = done + 1
  }
}
${summary}
write(R, "result", format="binary")
`;
}

async function measure(workload: Workload, side: Side): Promise<Measurement> {
  const plan = workload.long ? LONG : SHORT;
  writeFileSync('workload.dml', scriptOf(workload, plan));
  const times: number[] = [];
  const print = (line: string): void => {
    if (line.startsWith(MARK)) times.push(Number(line.slice(MARK.length)) / 1e6);
  };
  // With Apache's algorithms on both sides, the engines are compared and not the libraries.
  const options = side === 'ours' ? ({ algorithms: 'apache' } as const) : ({ engine: 'systemds' } as const);
  const peakBytes = await withEngine(options, async (engine) => {
    await engine.run('workload.dml', { print });
    return side === 'ours' ? ownPeak() : childPeak();
  });
  const data = readData('result');
  if (data.kind !== 'matrix' || times.length !== plan.rounds || !times.every((time) => time > 0)) {
    throw new Error(`"${workload.name}" must take time and leave a matrix in R`);
  }
  return { milliseconds: median(times), cells: data.cells, peakBytes };
}

export function againstSystemds(workload: Workload): Benchmark {
  return { tolerance: TOLERANCE, ...workload, rival: 'SystemDS', measure: (side) => measure(workload, side) };
}

/** The largest difference of two results, as a share of the largest cell. NaN if they cannot be compared. */
export function disagreement({ cells: ours }: Measurement, { cells: theirs }: Measurement): number {
  if (ours.length !== theirs.length) return NaN;
  const largest = theirs.reduce((most, cell) => Math.max(most, Math.abs(cell)), 0);
  return theirs.reduce((most, cell, i) => Math.max(most, Math.abs(cell - ours[i])), 0) / largest;
}
