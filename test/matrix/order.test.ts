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
  }
});
