// Times the bundled runtime beside Apache SystemDS and onnxruntime. docs/performance.md has the method.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { Command } from 'commander';
import { packageFile } from '../dist/package-files.js';
import { systemBlas } from '../dist/runtime/kernels/blas-library.js';
import type { Benchmark, Measurement, Side } from './benchmark.ts';
import { chartOf } from './chart.ts';
import { disagreement } from './measure.ts';
import { provisionSystemds } from './packages.ts';
import { groupRows, HEAD, rowOf, type Outcome } from './report.ts';
import { BENCHMARKS } from './rows.ts';

const MACHINE = `${cpus()[0].model}, ${availableParallelism()} threads, Node ${process.version}.`;

async function measureApart({ name, blas }: Benchmark, side: Side, folder: string): Promise<Measurement> {
  const env = blas ? process.env : { ...process.env, ONNX2SYSDS_BLAS: 'off' };
  const child = fork(new URL('side.js', import.meta.url), [name, side], {
    cwd: folder,
    env,
    serialization: 'advanced',
  });
  let measurement: Measurement | undefined;
  child.on('message', (message) => (measurement = message as Measurement));
  await once(child, 'close');
  if (!measurement) throw new Error(`${side === 'ours' ? 'our' : "the rival's"} side failed`);
  return measurement;
}

async function compare(benchmark: Benchmark): Promise<Outcome> {
  const folder = mkdtempSync(join(tmpdir(), 'onnx2sysds-bench-'));
  try {
    if (benchmark.rival === 'SystemDS') provisionSystemds();
    await benchmark.prepare?.(folder);
    const rival = await measureApart(benchmark, 'rival', folder);
    const ours = await measureApart(benchmark, 'ours', folder);
    const difference = disagreement(ours, rival);
    if (!(difference <= benchmark.tolerance)) throw new Error(`the results differ by ${difference}`);
    return { benchmark, ours, rival, difference };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function writeDocs(outcomes: readonly Outcome[]): void {
  const page = packageFile('docs/performance.md');
  const table = [HEAD, ...outcomes.map(rowOf), ...groupRows(outcomes)].join('\n');
  const figures = `${MACHINE}\n\n![The table's speed-ups as bars](performance.svg)\n\n${table}`;
  const marked = /(?<=<!-- figures -->\n)[^]*(?=<!-- end of figures -->)/;
  writeFileSync(
    page,
    readFileSync(page, 'utf8').replace(marked, () => `\n${figures}\n\n`),
  );
  writeFileSync(packageFile('docs/performance.svg'), chartOf(outcomes));
}

const program = new Command('npm run bench --')
  .argument('[words...]', 'run only the rows whose names contain one of these')
  .option('--write', 'put the figures of all rows into docs/performance.md')
  .addHelpText('after', `\nRows:\n${BENCHMARKS.map(({ name }) => `  ${name}`).join('\n')}`)
  .showHelpAfterError()
  .parse();
const words = program.args.map((word) => word.toLowerCase());
const chosen = BENCHMARKS.filter(({ blas }) => !blas || systemBlas()).filter(
  ({ name }) => words.length === 0 || words.some((word) => name.toLowerCase().includes(word)),
);
if (chosen.length === 0) program.error('No row matches.', { exitCode: 2 });
if (program.opts().write && words.length > 0) program.error('--write needs all rows.', { exitCode: 2 });

console.log(`${MACHINE}\n\n${HEAD}`);
const outcomes: Outcome[] = [];
for (const benchmark of chosen) {
  try {
    outcomes.push(await compare(benchmark));
    console.log(rowOf(outcomes[outcomes.length - 1]));
  } catch (error) {
    console.error(`${benchmark.name}: ${error instanceof Error ? error.message : String(error)}`);
    process.exitCode = 1;
  }
}
for (const row of groupRows(outcomes)) console.log(row);
if (program.opts().write) {
  if (outcomes.length === chosen.length) writeDocs(outcomes);
  else console.error('docs/performance.md is left as it was, since a row failed.');
}
