import fs from 'node:fs';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { readSource } from '../../src/dml/modules.ts';
import { cellIn } from '../../src/formats/column.ts';
import { readData } from '../../src/formats/data-files.ts';
import { readDml, writeDml } from '../../src/formats/dml-io.ts';
import type { Metadata } from '../../src/formats/metadata.ts';
import { densify, type AnyMatrixData } from '../../src/formats/sparse.ts';
import type { TableData } from '../../src/formats/table.ts';
import { scratchFolder } from '../scratch.ts';
import { matrix } from './samples.ts';

const file = scratchFolder();
const sample = (name: string) => fileURLToPath(new URL(`systemds/${name}`, import.meta.url));
const read = (text: string | Uint8Array, params: Metadata = {}) =>
  readDml(file('in', text), { format: 'csv', ...params });
const readMatrix = (text: string | Uint8Array, params: Metadata = {}) => densify(read(text, params) as AnyMatrixData);
const dense = matrix(2, 3, [1, -2.5, 0, 1e-7, NaN, 3e10]);
const javaSpelling = new Map([
  [1, '1.0'],
  [1e-7, '1.0E-7'],
  [3e10, '3.0E10'],
  [0, '0.0'],
]);

test.each([
  ['dense.csv', { format: 'csv', header: true, sep: ';' }],
  ['dense.ijv', { format: 'text' }],
  ['dense.mm', { format: 'mm' }],
  ['dense.libsvm', { format: 'libsvm' }],
])('%s is read and written as by Apache SystemDS', (name, params) => {
  // The .mtd file of libsvm counts the label as a feature, so reading adds a column.
  const stored = params.format === 'libsvm' ? matrix(2, 4, [1, -2.5, 0, 0, 1e-7, NaN, 0, 3e10]) : dense;
  expect(readData(sample(name))).toEqual(stored);
  writeDml(file(name), dense, params, (value) => javaSpelling.get(value) ?? String(value));
  expect(fs.readFileSync(file(name), 'utf8')).toBe(fs.readFileSync(sample(name), 'utf8'));
  expect(readData(file(name))).toEqual(stored);
});

describe('csv', () => {
  test('takes a byte-order mark, UTF-16, any line ending, spaces and blank lines at the end', () => {
    const utf16 = Buffer.from('\ufeff1,2\r\n3,4\r\n', 'utf16le');
    for (const text of [
      '\ufeff1,2\r\n3,4\r\n',
      '1,2\r3,4',
      ' 1 , 2\n+3,4.0d\n\n',
      utf16,
      Buffer.from(utf16).swap16(),
    ]) {
      expect(readMatrix(text)).toEqual(matrix(2, 2, [1, 2, 3, 4]));
    }
  });

  test('fills empty cells and reads naStrings as NaN', () => {
    expect(readMatrix('1,,?', { default: 9, naStrings: ['?'] })).toEqual(matrix(1, 3, [1, 9, NaN]));
    expect(readMatrix('\t2\n', { sep: '\t' })).toEqual(matrix(1, 2, [0, 2]));
  });

  test('a large file of mostly zeros becomes sparse', () => {
    const row = `${'0,'.repeat(999)}7\r\n`;
    expect(read(row.repeat(4400))).toMatchObject({
      kind: 'sparse',
      rows: 4400,
      values: new Float64Array(4400).fill(7),
    });
  });

  test('a frame has the cells that Apache SystemDS reads', () => {
    const params = { data_type: 'frame', header: true, schema: 'string,int,double,boolean' };
    expect(readDml(sample('people.csv'), params)).toEqual(readDml(sample('people')));
  });

  test("a frame's default reaches neither an empty last cell nor an absent one, as in SystemDS", () => {
    const params = { data_type: 'frame', default: 7, naStrings: ['NA'] };
    const { columns } = read('a,,c\na,,\na,b,NA\na\n', params) as TableData;
    const rows = [0, 1, 2, 3].map((row) => columns.map(({ values }) => cellIn(values, row)));
    expect(rows).toEqual([
      ['a', '7', 'c'],
      ['a', '7', null],
      ['a', 'b', '7'],
      ['a', null, null],
    ]);
  });

  test('an empty number is 0, as in SystemDS, and one of naStrings is missing', () => {
    const { columns } = read(',,NA\n', {
      data_type: 'frame',
      schema: 'string,int,int',
      naStrings: ['NA'],
    }) as TableData;
    expect(columns.map(({ values }) => values)).toEqual([[null], [0], [null]]);
  });

  test('a column of repeating words is coded', () => {
    const { columns } = read('a\nb\n'.repeat(50), { data_type: 'frame' }) as TableData;
    expect(columns[0].values).toEqual({
      dictionary: ['a', 'b'],
      codes: Int32Array.from({ length: 100 }, (_, i) => i % 2),
    });
  });

  test('a frame keeps its names, types and encoding notes', () => {
    const table: TableData = {
      kind: 'table',
      rows: 2,
      columns: [
        { name: 'a', type: 'fp32', values: [Math.fround(0.1), NaN], encoding: { distinct: 2, missing: '' } },
        { name: 'b', type: 'string', values: [null, 'x'], encoding: { distinct: 1, missing: 'x' } },
      ],
    };
    for (const format of ['csv', 'binary']) {
      writeDml(file('table'), table, { format, header: true });
      expect(readDml(file('table'))).toEqual(table);
    }
  });
});

