// Scores a million rows in a fresh process, beside pyarrow with onnxruntime in Python, and in a session beside
// onnxruntime-node. `npm run bench:tables -- forest` runs only the rows whose names match.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { asText } from '../dist/formats/tables/entries.js';
import { valuesAt } from '../dist/formats/tables/columns.js';
import { ANY_NUMBER } from '../dist/formats/tables/part.js';
import { openTable, readColumns } from '../dist/formats/tables/reader.js';
import { packageFile } from '../dist/package-files.js';
import { provisionEstimators, provisionTables } from './packages.ts';

type Library = typeof import('onnxruntime-node');

const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 5);
/** onnxruntime computes in float32. */
const TOLERANCE = 1e-4;

const tables = provisionTables();
const folder = mkdtempSync(join(tmpdir(), 'onnx2sysds-bench-'));
const table = (name: string): string => join(tables.folder, name);
// Without ZipMap, which would cost Python a dictionary for each row.
const [LOGISTIC, FOREST] = ['logistic', 'forest'].map((name) =>
  join(provisionEstimators(), `adult_${name}_tensors.onnx`),
);

/** Ours and its rival, which each give the cost of one run. */
interface Row {
  readonly name: string;
  /** The least that the rival's cost, divided by ours, should be. */
  readonly target: number;
  readonly unit: 's' | 'MB';
  readonly sides: () => Promise<readonly (() => Promise<number> | number)[]>;
  /** Gives the two sides' results once they have run. */
  readonly results?: () => readonly ArrayLike<number>[];
}

async function seconds(work: () => unknown): Promise<number> {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

function score(model: string, inputs: readonly string[], output: string, nodeFlags: readonly string[] = []): string {
  const args = ['run', model, '--input', ...inputs, '--keep', 'id', '--output', output];
  return execFileSync(process.execPath, [...nodeFlags, packageFile('bin/onnx2sysds.js'), ...args], {
    encoding: 'utf8',
  });
}

function lastColumn(file: string): Float64Array {
  const written = openTable([file]);
  return readColumns(written, { columns: [{ col: written.width - 1, numbers: ANY_NUMBER }] })[0].values as Float64Array;
}

function besidePython(name: string, target: number, model: string, input: string): Row {
  const [ours, theirs] = ['ours', 'theirs'].map((side) => join(folder, `${side}.${input.split('.')[1]}`));
  const peer = [packageFile('bench/tables/peer.py'), model, table(input), theirs];
  return {
    name,
    target,
    unit: 's',
    sides: async () => [
      () => seconds(() => score(model, [table(input)], ours)),
      () => seconds(() => execFileSync(tables.python, peer)),
    ],
    results: () => [ours, theirs].map(lastColumn),
  };
}

function inSession(name: string, target: number, model: string): Row {
  const results: Float32Array[] = [];
  async function sideOf(module: string, side: number): Promise<() => Promise<number>> {
    process.env.ORT_DISABLE_TELEMETRY = '1';
    const library = (await import(module)) as Library;
    const session = await library.InferenceSession.create(model);
    const adult = openTable([table('adult.parquet')]);
    const feeds = adult.fields.slice(1).map(({ name: input, type }, k) => {
      const numbers = type.kind === 'text' ? undefined : ANY_NUMBER;
      const [column] = readColumns(adult, { columns: [{ col: k + 1, numbers }] });
      const data = numbers ? new Float32Array(column.values as Float64Array) : valuesAt(asText(column), column.codes!);
      return [input, Reflect.construct(library.Tensor, [numbers ? 'float32' : 'string', data, [data.length, 1]])];
    });
    return () =>
      seconds(
        async () =>
          (results[side] = (await session.run(Object.fromEntries(feeds), ['probabilities'])).probabilities
            .data as Float32Array),
      );
  }
  const sides = (): Promise<(() => Promise<number>)[]> =>
    Promise.all(['../dist/api/index.js', 'onnxruntime-node'].map(sideOf));
  return { name, target, unit: 's', sides, results: () => results };
}

/** The rival is the table once, and ours is the table ten times over. */
function flatMemory(name: string, input: string): Row {
  const probe = `import { ownPeak } from '${pathToFileURL(join(import.meta.dirname, 'memory.js')).href}';
    import { isMainThread } from 'node:worker_threads';
    if (isMainThread) process.on('exit', () => console.log(ownPeak() / 1e6));`;
  const flags = ['--import', `data:text/javascript,${encodeURIComponent(probe)}`];
  const peak = (copies: number) => (): number =>
    Number(score(LOGISTIC, Array(copies).fill(table(input)), join(folder, input), flags));
  return { name, target: 1 / 1.2, unit: 'MB', sides: async () => [peak(10), peak(1)] };
}

const forestOn = (input: string) => (): Promise<number> =>
  seconds(() => score(FOREST, [table(input)], join(folder, 'ours.parquet')));

const ROWS: readonly Row[] = [
  besidePython('Adult logistic, Parquet to Parquet', 4, LOGISTIC, 'adult.parquet'),
  besidePython('Adult logistic, CSV to CSV', 2, LOGISTIC, 'adult.csv'),
  besidePython('Adult forest, Parquet', 2, FOREST, 'adult.parquet'),
  besidePython('LightGBM, Parquet', 2, table('lightgbm.onnx'), 'floats.parquet'),
  besidePython('TF-IDF, Parquet', 2, table('tfidf.onnx'), 'messages.parquet'),
  inSession('Adult logistic in a session', 3, LOGISTIC),
  inSession('Adult forest in a session', 2, FOREST),
  {
    name: 'Adult forest on 100 distinct rows, beside distinct ones',
    target: 5,
    unit: 's',
    sides: async () => [forestOn('repeated.parquet'), forestOn('adult.parquet')],
  },
  flatMemory('Memory for ten times the rows, Parquet', 'adult.parquet'),
  flatMemory('Memory for ten times the rows, CSV', 'adult.csv'),
];

function checkAgreement(name: string, [ours, theirs]: readonly ArrayLike<number>[]): void {
  if (ours.length !== theirs.length) throw new Error(`${name}: ${ours.length} results beside ${theirs.length}`);
  for (let i = 0; i < ours.length; i++)
    if (!(Math.abs(ours[i] - theirs[i]) <= TOLERANCE))
      throw new Error(`${name}: result ${i} is ${ours[i]}, not ${theirs[i]}`);
}

try {
  console.log('| Work | Ours | Rival | Ratio | Target |\n| --- | --: | --: | --: | --: |');
  const pattern = new RegExp(process.argv[2] ?? '', 'i');
  for (const { name, target, unit, sides, results } of ROWS.filter((row) => pattern.test(row.name))) {
    const runs = await sides();
    const best = [Infinity, Infinity];
    for (let round = 0; round < (unit === 's' ? ROUNDS : 1); round++)
      for (const side of [0, 1]) best[side] = Math.min(best[side], await runs[side]());
    if (results) checkAgreement(name, results());
    const ratio = best[1] / best[0];
    const costs = best.map((cost) => `${cost.toFixed(unit === 's' ? 2 : 0)} ${unit}`);
    console.log(`| ${[name, ...costs, ratio.toFixed(2), target.toFixed(2)].join(' | ')} |`);
    if (!(ratio >= target)) process.exitCode = 1;
  }
} finally {
  rmSync(folder, { recursive: true, force: true });
}
