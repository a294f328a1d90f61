import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Benchmark } from './benchmark.ts';
import { wholeProcess } from './whole-process.ts';

const SCRIPT = 'line.dml';

export const START_UP: Benchmark = {
  name: 'one-line script, whole process',
  rival: 'SystemDS',
  target: 10,
  tolerance: 0,
  prepare: (folder) => writeFileSync(join(folder, SCRIPT), 'print("sum " + sum(seq(1, 100) ^ 2))\n'),
  measure: wholeProcess(SCRIPT, 7, (printed) => [Number(/^sum (.*)/m.exec(printed)?.[1])]),
};
