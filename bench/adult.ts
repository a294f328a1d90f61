import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageFile } from '../dist/package-files.js';
import type { Benchmark } from './benchmark.ts';
import { wholeProcess } from './whole-process.ts';

const EXAMPLE = 'examples/adult';
const COLUMNS = 108;
const LEAST_ACCURACY = 85;

function confusionMatrixIn(printed: string): number[] {
  const columns = Number(/^encoded columns: (.*)/m.exec(printed)?.[1]);
  const accuracy = Number(/^accuracy: (.*)/m.exec(printed)?.[1]);
  const counts = /^(\d+) (\d+)\r?\n(\d+) (\d+)\r?$/m.exec(printed);
  if (columns === COLUMNS && accuracy >= LEAST_ACCURACY && counts) return counts.slice(1).map(Number);
  throw new Error(`expected ${COLUMNS} columns, ${LEAST_ACCURACY}% and a confusion matrix, but got:\n${printed}`);
}

export const ADULT: Benchmark = {
  name: 'Adult from CSV to confusion matrix, whole process',
  rival: 'SystemDS',
  target: 4,
  // Each engine runs its own multiLogReg, and where they stop decides a few of the 16,281 predictions.
  tolerance: 1e-3,
  prepare(folder) {
    cpSync(packageFile(EXAMPLE), join(folder, EXAMPLE), { recursive: true });
    // SystemDS skips the imputation of a dummycoded column. Without it, both engines fit the same matrix.
    const spec = join(folder, EXAMPLE, 'spec.json');
    writeFileSync(spec, JSON.stringify({ ...JSON.parse(readFileSync(spec, 'utf8')), impute: undefined }));
    execFileSync(process.execPath, [packageFile(`${EXAMPLE}/prepare.js`)], { cwd: folder });
  },
  measure: wholeProcess(`${EXAMPLE}/level2.dml`, 3, confusionMatrixIn),
};