test.each([
  ['coordinate pattern symmetric\n% a comment\n2 2 2\n1 1\n2 1', [1, 1, 1, 0]],
  ['coordinate real skew-symmetric\n2 2 1\n2 1 3', [0, -3, 3, 0]],
  ['array real general\n2 2\n1\n2\n3\n4', [1, 3, 2, 4]],
  ['array integer symmetric\n2 2\n1\n2\n3', [1, 2, 2, 3]],
])('Matrix Market: %j', (text, cells) => {
  expect(readMatrix(`%%MatrixMarket matrix ${text}`, { format: undefined })).toEqual(matrix(2, 2, cells));
});

test('ijv cells come in any order, and the last of two holds', () => {
  expect(readMatrix('1 3 5\n1 1 4\n1 3 6\n', { format: 'text', rows: 1, cols: 3 })).toEqual(matrix(1, 3, [4, 0, 6]));
});

test.each([
  { kind: 'double', value: -Infinity },
  { kind: 'int', value: -3 },
  { kind: 'boolean', value: true },
  { kind: 'string', value: 'two\nlines' },
] as const)('a scalar $kind comes back', (scalar) => {
  writeDml(file('scalar'), scalar);
  expect(readDml(file('scalar'))).toEqual(scalar);
});

test.each<[string | Uint8Array, Metadata, string]>([
  ['1,2\n3\n', {}, 'line 2: it has 1 cells where 2 are expected'],
  ['a,b\n1,2\n', {}, 'line 1: "a" is not a number'],
  ['0x10', {}, '"0x10" is not a number'],
  ['1,', { fill: false }, 'a cell is empty'],
  ['1,2\n', { rows: 2 }, 'holds 1 x 2 cells, but .* states 2 x 2'],
  ['a\nb,c\n', { data_type: 'frame' }, 'line 2: it has 2 cells'],
  [Buffer.from('caf\xc3\xa9\ncaf\xe9\n', 'latin1'), { data_type: 'frame' }, 'line 2: it mixes UTF-8'],
  ['3 1 1', { format: 'text', rows: 2, cols: 2 }, 'row 3 lies outside 1 to 2'],
  ['1 1 1', { format: 'text' }, 'its size is unknown'],
  ['%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 1', { format: 'mm' }, 'cut short'],
  ['1 2:1', { format: 'libsvm', rows: 1, cols: 1 }, 'feature 2 lies outside'],
  ['1', { format: 'hdf5' }, 'format "hdf5" is not supported'],
  ['1,2', { format: 'binary', rows: 1, cols: 2 }, "not in SystemDS's binary format"],
])('refuses %j with %j', (text, params, message) => {
  expect(() => read(text, params)).toThrow(new RegExp(`in: .*${message}`));
});

