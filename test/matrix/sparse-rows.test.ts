import fc from 'fast-check';
import { expect, test } from 'vitest';
import { leftIndex, slice } from '../../src/runtime/matrix/indexing.ts';
import {
  cellAt,
  consume,
  countNonZeros,
  filled,
  fromCells,
  toCells,
  type Matrix,
} from '../../src/runtime/matrix/matrix.ts';
import { runDml } from '../runtime/run-dml.ts';

const SIZE = 5000;
const corner = fc.integer({ min: 0, max: 40 });
const write = fc.record({
  top: corner,
  left: corner,
  cells: fc.array(fc.integer({ min: 0, max: 3 }), { minLength: 6, maxLength: 6 }),
});

test('every version of a sparse matrix keeps its cells while later ones are written', () => {
  const property = fc.property(fc.array(write, { maxLength: 120, size: 'max' }), (writes) => {
    const versions: [Matrix, Float64Array][] = [[filled(SIZE, SIZE, 0), new Float64Array(50 * 50)]];
    for (const { top, left, cells } of writes) {
      const [matrix, before] = versions.at(-1)!;
      const after = before.slice();
      cells.forEach((cell, i) => (after[(top + Math.floor(i / 3)) * 50 + left + (i % 3)] = cell));
      const written = consume(fromCells(2, 3, cells), (block) =>
        leftIndex(matrix, block, top, top + 2, left, left + 3),
      );
      expect(cellAt(written, top + 1, left + 2)).toBe(cells[5]);
      versions.push([written, after]);
    }
    for (const [matrix, expected] of versions.filter((_, i) => i % 7 === 0)) {
      expect(consume(slice(matrix, 0, 50, 0, 50), toCells)).toEqual(expected);
      expect(countNonZeros(matrix)).toBe(expected.filter(Boolean).length);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 10 });
});

test('a loop fills a matrix of a million rows cell by cell, reading as it goes', async () => {
  const lines = await runDml(`
    X = matrix(0, rows=1e6, cols=1e5)
    for (i in 1:40000) {
      row = (i * 7919) %% 20000 * 50 + 1
      X[row, i %% 3 + 1] = as.scalar(X[row, i %% 3 + 1]) + i
    }
    print(sum(X)); print(sum(rowSums(X) > 0))`);
  expect(lines.map(Number)).toEqual([(40000 * 40001) / 2, 20000]);
});
