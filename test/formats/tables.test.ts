import fs from 'node:fs';
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { InputError } from '../../src/errors.ts';
import { shortestFloat32 } from '../../src/formats/cell-text.ts';
import { openTextTable, tableRows } from '../../src/formats/table-file.ts';
import { NULL, rowsOf, type TableColumn } from '../../src/formats/tables/columns.ts';
import { describeType, textAt } from '../../src/formats/tables/entries.ts';
import { ANY_NUMBER } from '../../src/formats/tables/part.ts';
import { openTable, readColumns } from '../../src/formats/tables/reader.ts';
import { createTable, encodeTable } from '../../src/formats/tables/writer.ts';
import { inEmptyFolders, write } from '../cli/command-line.ts';

inEmptyFolders();

/** tables/make.py wrote these with other programs. */
const stored = (name: string) => path.join(import.meta.dirname, 'tables', name);

const cellsOf = (column: TableColumn) =>
  Array.from({ length: rowsOf(column) }, (_, row) => (column.codes?.[row] === NULL ? null : textAt(column, row)));

function flat(...files: string[]) {
  const table = openTable(files, { names: ['town', 'cost'], oneColumn: false, everyColumn: true });
  const cols = table.fields.flatMap(({ type }, col) => (type.kind === 'nested' ? [] : [{ col }]));
  return { table, cols, names: cols.map(({ col }) => table.fields[col].name) };
}

/** Each column's type, and then its cells as text. */
function contents(...files: string[]) {
  const { table, cols, names } = flat(...files);
  const columns = readColumns(table, { columns: cols });
  return Object.fromEntries(columns.map((column, k) => [names[k], [describeType(column.type), ...cellsOf(column)]]));
}

const all = (type: string, cell: (i: number) => unknown) => [
  type,
  ...Array.from({ length: 40 }, (_, i) => cell(i)?.toString() ?? null),
];
const withGaps = (type: string, cell: (i: number) => unknown) => all(type, (i) => (i % 7 === 6 ? null : cell(i)));

const FEW = {
  id: all('int64', (i) => 2n ** 62n + BigInt(i)),
  town: all('text', (i) => ['Oslo', 'Zürich', null, 'a town with a name of over twelve bytes'][i % 4]),
  cost: withGaps('float64', (i) => i / 4 - 3),
};
const ALL = {
  ...FEW,
  small: withGaps('int8', (i) => i - 20),
  price: withGaps('decimal(9, 2)', (i) => ((i * 101 - 500) / 100).toFixed(2)),
  paid: withGaps('boolean', (i) => i % 3 === 0),
  day: withGaps('date', (i) => new Date(Date.UTC(1969, 11, 25 + i)).toISOString().slice(0, 10)),
  seen: withGaps('timestamp[us, UTC]', (i) => new Date(1000 * i - 9750).toISOString().replace('T', ' ')),
};
const RARE = {
  unsigned: ['uint64', '18446744073709551615', '0'],
  half: ['float32', '1.5', null],
  wide: ['decimal(30, 3)', '-12345678901234567890.123', null],
  clock: ['time[ms]', '01:02:03.004', null],
  nanos: ['timestamp[ns]', '1970-01-01 00:00:00.000000001', null],
  bytes: ['binary', '0x00ff', 'text'],
  nothing: ['text', null, null],
};
const FILES = Object.entries({
  'snappy.parquet': ALL,
  'plain-v2.parquet': ALL,
  'duckdb.parquet': ALL,
  'spark.parquet': ALL,
  'spark-lz4.parquet': ALL,
  'delta.parquet': FEW,
  'overflow.parquet': FEW,
  'gzip.parquet': FEW,
  'brotli.parquet': FEW,
  'lz4.parquet': FEW,
  'rare.parquet': RARE,
  'uuid.parquet': { key: ['uuid', '80000000-0000-0000-0000-000000000005'] },
  'lz4.feather': ALL,
  'rare.arrow': RARE,
  'coded.arrows': FEW,
  'views.arrow': FEW,
  'sales.xlsx': {
    n: all('int64', (i) => i),
    town: ALL.town,
    cost: ALL.cost,
    paid: ALL.paid,
    day: ALL.day.with(0, 'text'),
  },
});

