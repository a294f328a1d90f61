// Compression beside Apache SystemDS: sizes, times to compress, three products, a regression's memory and cross-validation.
import { execFileSync } from 'node:child_process';
import { mkdtempSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { compressFile } from '../../dist/cli/compress-file.js';
import { bundledEngine } from '../../dist/engines/bundled.js';
import { findSystemds, javaCommand } from '../../dist/engines/systemds-install.js';
import { systemdsEngine } from '../../dist/engines/systemds.js';
import { packageFile } from '../../dist/package-files.js';
import { geometricMean } from '../benchmark.ts';
import { disagreement } from '../measure.ts';
import { provisionSystemds } from '../packages.ts';
import { line } from '../report.ts';
import { writeMatrices, type MatrixFile } from './matrices.ts';
import { PRODUCTS, timeProducts } from './timing.ts';

/** The engines add in different orders. */
const TOLERANCE = 1e-9;

function tableOf(head: readonly string[], rows: readonly (readonly string[])[]): string {
  return [head, head.map(() => '---'), ...rows].map((cells) => line(...cells)).join('\n');
}

function check(holds: boolean, otherwise: string): void {
  if (!holds) throw new Error(otherwise);
}

function systemdsBytes(path: string, rows: number, cols: number): number {
  const program = ['org.codehaus.janino.SimpleCompiler', packageFile('bench/compression/CompressedSize.java')];
  const java = ['--add-modules=jdk.incubator.vector', '-cp', findSystemds().join(delimiter), ...program];
  const printed = execFileSync(javaCommand(), [...java, 'CompressedSize', path, `${rows}`, `${cols}`], {
    encoding: 'utf8',
    stdio: 'pipe',
  });
  return Number(/^bytes (\d+)/m.exec(printed)?.[1]);
}

async function compare(matrices: readonly MatrixFile[], oneHot: MatrixFile, folder: string): Promise<string[]> {
  const [sizes, products]: string[][][] = [[], []];
  const [overBest, overCompressed]: number[][] = [[], []];
  const megabytes = (bytes: number): string => (bytes / 1e6).toFixed(2);
  const scratch = (): string => mkdtempSync(join(folder, 'run-'));
  const systemds = systemdsEngine();
  try {
    for (const matrix of matrices) {
      const { name, path } = matrix;
      const { rows, cols, denseBytes, compressedBytes } = compressFile(path);
      const plain = await timeProducts(systemds, path, false, scratch());
      const theirs = await timeProducts(systemds, path, true, scratch());
      const ours = await timeProducts(bundledEngine(), path, true, scratch());
      const bytes = [denseBytes, compressedBytes, systemdsBytes(path, rows, cols)].map(megabytes);
      sizes.push([`${name}, ${rows} x ${cols}`, ...bytes, ...[ours, theirs].map((run) => run.compressing!.toFixed(0))]);
      console.error(sizes.at(-1)!.join('  '));
      PRODUCTS.forEach((product, i) => {
        const times = [ours, plain, theirs].map((run) => run.products[i].milliseconds);
        const speedUp = Math.min(times[1], times[2]) / times[0];
        overBest.push(speedUp);
        if (matrix === oneHot) overCompressed.push(times[2] / times[0]);
        products.push([name, product, ...times.map((time) => time.toFixed(2)), speedUp.toFixed(1)]);
        console.error(products.at(-1)!.join('  '));
        const agrees = disagreement(ours.products[i], plain.products[i]) <= TOLERANCE;
        check(agrees, `The engines disagree on ${product} for ${name}.`);
      });
    }
  } finally {
    await systemds.close();
  }
  return [
    tableOf(['Matrix', 'Dense, MB', 'Ours, MB', 'SystemDS, MB', 'Compressing, ms', 'SystemDS, ms'], sizes),
    tableOf(['Matrix', 'Product', 'Ours, ms', 'SystemDS plain', 'SystemDS compressed', 'Speed-up'], products),
    `Geometric mean of the speed-ups over SystemDS's faster path: ${geometricMean(overBest).toFixed(1)}.`,
    `The same over its compressed path, on one-hot flights: ${geometricMean(overCompressed).toFixed(1)}.`,
  ];
}

function regress(flights: MatrixFile): string {
  const program = fileURLToPath(new URL('regression.js', import.meta.url));
  const runs = [1, 10].map((copies) => {
    const printed = execFileSync(process.execPath, [program, flights.path, `${copies}`], { encoding: 'utf8' });
    return { copies, ...(JSON.parse(printed) as { seconds: number; megabytes: number; error: number }) };
  });
  // Copies do not change the solution, though rounding moves the iterates a little.
  check(Math.abs(runs[1].error / runs[0].error - 1) < 1e-4, 'The two regressions disagree.');
  return tableOf(
    ['Copies of one-hot flights', 'Regression, s', 'Peak memory, MB', 'Root mean square error'],
    runs.map((run) => [`${run.copies}`, run.seconds.toFixed(2), run.megabytes.toFixed(0), run.error.toFixed(3)]),
  );
}

async function crossValidate(flights: MatrixFile): Promise<string> {
  const runs = [];
  for (const compress of ['never', 'auto'] as const) {
    const printed: number[] = [];
    await bundledEngine({ compress }).run(packageFile('bench/compression/cross-validation.dml'), {
      nvargs: { flights: flights.path },
      print: (text) => void printed.push(Number(text)),
    });
    runs.push({ compress, seconds: printed[0], accuracy: printed[1] });
  }
  check(Math.abs(runs[1].accuracy - runs[0].accuracy) < 0.01, 'The two cross-validations disagree.');
  return tableOf(
    ['`--compress`', 'Cross-validation, s', 'Accuracy, %'],
    runs.map(({ compress, seconds, accuracy }) => [`\`${compress}\``, seconds.toFixed(2), accuracy.toFixed(2)]),
  );
}

/** The figures, as Markdown. Progress goes to standard error. */
export async function compareCompression(folder: string): Promise<string> {
  provisionSystemds();
  const matrices = writeMatrices(folder);
  const products = await compare(Object.values(matrices), matrices.oneHot, folder);
  return [...products, regress(matrices.recoded), await crossValidate(matrices.recoded)].join('\n\n');
}
