// Times the bundled runtime beside Apache SystemDS and onnxruntime. docs/performance.md has the method.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { Command } from 'commander';
import { messageOf } from '../dist/errors.js';
import { packageFile } from '../dist/package-files.js';
import { backendName } from '../dist/runtime/kernels/native/addon.js';
import { temporaryFolder } from '../dist/temporary-folder.js';
import type { Benchmark, Measurement, Side } from './benchmark.ts';
import { chartOf } from './chart.ts';
import { compareCompression } from './compression/compare.ts';
import { writeFigures } from './figures.ts';
import { disagreement } from './measure.ts';
import { provisionBlas, provisionSystemds } from './packages.ts';
import { groupRows, HEAD, line, rowOf, type Outcome } from './report.ts';
import { BENCHMARKS } from './rows.ts';

const COMPRESSION = 'compression';
const MACHINE = `${cpus()[0].model}, ${availableParallelism()} threads, Node ${process.version}, kernels: ${backendName()}.`;

async function measureApart({ name, rival }: Benchmark, side: Side, folder: string): Promise<Measurement> {
  // Our side never runs on OpenBLAS.
  const blas = rival === 'OpenBLAS' && side === 'rival';
  const env = { ...process.env, ONNX2SYSDS_BLAS: blas ? process.env.ONNX2SYSDS_BLAS || provisionBlas() : 'off' };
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

/** Reports a failure, and lets the run go on. */
async function attempt<T>(name: string, work: (folder: string) => Promise<T>): Promise<T | undefined> {
  const folder = temporaryFolder();
  try {
    return await work(folder.path);
  } catch (error) {
    console.error(`${name}: ${messageOf(error)}`);
    process.exitCode = 1;
    return undefined;
  } finally {
    folder.remove();
  }
}

async function compare(benchmark: Benchmark, folder: string): Promise<Outcome> {
  if (benchmark.rival === 'SystemDS') provisionSystemds();
  await benchmark.prepare?.(folder);
  const rival = await measureApart(benchmark, 'rival', folder);
  const ours = await measureApart(benchmark, 'ours', folder);
  const difference = disagreement(ours, rival);
  if (!(difference <= benchmark.tolerance)) throw new Error(`the results differ by ${difference}`);
  return { benchmark, ours, rival, difference };
}

async function runRows(benchmarks: readonly Benchmark[], write: boolean): Promise<void> {
  console.log(`\n${HEAD}`);
  const outcomes: Outcome[] = [];
  const rows: string[] = [];
  for (const benchmark of benchmarks) {
    const outcome = await attempt(benchmark.name, (folder) => compare(benchmark, folder));
    if (outcome) outcomes.push(outcome);
    rows.push(outcome ? rowOf(outcome) : line(benchmark.name, benchmark.rival, '', '', '', '**failed**', '', '', ''));
    console.log(rows.at(-1));
  }
  for (const row of groupRows(outcomes)) console.log(row);
  if (!write || outcomes.length === 0) return;
  const table = [HEAD, ...rows, ...groupRows(outcomes)].join('\n');
  writeFigures('docs/performance.md', `${MACHINE}\n\n![The table's speed-ups as bars](performance.svg)\n\n${table}`);
  writeFileSync(packageFile('docs/performance.svg'), chartOf(outcomes));
}

const program = new Command('npm run bench --')
  .argument('[words...]', 'run only the rows whose names contain one of these')
  .option('--write', 'put the figures into docs/performance.md and docs/compression.md')
  .addHelpText('after', `\nRows:\n${BENCHMARKS.map(({ name }) => `  ${name}\n`).join('')}  ${COMPRESSION}`)
  .showHelpAfterError()
  .parse();
const write = program.opts().write === true;
const isChosen = (name: string): boolean =>
  program.args.length === 0 || program.args.some((word) => name.toLowerCase().includes(word.toLowerCase()));
const chosen = BENCHMARKS.filter(({ name }) => isChosen(name));
if (chosen.length === 0 && !isChosen(COMPRESSION)) program.error('No row matches.', { exitCode: 2 });
if (write && chosen.length > 0 && chosen.length < BENCHMARKS.length) {
  program.error(`--write takes all rows, or "${COMPRESSION}" alone.`, { exitCode: 2 });
}

console.log(MACHINE);
if (chosen.length > 0) await runRows(chosen, write);
const figures = isChosen(COMPRESSION) ? await attempt(COMPRESSION, compareCompression) : undefined;
if (figures !== undefined) console.log(`\n${figures}`);
if (figures !== undefined && write) writeFigures('docs/compression.md', `${MACHINE}\n\n${figures}`);
