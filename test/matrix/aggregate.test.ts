import { expect, test } from 'vitest';
import { aggregateAll, aggregateColumns, aggregateRows, rowIndexOf } from '../../src/runtime/matrix/aggregate.ts';
import { cumulative } from '../../src/runtime/matrix/cumulative.ts';
import { cellAt, filled, fromCells } from '../../src/runtime/matrix/matrix.ts';
import { expectOperation, flipped, holds, plains, random, rowOf, tabulate } from './reference.ts';

const sum = (cells) => cells.reduce((total, cell) => total + cell, 0);
const mean = (cells) => sum(cells) / cells.length;
const definitions = {
  sum,
  mean,
  sumSq: (cells) => sum(cells.map((cell) => cell * cell)),
  min: (cells) => cells.reduce((a, b) => Math.min(a, b), Infinity),
  max: (cells) => cells.reduce((a, b) => Math.max(a, b), -Infinity),
  prod: (cells) => cells.reduce((total, cell) => total * cell, cells.includes(0) ? 0 : 1),
  var(cells) {
    const centre = mean(cells);
    if (cells.length <= 1) return cells.length === 1 ? 0 : NaN;
    return sum(cells.map((cell) => (cell - centre) ** 2)) / (cells.length - 1);
  },
};

test.each(Object.keys(definitions))('%s follows its definition over all cells, rows and columns', (op) => {
  const define = definitions[op];
  const tolerance = op === 'var' ? 1e-12 : 0;
  const check = (x) => {
    const whole = tabulate(1, 1, () => define(x.cells));
    expectOperation([x], (matrix) => fromCells(1, 1, [aggregateAll(matrix, op)]), whole, tolerance);
    const byRow = tabulate(x.rows, 1, (row) => define(rowOf(x, row)));
    expectOperation([x], (matrix) => aggregateRows(matrix, op), byRow, tolerance);
    expectOperation([flipped(x)], (matrix) => aggregateColumns(matrix, op), flipped(byRow), tolerance);
  };
  holds(plains, check);
  [random(301, 333), random(3, 2101, { wild: true }), random(1101, 5, { wild: true })].forEach(check);
});

test('sums do not gather rounding errors', () => {
  const tenths = filled(1_000_000, 1, 0.1);
  expect(aggregateAll(tenths, 'sum')).toBe(100_000);
  expect(cellAt(aggregateColumns(filled(100_000, 3, 0.1), 'sum'), 0, 2)).toBe(10_000);
  expect(cellAt(cumulative(tenths, 'sum'), 999_999, 0)).toBe(100_000);
});

test.each(['max', 'min'])('the index of a row %s is that of the last tie, never of a NaN', (extreme) => {
  holds(plains, (x) => {
    const expected = tabulate(x.rows, 1, (row) => {
      const best = definitions[extreme](rowOf(x, row).filter((cell) => !Number.isNaN(cell)));
      return Math.max(rowOf(x, row).lastIndexOf(best), 0) + 1;
    });
    expectOperation([x], (matrix) => rowIndexOf(matrix, extreme), expected);
  });
});

test.each(['sum', 'prod', 'min', 'max'])('a cumulative %s runs down the columns', (op) => {
  holds(
    plains,
    (x) => {
      const columns = flipped(x);
      const expected = tabulate(x.rows, x.cols, (row, col) => definitions[op](rowOf(columns, col).slice(0, row + 1)));
      expectOperation([x], (matrix) => cumulative(matrix, op), expected);
    },
    50,
  );
});
