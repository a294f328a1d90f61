import fs from 'node:fs';
import { afterAll, expect, test } from 'vitest';
import { bundledEngine } from '../../src/engines/bundled.ts';
import { systemdsEngine } from '../../src/engines/systemds.ts';
import { plainCells, type Cell } from '../../src/formats/column.ts';
import { readDml, writeDml, type StoredData } from '../../src/formats/dml-io.ts';
import { densify, type AnyMatrixData } from '../../src/formats/sparse.ts';
import type { TableData } from '../../src/formats/table.ts';
import { testLenientFiles } from '../formats/lenient.ts';
import { AS_SYSTEMDS, cellsRead, readings } from '../formats/ragged.ts';
import { matrix, sparseMatrix } from '../formats/samples.ts';
import { printedBy } from '../runtime/run-dml.ts';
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

test('a large matrix comes back from a folder of parts', async () => {
  const large = matrix(4500, 2000, (i) => i + 1);
  expectNegated(await throughSystemds(large, 'binary', 'binary', '-X'), large);
  expect(fs.statSync(file('out')).isDirectory()).toBe(true);
});

test.each([
  ['binary', 'binary'],
  ['binary', 'csv'],
  ['csv', 'binary'],
  ['text', 'text'],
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
  const doubled = table.columns.map((column) => ({
    ...column,
    values: [...plainCells(column.values), ...plainCells(column.values)],
  }));
  const result = (await throughSystemds(table, from, to, 'rbind(X, X)')) as TableData;
  expect(result.columns.map((column) => ({ ...column, values: plainCells(column.values) }))).toEqual(doubled);
});

const engines = { bundled: bundledEngine(), systemds: engine };

async function printed(name: keyof typeof engines, script: string, nvargs: Record<string, string>) {
  return (await printedBy(engines[name], file('s.dml', script), { nvargs })).join('\n');
}

/** Each engine runs `writing`, and each runs `reading` on both results. All must print what SystemDS does of its own. */
async function expectExchanged(name: string, writing: string, reading: string) {
  const outputs = [];
  for (const writer of ['systemds', 'bundled'] as const) {
    const nvargs = { file: file(`${name}-${writer}`) };
    await printed(writer, writing, nvargs);
    outputs.push(await printed('systemds', reading, nvargs), await printed('bundled', reading, nvargs));
  }
  expect(outputs[0]).not.toBe('');
  expect(outputs).toEqual(outputs.map(() => outputs[0]));
}

test('a matrix passes both ways as libsvm', () =>
  expectExchanged(
    'libsvm',
    'X = matrix("1 0 2 0 -3.5 0", rows=2, cols=3)\nwrite(X, $file, format="libsvm")',
    'print(toString(read($file)))',
  ));

test.each(['-2.5e-9', '7', 'TRUE', '"two words"'])('the scalar %s passes both ways', (value) =>
  expectExchanged('scalar', `x = ${value}\nwrite(x, $file)`, `x = read($file)\nwhile(FALSE){}\nprint(x == ${value})`),
);

test.each(['binary', 'text'])('a list passes both ways as %s', (format) =>
  expectExchanged(
    `list-${format}`,
    `L = list(matrix(seq(1, 4), rows=2, cols=2), 3, TRUE, frame("a", rows=1, cols=2), list(low=2.5, name="x"))
    write(L, $file, format="${format}")`,
    'L = read($file)\nprint(toString(L[1:4]))\ninner = as.list(L[5])\nprint(as.scalar(inner["low"]))',
  ),
);

test.each(['binary', 'csv'])("transformencode's metadata passes both ways as %s", (format) => {
  const start = `F = frame(data=["b", "1.5", "x", "a", "gone", "y", "gone", "7", "x", "a", "4", "x"], rows=4, cols=3)
    F = dropInvalidLength(F, matrix(3, rows=1, cols=3))
    F = cbind(F, as.frame(seq(2, 5)))
    spec = "{ids: true, recode: [1], bin: [{id: 4, method: equi-width, numbins: 2}], dummycode: [3], " +
      "impute: [{id: 1, method: global_mode}, {id: 2, method: global_mean}]}"\n`;
  return expectExchanged(
    `meta-${format}`,
    `${start}[X, M] = transformencode(target=F, spec=spec)\nwrite(M, $file, format="${format}")`,
    `${start}M = read($file)
    print(toString(transformapply(target=F, spec=spec, meta=M)) + toString(transformcolmap(target=M, spec=spec)))`,
  );
});

test.each([
  ['matrix', 'csv', 'a,b\n1,2\n', '3,4\n'],
  ['frame', 'csv', 'a,b\nx,y\n', 'z,\n'],
  ['matrix', 'text', '1 1 5\n', '2 2 6\n'],
  ['frame', 'text', '1 1 x\n', '2 2 y\n'],
  ['matrix', 'libsvm', '1,1:2\n', '3,1:4\n'],
])('a %s in a folder of %s parts reads the same on both engines', async (type, format, ...parts) => {
  const folder = `${type}-${format}`;
  parts.forEach((part, i) => file(`${folder}/part-0000${i}`, part));
  file(`${folder}/_SUCCESS`, '');
  const header = format === 'csv' ? { header: true } : {};
  file(`${folder}.mtd`, JSON.stringify({ data_type: type, format, rows: 2, cols: 2, ...header }));
  const script = 'print(toString(read($file)))';
  expect(await printed('bundled', script, { file: file(folder) })).toBe(
    await printed('systemds', script, { file: file(folder) }),
  );
});

test.each(readings(AS_SYSTEMDS))('the ragged $text $options as a $type is $expected', async (reading) => {
  expect(await cellsRead(engine, file, reading)).toBe(reading.expected);
});

testLenientFiles(engine);

test('binary frames of hashes and of UINT8 pass both ways', async () => {
  const text = file('hashes.csv', '200,fedcba9876543211,80000000\n');
  const script =
    'F = read($in, data_type="frame", format="csv", schema="UINT8,HASH64,HASH32")\nwrite(F, $out, format="binary")';
  await engine.run(file('s.dml', script), { nvargs: { in: text, out: file('hashes') } });
  const table = readDml(file('hashes')) as TableData;
  expect(table.columns.map(({ values }) => values)).toEqual([[200], ['fedcba9876543211'], ['80000000']]);
  expect(await throughSystemds(table, 'binary', 'binary', 'X')).toEqual(table);
});
