import { test } from 'vitest';
import { mapVector } from '../../src/runtime/kernels/vector-math.ts';
import { dense, expectCells, range } from './reference.ts';

const edges = [0, Infinity, NaN, 5e-324, 1e-300, 1e-17, 1e300, 709.78, 709.79, 745.13, 745.14, 800];
const magnitudes = [...edges, ...range(30_000).map((i) => 700 * Math.exp(-i / 1000))];
const cells = [1, ...magnitudes, ...magnitudes.map((x) => -x)];

test.each([
  ['exp', Math.exp],
  ['tanh', Math.tanh],
  ['sigmoid', (x) => 1 / (1 + Math.exp(-x))],
])('%s agrees with Math to 4 units in the last place', (name, define) => {
  const x = { rows: cells.length, cols: 1, cells };
  expectCells(mapVector(name, dense(x)), { ...x, cells: cells.map(define) }, 4 * Number.EPSILON);
});
