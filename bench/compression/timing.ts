import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Engine } from '../../dist/engines/engine.js';
import { readData } from '../../dist/formats/data-files.js';
import { median } from '../benchmark.ts';

const WARM_UP_SECONDS = 1;
const ROUNDS = 5;

export const PRODUCTS = ['X %*% v', 'u %*% X', 't(X) %*% X'];

export interface Timing {
  /** The median round. */
  readonly milliseconds: number;
  readonly cells: Float64Array;
}

/** `while (FALSE) {}` ends a block, so neither engine can move work past a reading of the clock. */
function timedLoop(statement: string): string {
  return `
begin = time()
done = 0
while (done < ${ROUNDS}) {
  start = time()
  while (FALSE) {}
  ${statement}
  while (FALSE) {}
  elapsed = time() - start
  if (start - begin > ${WARM_UP_SECONDS}e9) {
    print(elapsed)
    done = done + 1
  }
}`;
}

/**
 * Times the products on a matrix. With `compressed`, it first times compressing it, and then uses the result. SystemDS
 * leaves X %*% v as overlapping groups, still to be added up, so both engines are asked for the plain cells.
 */
export async function timeProducts(
  engine: Engine,
  matrix: string,
  compressed: boolean,
  folder: string,
): Promise<{ compressing?: number; products: Timing[] }> {
  const script = join(folder, 'products.dml');
  const results = PRODUCTS.map((_, i) => join(folder, `result-${i}`));
  const lines = [
    'P = read($matrix)\nX = P\nv = sin(seq(1, ncol(P)))\nu = t(sin(seq(1, nrow(P))))\nR = matrix(0, rows=1, cols=1)',
    compressed ? timedLoop('X = compress(P)') : '',
    ...PRODUCTS.map(
      (product, i) =>
        `${timedLoop(`R = ${compressed ? `decompress(${product})` : product}`)}\nwrite(R, $result${i}, format="binary")`,
    ),
  ];
  writeFileSync(script, lines.join('\n'));
  const times: number[] = [];
  const nvargs = { matrix, ...Object.fromEntries(results.map((path, i) => [`result${i}`, path])) };
  await engine.run(script, { nvargs, print: (line) => void times.push(Number(line) / 1e6) });
  const nextMedian = (): number => median(times.splice(0, ROUNDS));
  const compressing = compressed ? nextMedian() : undefined;
  const products = results.map((path) => {
    const data = readData(path);
    if (data.kind !== 'matrix') throw new Error(`${path} holds no matrix`);
    return { milliseconds: nextMedian(), cells: data.cells };
  });
  return { compressing, products };
}