describe.each(FILES)('%s', (name, expected) => {
  test('has the types and the values that were written', () => expect(contents(stored(name))).toEqual(expected));

  test('gives the same rows in batches of 3', () => {
    const { table, cols } = flat(stored(name));
    const batches = [...table.batches({ columns: cols, rows: 3 })];
    expect(cols.map((_, k) => batches.flatMap(({ columns }) => cellsOf(columns[k])))).toEqual(
      Object.values(expected).map((cells) => cells.slice(1)),
    );
  });

  test('is read or refused, wherever it is damaged, and refused if it is cut', () => {
    const bytes = fs.readFileSync(stored(name));
    fc.assert(
      fc.property(fc.nat(bytes.length - 1), fc.nat(255), (at, byte) => {
        write(name, bytes.with(at, byte));
        try {
          contents(name);
        } catch (error) {
          if (!(error instanceof InputError)) throw error;
        }
      }),
      { numRuns: Number(process.env.FUZZ_RUNS ?? 30), seed: Number(process.env.FUZZ_SEED ?? 1) },
    );
    write(name, bytes.subarray(0, -30));
    expect(() => contents(name)).toThrow(/damaged or cut short/);
  });
});

test.each(['out.parquet', 'out.arrow'])('%s keeps every type, over several batches', (file) => {
  for (const source of ['snappy.parquet', 'rare.arrow']) {
    const { table, cols, names } = flat(stored(source));
    const columns = readColumns(table, { columns: cols });
    const writer = createTable(
      file,
      names.map((name, k) => ({ name, type: columns[k].type })),
    );
    for (let i = 0; i < 3; i++) writer.write(columns);
    writer.finish();
    writer.close();
    expect(contents(file)).toEqual(contents(stored(source), stored(source), stored(source)));
  }
});

test('a page that fails its checksum is refused', () => {
  const bytes = fs.readFileSync(stored('snappy.parquet'));
  write('a.parquet', bytes.with(bytes.indexOf('Oslo'), 0x41));
  expect(() => contents('a.parquet')).toThrow('a page of column "town" fails its checksum');
});

test('a column that is not asked for is not read', () => {
  const bytes = fs.readFileSync(stored('snappy.parquet'));
  write('a.parquet', bytes.with(bytes.indexOf('Oslo'), 0x41));
  expect(cellsOf(readColumns(openTable(['a.parquet']), { columns: [{ col: 0 }] })[0])).toEqual(FEW.id.slice(1));
});

test('what would expand past a limit is refused', () => {
  write('a.csv.gz', Buffer.concat(Array(40).fill(gzipSync(Buffer.alloc(2 ** 22, 'a')))));
  expect(() => contents('a.csv.gz')).toThrow('a.csv.gz: it expands past the limit of 64 MiB and 500 times its size');
  const arrow = fs.readFileSync(stored('lz4.feather'));
  arrow.writeBigInt64LE(2n ** 40n, arrow.indexOf('04224d18', 0, 'hex') - 8);
  write('a.feather', arrow);
  expect(() => contents('a.feather')).toThrow('would expand to 1099511627776 bytes, past the limit of 1 GiB');
  const book = fs.readFileSync(stored('sales.xlsx'));
  book.writeUInt32LE(2 ** 31, book.lastIndexOf('xl/workbook.xml') - 22);
  write('a.xlsx', book);
  expect(() => contents('a.xlsx')).toThrow('past the limit of 1 GiB');
});

test('gzip that is cut or damaged is refused', () => {
  const packed = gzipSync(`town,cost\n${'Oslo,1\n'.repeat(5000)}`);
  for (const bytes of [packed.subarray(0, -4), packed.with(-6, packed.at(-6)! ^ 1)]) {
    write('a.csv.gz', bytes);
    expect(() => contents('a.csv.gz')).toThrow('a.csv.gz: its compressed data is damaged');
  }
});

