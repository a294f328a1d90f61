import { expect, test } from 'vitest';
import { toCells } from '../../src/runtime/matrix/matrix.ts';
import { order } from '../../src/runtime/matrix/order.ts';
import { dense, range, tabulate } from './reference.ts';

test.each([5, 40, 900])('order tells apart values that differ in their last bits, %i to a run', (run) => {
  const x = tabulate(3000, 1, (i) => (i % Math.ceil(3000 / run)) - 2.5 + Math.round(20 * Math.sin(i)) * 2 ** -40);
  for (const decreasing of [false, true]) {
    const expected = range(3000).sort((a, b) => (x.cells[a] - x.cells[b]) * (decreasing ? -1 : 1));
    const actual = toCells(order(dense(x), [0], { decreasing, indexReturn: true }));
    expect(Array.from(actual, (row) => row - 1)).toEqual(expected);
    expect(Array.from(toCells(order(dense(x), [0], { decreasing })))).toEqual(expected.map((row) => x.cells[row]));
  }
});

test.each([[[Infinity, -Infinity, 0]], [[-NaN, NaN, -0, 0, -0]]])(
  'a long column with %j is sorted stably',
  (specials) => {
    const cells = [...specials, ...range(500).map((i) => Math.tan(i + 1) ** 9)];
    const numbers = cells.filter((cell) => !Number.isNaN(cell)).sort((a, b) => a - b);
    const actual = toCells(order(dense({ rows: cells.length, cols: 1, cells }), [0]));
    expect(Array.from(actual)).toEqual([...numbers, ...cells.filter(Number.isNaN)]);
  },
);
