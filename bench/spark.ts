// Scores a table four times the size of the driver's heap on Spark, and checks every row and that the time is linear.
// --write puts the figures into docs/spark.md.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { join } from 'node:path';
import { writeAtomically } from '../dist/formats/files.js';
import { encodeLines, forEachLine } from '../dist/formats/lines.js';
import { packageFile } from '../dist/package-files.js';
import { textAt } from '../dist/formats/tables/entries.js';
import { classesOf, resultTable } from '../dist/scoring/result-table.js';
import { temporaryFolder } from '../dist/temporary-folder.js';
import { Oracle, readModelFile } from '../dist/verify/onnxruntime.js';
import { writeFigures } from './figures.ts';
import { provisionEstimators, provisionSpark } from './packages.ts';
import { figure, line } from './report.ts';

const HEAP_MB = 512;
const COLUMNS = 64;
/** The first shows what starting Spark costs. */
const SIZES = [1000, 420_000, 4_200_000];
const MOST_TIMES = 11;
const PART_ROWS = 100_000;
/** The table repeats after a prime number of rows, so that a block or a part out of place shows. */
const PERIOD = 10_007;
const TOLERANCE = 1e-4;

const model = join(provisionEstimators(), 'mlp.onnx');
/** Sixteenths, which float32 holds and few digits spell. */
const cells = Float32Array.from(
  { length: PERIOD * COLUMNS },
  (_, i) => Math.ceil(Math.abs(Math.sin(i * i)) * 255) / 16,
);
const lines = Array.from({ length: PERIOD }, (_, row) => cells.subarray(row * COLUMNS, (row + 1) * COLUMNS).join());

/** For each row, the label and then the probabilities. */
async function expectedScores(): Promise<number[][]> {
  const file = readModelFile(model);
  const X = { kind: 'tensor', type: 'float32', dims: [PERIOD, COLUMNS], data: cells } as const;
  const outputs = await new Oracle(file).outputs(new Map([['X', X]]));
  const { rows, columns } = resultTable({ kept: [], outputs }, classesOf(file.model.graph));
  return Array.from({ length: rows }, (_, row) => columns.map((column) => Number(textAt(column, row))));
}

const partsOf = (folder: string): string[] =>
  fs
    .readdirSync(folder)
    .filter((name) => name.startsWith('part-'))
    .sort()
    .map((name) => join(folder, name));

function writeTable(folder: string, rows: number): void {
  for (let first = 0; first < rows; first += PART_ROWS) {
    const part = Array.from({ length: Math.min(PART_ROWS, rows - first) }, (_, i) => lines[(first + i) % PERIOD]);
    writeAtomically(join(folder, `part-${String(first / PART_ROWS).padStart(5, '0')}`), encodeLines(part));
  }
}

function checkScores(folder: string, rows: number, expected: readonly number[][]): void {
  let row = 0;
  for (const part of partsOf(folder)) {
    forEachLine(part, (text) => {
      const [actual, wanted] = [text.split(','), expected[row++ % PERIOD]];
      if (actual.length !== wanted.length || !wanted.every((cell, i) => Math.abs(Number(actual[i]) - cell) < TOLERANCE))
        throw new Error(`row ${row} is ${text}, and onnxruntime gives ${wanted.join()}`);
    });
  }
  if (row !== rows) throw new Error(`${rows} rows went in, and ${row} came out`);
}

function measure(rows: number, expected: readonly number[][]): { seconds: number; text: string } {
  const folder = temporaryFolder();
  try {
    const [input, output] = [join(folder.path, 'rows'), join(folder.path, 'scores')];
    writeTable(input, rows);
    const spark = ['--engine', 'spark', '--master', 'local[2]', '--conf', `spark.driver.memory=${HEAP_MB}m`];
    const args = [packageFile('bin/onnx2sysds.js'), 'run', model, ...spark, '--input', input, '--output', output];
    const start = performance.now();
    execFileSync(process.execPath, args, { stdio: 'inherit' });
    const seconds = (performance.now() - start) / 1000;
    checkScores(output, rows, expected);
    const written = partsOf(input).reduce((sum, part) => sum + fs.statSync(part).size, 0) / 2 ** 20;
    const held = (rows * COLUMNS * 8) / 2 ** 20;
    const text = line(rows.toLocaleString('en'), ...[written, held, held / HEAP_MB, seconds].map(figure));
    console.error(text);
    return { seconds, text };
  } finally {
    folder.remove();
  }
}

provisionSpark();
const expected = await expectedScores();
const runs = SIZES.map((rows) => measure(rows, expected));
const [startUp, short, long] = runs.map(({ seconds }) => seconds);
const report = [
  line('Rows', 'As CSV, MiB', 'As doubles, MiB', 'Times the heap', 'Seconds'),
  line(...Array<string>(5).fill('---:')),
  ...runs.map(({ text }) => text),
  '',
  `Ten times the rows take ${figure(long / short)} times as long, against a target of at most ${MOST_TIMES}. ` +
    `Less the time of the first run, it is ${figure((long - startUp) / (short - startUp))} times.`,
  `${cpus()[0].model}, ${availableParallelism()} threads.`,
].join('\n');
console.log(report);
if (process.argv.includes('--write')) {
  const page = 'docs/spark.md';
  writeFigures(page, report);
  execFileSync(process.execPath, [packageFile('node_modules/oxfmt/bin/oxfmt'), packageFile(page)]);
}
if (!(long / short <= MOST_TIMES)) process.exitCode = 1;
