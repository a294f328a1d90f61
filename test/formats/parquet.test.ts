import fs from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { plainCells } from '../../src/formats/column.ts';
import { readDml, writeDml } from '../../src/formats/dml-io.ts';
import type { TableData } from '../../src/formats/table.ts';
import { runDml } from '../runtime/run-dml.ts';
import { scratchFolder } from '../scratch.ts';
import { matrix } from './samples.ts';

const file = scratchFolder();
const sample = (name: string) => fileURLToPath(new URL(`tables/${name}`, import.meta.url));
const columnsOf = (path: string, params = {}) =>
  (readDml(path, { data_type: 'frame', ...params }) as TableData).columns.map(({ name, type, values }) => ({
    name,
    type,
    values: plainCells(values),
  }));
const tableOf = (...columns: TableData['columns']): TableData => ({
  kind: 'table',
  rows: plainCells(columns[0].values).length,
  columns,
});

test("a frame gets the names, types and nulls of pyarrow's file, and large ids stay whole", () => {
  const [id, town, cost] = columnsOf(sample('gzip.parquet'));
  expect([id.type, id.values[1]]).toEqual(['string', String(2n ** 62n + 1n)]);
  expect([town.name, town.values.slice(0, 3)]).toEqual(['town', ['Oslo', 'Zürich', null]]);
  expect([cost.type, cost.values.slice(4, 7)]).toEqual(['fp64', [-2, -1.75, null]]);
  expect(columnsOf(sample('gzip.parquet'), { schema: 'STRING,STRING,STRING' })[2].values[5]).toBe('-1.75');
});

test('a frame comes back as it was', () => {
  const table = tableOf(
    { name: 'a "b"', type: 'string', values: ['x,\ny', '', null] },
    { name: 'n', type: 'int64', values: [2 ** 53 - 1, null, -1] },
    { name: 'i', type: 'int32', values: [1, 2, 3] },
    { name: 'f', type: 'fp32', values: [0.5, NaN, null] },
    { name: 'd', type: 'fp64', values: [0.1, -0, Infinity] },
    { name: 'b', type: 'boolean', values: [true, null, false] },
  );
  writeDml(file('frame'), table, { format: 'parquet' });
  expect(readDml(file('frame'))).toEqual(table);
  fs.rmSync(file('frame.mtd'));
  expect(columnsOf(file('frame'))).toEqual(table.columns);
});

test.each([matrix(2, 3, [1, -0, NaN, 0.1, -Infinity, 5e-324]), matrix(0, 2, [])])('a matrix of $rows rows', (value) => {
  writeDml(file('matrix'), value, { format: 'parquet' });
  expect(readDml(file('matrix'))).toEqual(value);
});

test('a script writes a sparse matrix of several batches, and a partitioned folder is one table', async () => {
  const script = `X = table(seq(1, 70000, 100), seq(1, 700) %% 3 + 1, 70000, 3)
    write(X, ${JSON.stringify(file('parts/k=2/X'))}, format="parquet")
    write(X, ${JSON.stringify(file('parts/k=5/X'))}, format="parquet")`;
  await runDml(script);
  const sums = `X = read(${JSON.stringify(file('parts'))}, format="parquet"); print(sum(X[, 1:3]) + " " + sum(X[, 4]))`;
  expect(String(await runDml(sums))).toContain('1400.0 490000.0');
});

test('what cannot be read or written is refused with its cause', () => {
  expect(() => readDml(sample('gzip.parquet'))).toThrow(/row 1, column 2 \(town\): "Oslo" is not a number/);
  expect(() => columnsOf(sample('snappy.parquet'))).toThrow('column "tags" holds a list');
  expect(() => readDml(file('text', '1,2\n'), { format: 'parquet' })).toThrow('no Parquet file');
  const column = { name: 'a', type: 'fp64' as const, values: [1] };
  expect(() => writeDml(file('twice'), tableOf(column, column), { format: 'parquet' })).toThrow('two columns named');
});