describe('parts', () => {
  test('are joined by name, with the names of their folders, and empty ones are passed over', () => {
    write('t/year=2023/kind=a%2Fb/part-0.csv', 'town,cost\n');
    write('t/year=2023/kind=a%2Fb/part-10.csv', 'cost;town\n3;Rome\n');
    write('t/year=2023/kind=a%2Fb/part-2.csv.gz', gzipSync('town,cost\nOslo,1\n'));
    write('t/year=2024/kind=__HIVE_DEFAULT_PARTITION__/part-0', 'Bern,4\n');
    write('t/year=2024/kind=x/part-0', '');
    write('t/_SUCCESS', '');
    expect(contents('t')).toEqual({
      town: ['text', 'Oslo', 'Rome', 'Bern'],
      cost: ['text', '1', '3', '4'],
      year: ['int64', '2023', '2023', '2024'],
      kind: ['text', 'a/b', 'a/b', null],
    });
  });

  test.each([
    ['town,price\nRome,2\n', 'b.csv: its columns differ from those of a.csv: it lacks "cost", and it adds "price"'],
    ['Rome,2,3\n', 'b.csv: its columns differ from those of a.csv: it has 3, not 2'],
  ])('%j is refused before a row is read', (second, message) => {
    write('a.csv', 'town,cost\nOslo,1\n');
    write('b.csv', second);
    expect(() => openTable(['a.csv', 'b.csv'])).toThrow(message);
  });

  test('may not differ in the kind of a column', () => {
    write('b.csv', 'id,town,cost\n1,Oslo,1\n');
    expect(() => openTable([stored('gzip.parquet'), 'b.csv'])).toThrow('b.csv: column "id" is text, but int64 in');
  });

  test('of a table with a log of its own are refused', () => {
    write('t/_delta_log/0.json', '{}');
    expect(() => openTable(['t'])).toThrow('t: it is a table of Delta Lake');
  });
});

test('JSON Lines keeps long integers, and takes keys in any order and spelling', () => {
  const rest = '{"id": 3, "cost": 1}\n'.repeat(1000);
  write(
    'a.jsonl',
    `{"id": 9007199254740993, "town": "1: 9007199254740993"}\n\n{"cost": NaN, "Town": "x", "id": -2}\n${rest}{"late": true}`,
  );
  const { id, town, cost, late } = contents('a.jsonl');
  expect([id, town, cost].map((cells) => cells.slice(0, 4))).toEqual([
    ['int64', '9007199254740993', '-2', '3'],
    ['text', '1: 9007199254740993', 'x', null],
    ['float64', null, 'NaN', '1'],
  ]);
  expect([late[0], late.at(-1)]).toEqual(['boolean', 'true']);
});

test('the columns of CSV are the cells of its rows, however its lines are written', () => {
  const cell = fc.constantFrom(
    'a',
    '',
    ' b ',
    '"c,d"',
    '" e"',
    '"f""g"',
    '"h\ni"',
    'ü',
    '\u00a0j\u3000',
    '5" k',
    '\tl',
    '""',
    '~',
    'a long cell',
    'a long bell',
  );
  const line = fc.oneof({ weight: 9, arbitrary: fc.array(cell, { minLength: 3, maxLength: 3 }) }, fc.constant([]));
  fc.assert(
    fc.property(fc.array(line, { maxLength: 30 }), fc.integer({ min: 1, max: 9 }), (lines, rows) => {
      write('a.csv', `town,cost,c\nx,y,z\n${lines.map((cells) => cells.join()).join('\n')}`);
      const { table, cols } = flat('a.csv');
      const read = [...table.batches({ columns: cols, rows })].flatMap(({ columns, places }) =>
        Array.from(places, (place, row) => [place, ...columns.map((column) => textAt(column, row))]),
      );
      const slow = openTextTable('a.csv', { names: ['town', 'cost'], oneColumn: false });
      expect(read).toEqual([...tableRows(slow)].map((row) => [row.line, ...row.cells]));
    }),
    { seed: 1 },
  );
});

test("CSV's numbers are the nearest doubles", () => {
  const numeral = fc.stringMatching(/^-?\d{1,12}(\.\d{0,12})?$/);
  const texts = ['0.5', '-0', ...fc.sample(numeral, { numRuns: 3000, seed: 1 })];
  write('a.csv', `cost\n${texts.join('\n')}`);
  const [{ values }] = readColumns(openTable(['a.csv']), { columns: [{ col: 0, numbers: ANY_NUMBER }] });
  expect([...values]).toEqual(texts.map(Number));
});

test('a float32 is written with the fewest digits that give it back', () => {
  const spread = Array.from({ length: 20_000 }, (_, i) => Math.sin(i) * 10 ** ((i % 16) - 8));
  const values = Float32Array.of(0, 1, 0.1, 1e-6, 1e-5, 999_999.94, 1e6, 100, NaN, -Infinity, ...spread);
  const type = { kind: 'float', bits: 32 } as const;
  let text = '';
  encodeTable('csv', [{ name: 'x', type }], (bytes) => (text += Buffer.from(bytes))).write([{ type, values }]);
  expect(text.split('\n').slice(1, -1)).toEqual(Array.from(values, (value) => String(shortestFloat32(value))));
});