test('libsvm is read with the spaces of LIBSVM itself', () => {
  expect(readMatrix('1 2:0.5\n-1 1:3 \n', { format: 'libsvm', rows: 2, cols: 2 })).toEqual(
    matrix(2, 3, [0, 0.5, 1, 3, 0, -1]),
  );
});

describe('a list', () => {
  const items = Array.from({ length: 11 }, (_, value) => ({ kind: 'int', value }) as const);
  const list = { kind: 'list', items: [dense, ...items], names: ['two_words', ...items.map(() => undefined)] } as const;

  test('comes back in order, and replaces a file or another list', () => {
    writeDml(file('list'), dense);
    writeDml(file('list'), { kind: 'list', items: [list], names: ['old'] });
    writeDml(file('list'), list, { format: 'binary' });
    expect(readDml(file('list'))).toEqual(list);
  });

  test('that cannot be written leaves the old one whole', () => {
    writeDml(file('kept'), list, { format: 'binary' });
    expect(() => writeDml(file('kept'), { kind: 'list', items: [dense], names: ['../up'] })).toThrow('item name');
    expect(readDml(file('kept'))).toEqual(list);
  });

  test('replaces no folder of other files', () => {
    file('mine/1_notes.txt', 'notes');
    expect(() => writeDml(file('mine'), list)).toThrow('it is a folder');
  });
});

test('a damaged .mtd file is named', () => {
  file('bad.mtd', '{"rows": ');
  expect(() => readDml(file('bad', '1'))).toThrow('bad.mtd: it is not valid JSON');
});

test.each([
  ['a,b\n1,2\n', 'line 1: "a" is not a number; if this line is a header, give header=TRUE'],
  ['1;2\n', 'such as sep=";"'],
  ['"1","2"\n', 'save the file without quotes'],
])('the matrix %j is refused with a way out', (text, advice) => {
  expect(() => read(text)).toThrow(advice);
});

describe.each<[string, (text: string) => Uint8Array]>([
  ['a byte-order mark', (text) => Buffer.from(`\ufeff${text}`)],
  ['UTF-16', (text) => Buffer.from(`\ufeff${text}`, 'utf16le')],
  ['Windows-1252', (text) => Buffer.from(text, 'latin1')],
  ['CR', (text) => Buffer.from(text.replaceAll('\n', '\r'))],
])('saved with %s', (_, saved) => {
  test('a scalar and its .mtd file', () => {
    file('word.mtd', saved('{"data_type": "scalar",\n"value_type": "string"}'));
    expect(readDml(file('word', saved('café\nnoir\n')))).toEqual({ kind: 'string', value: 'café\nnoir' });
  });

  test('Matrix Market is known by its banner', () => {
    const text = '%%MatrixMarket matrix coordinate real general\n% café\n1 2 1\n1 2 1.5\n';
    expect(readMatrix(saved(text), { format: undefined })).toEqual(matrix(1, 2, [0, 1.5]));
  });

  test('a script', () => {
    const text = '# Größe\nprint("café")\n';
    expect(readSource(file('saved.dml', saved(text))).text).toBe(text);
  });
});

test('a script in two encodings is refused at the line', () => {
  const bytes = Buffer.from('# \xc3\xa9\n\nprint("\xe9")\n', 'latin1');
  expect(() => readSource(file('mixed.dml', bytes))).toThrow('mixed.dml: line 3: it mixes UTF-8 with another encoding');
});

test('a stated size cannot ask for a frame that the heap has no room for', () => {
  expect(() => read('1 1 a\n', { format: 'text', data_type: 'frame', rows: 1e9, cols: 1000 })).toThrow('out of memory');
  expect(() => read('', { data_type: 'frame', rows: 0, cols: 1e9 })).toThrow('out of memory');
});
