import fs from 'node:fs';
import { afterAll, expect, test } from 'vitest';
import { systemdsEngine } from '../../src/engines/systemds.ts';
import { readDml, writeDml, type StoredData } from '../../src/formats/dml-io.ts';
import { densify, type AnyMatrixData } from '../../src/formats/sparse.ts';
import type { Cell, TableData } from '../../src/formats/table.ts';
import { matrix, sparseMatrix } from '../formats/samples.ts';
import { scratchFolder } from '../scratch.ts';

const file = scratchFolder();
const engine = systemdsEngine();
afterAll(() => engine.close());

/** We write `value`; SystemDS reads it as X and writes `expression`; we read that. */
async function throughSystemds(value: StoredData, from: string, to: string, expression: string) {
  writeDml(file('in'), value, { format: from });
  const script = `X = read($in)\nwhile(FALSE){}\nY = ${expression}\nwrite(Y, $out, format="${to}")`;
  await engine.run(file('s.dml', script), { nvargs: { in: file('in'), out: file('out') } });
  return readDml(file('out'));
}

function expectNegated(result: StoredData, original: AnyMatrixData) {
  const [actual, { rows, cols, cells }] = [densify(result as AnyMatrixData), densify(original)];
  expect([actual.rows, actual.cols]).toEqual([rows, cols]);
  expect(cells.findIndex((cell, i) => actual.cells[i] !== -cell)).toBe(-1);
}

const entries = (count: number, rows: number, cols: number) =>
  Array.from({ length: count }, (_, k) => [(k * 7919) % rows, (k * 104_729) % cols, k + 0.5]);

const matrices = {
  dense: matrix(1200, 30, (i) => Math.sin(i)),
  sparse: sparseMatrix(1201, 1102, entries(9000, 1201, 1102)),
  ultraSparse: sparseMatrix(2500, 1001, entries(5, 2500, 1001)),
  column: sparseMatrix(2500, 1, entries(5, 2500, 1)),
  zeros: sparseMatrix(1500, 3, []),
};

test.each(Object.keys(matrices).flatMap((name) => ['binary', 'csv', 'text', 'mm'].map((format) => [name, format])))(
  'a %s matrix passes both ways as %s',
  async (name, format) => {
    const original = matrices[name as keyof typeof matrices];
    expectNegated(await throughSystemds(original, format, format, '-X'), original);
  },
);

test('a matrix passes both ways as libsvm', async () => {
  expectNegated(await throughSystemds(matrices.dense, 'libsvm', 'libsvm', '-X'), matrices.dense);
});

test('a large matrix comes back from a folder of parts', async () => {
  const large = matrix(4500, 2000, (i) => i + 1);
  expectNegated(await throughSystemds(large, 'binary', 'binary', '-X'), large);
  expect(fs.statSync(file('out')).isDirectory()).toBe(true);
});

test.each([
  ['binary', 'binary'],
  ['binary', 'csv'],
  ['csv', 'binary'],
])('a typed frame passes from %s to %s', async (from, to) => {
  const values = (cell: (row: number) => Cell) => Array.from({ length: 1300 }, (_, row) => cell(row));
  const table: TableData = {
    kind: 'table',
    rows: 1300,
    columns: [
      { name: 'C1', type: 'string', values: values((row) => (row % 5 ? `é😀${row}` : null)) },
      { name: 'C2', type: 'fp64', values: values((row) => row / 7) },
      { name: 'C3', type: 'fp32', values: values((row) => Math.fround(row / 7)) },
      { name: 'C4', type: 'int64', values: values((row) => -row * 2 ** 33 - 1) },
      { name: 'C5', type: 'int32', values: values((row) => row) },
      { name: 'C6', type: 'boolean', values: values((row) => row % 3 === 0) },
      { name: 'C7', type: 'character', values: values(() => 'x') },
    ],
  };
  const doubled = table.columns.map((column) => ({ ...column, values: [...column.values, ...column.values] }));
  expect(await throughSystemds(table, from, to, 'rbind(X, X)')).toEqual({ ...table, rows: 2600, columns: doubled });
});
