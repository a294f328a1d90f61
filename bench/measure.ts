import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Engine } from '../dist/engines/engine.js';
import { readData } from '../dist/formats/data-files.js';
import type { Workload } from './workloads.ts';

const WARM_UP_SECONDS = 3;
const ROUNDS = 11;

export interface Measurement {
  /** The median round. */
  readonly milliseconds: number;
  readonly cells: Float64Array;
}

/**
 * The script times itself, so neither start-up nor files count. X changes between rounds, so no result can be reused,
 * and `while (FALSE) {}` ends a block, so neither engine can move work past a reading of the clock.
 */
function scriptOf({ setup, work }: Workload): string {
  return `
waves = function(integer rows, integer cols) return (matrix[double] M) {
  M = matrix(sin(seq(1, rows * cols)), rows=rows, cols=cols)
}
${setup}
R = matrix(0, rows=1, cols=1)
while (FALSE) {}
begin = time()
done = 0
while (done < ${ROUNDS}) {
  X[1, 1] = 1 / (done + 1)
  while (FALSE) {}
  start = time()
  while (FALSE) {}
  ${work}
  while (FALSE) {}
  elapsed = time() - start
  if (start - begin > ${WARM_UP_SECONDS}e9) {
    print(elapsed)
    done = done + 1
  }
}
write(R, $result, format="binary")
`;
}

export async function measure(engine: Engine, workload: Workload, folder: string): Promise<Measurement> {
  const script = join(folder, 'workload.dml');
  const result = join(folder, 'result');
  writeFileSync(script, scriptOf(workload));
  const times: number[] = [];
  await engine.run(script, { nvargs: { result }, print: (line) => void times.push(Number(line) / 1e6) });
  const data = readData(result);
  if (data.kind !== 'matrix' || times.length !== ROUNDS || !times.every((time) => time > 0)) {
    throw new Error(`"${workload.name}" must print nothing and leave a matrix in R`);
  }
  return { milliseconds: times.sort((a, b) => a - b)[(ROUNDS - 1) / 2], cells: data.cells };
}

/** The largest difference of two results, as a share of the largest cell. NaN if they cannot be compared. */
export function disagreement({ cells: ours }: Measurement, { cells: theirs }: Measurement): number {
  if (ours.length !== theirs.length) return NaN;
  const largest = theirs.reduce((most, cell) => Math.max(most, Math.abs(cell)), 0);
  return theirs.reduce((most, cell, i) => Math.max(most, Math.abs(cell - ours[i])), 0) / largest;
}
