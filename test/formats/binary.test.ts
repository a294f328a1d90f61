import fs from 'node:fs';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { InputError } from '../../src/errors.ts';
import { readData, writeData } from '../../src/formats/data-files.ts';
import { readDml, writeDml } from '../../src/formats/dml-io.ts';
import { readMetadata } from '../../src/formats/metadata.ts';
import { encodeRecords, ints } from '../../src/formats/sequence-file.ts';
import type { TableData } from '../../src/formats/table.ts';
import { forDamagedCopies, unlessRefused } from '../mutations.ts';
import { scratchFolder } from '../scratch.ts';
import { awkwardStrings, matrix, sparseMatrix } from './samples.ts';

const file = scratchFolder();
const sample = (name: string) => fileURLToPath(new URL(`systemds/${name}`, import.meta.url));
const binary = { format: 'binary' };
/** The header's length, with the class names of a matrix. */
const HEADER = 4 + 51 + 49 + 6 + 16;

describe('files that Apache SystemDS wrote', () => {
  test('dense, sparse, ultra-sparse and empty blocks', () => {
    expect(readDml(sample('dense'))).toEqual(matrix(2, 3, [1, -2.5, 0, 1e-7, NaN, 3e10]));
    const diagonalAndFirstColumn = (i: number) => (i % 13 === 0 ? i / 13 + 1 : 0) + (i % 12 === 0 ? 1 : 0);
    expect(readData(sample('sparse'))).toEqual(matrix(12, 12, diagonalAndFirstColumn));
    expect(readDml(sample('corners'))).toMatchObject({ kind: 'sparse', values: Float64Array.of(7, 8) });
    expect(readDml(sample('corners'))).toEqual(
      sparseMatrix(2500, 1001, [
        [0, 0, 7],
        [2499, 1000, 8],
      ]),
    );
  });

  test('a frame with names and types', () => {
    expect((readDml(sample('people')) as TableData).columns).toEqual([
      { name: 'name', type: 'string', values: ['"Doe, J"', 'é😀', null] },
      { name: 'age', type: 'int64', values: [41, 7, 3] },
      { name: 'height', type: 'fp64', values: [1.5, 0.25, 2] },
      { name: 'member', type: 'boolean', values: [true, false, true] },
    ]);
  });

  test.each(['dense', 'sparse', 'corners'])('our %s matrix has the same records', (name) => {
    writeDml(file(name), readDml(sample(name)), binary);
    expect(fs.readFileSync(file(name)).subarray(HEADER)).toEqual(fs.readFileSync(sample(name)).subarray(HEADER));
  });
});

describe('writing and reading', () => {
  test.each([
    [1, 1],
    [0, 3],
    [3, 0],
    [1001, 3],
    [2, 2001],
  ])('a matrix of %i x %i', (rows, cols) => {
    const data = matrix(rows, cols, (i) => [-0, NaN, -Infinity][i] ?? i);
    writeData(file('m'), data);
    expect(readData(file('m'))).toEqual(data);
  });

  test('a sparse matrix too large to be dense', () => {
    const data = sparseMatrix(100_000, 100_000, [
      [99_999, 5, 1],
      [0, 99_999, 2],
      [0, 3, 3],
    ]);
    writeDml(file('large'), data, binary);
    expect(readDml(file('large'))).toMatchObject({
      columns: Int32Array.of(3, 99_999, 5),
      values: Float64Array.of(3, 2, 1),
    });
  });

  test('any string, over several blocks', () => {
    const strings = [...awkwardStrings, '\ud800'];
    const cells = Array.from({ length: 2 * 1500 }, (_, i) => strings[i % strings.length]);
    writeData(file('f'), { kind: 'frame', rows: 1500, cols: 2, cells });
    expect(readData(file('f'))).toEqual({ kind: 'frame', rows: 1500, cols: 2, cells });
  });

  test('the same matrix gives the same bytes, with a sync mark between large blocks', () => {
    const [first, second] = ['a', 'b'].map((name) => {
      writeData(
        file(name),
        matrix(2000, 20, (i) => i),
      );
      return fs.readFileSync(file(name));
    });
    expect(first.equals(second)).toBe(true);
    const mark = Buffer.concat([Buffer.from('ffffffff', 'hex'), first.subarray(HEADER - 16, HEADER)]);
    expect(first.indexOf(mark)).toBe(HEADER + 8 + 16 + 9 + 8 * 1000 * 20);
  });

  test('a folder of parts is read, must be whole, and can be replaced', () => {
    const data = matrix(1001, 1, (i) => i + 1);
    writeData(file('whole'), data);
    const bytes = fs.readFileSync(file('whole'));
    const split = HEADER + 8 + 16 + 9 + 8 * 1000;
    file('parts/part-00000', Buffer.concat([bytes.subarray(0, HEADER), bytes.subarray(split)]));
    file('parts/_SUCCESS', '');
    fs.copyFileSync(file('whole.mtd'), file('parts.mtd'));
    expect(() => readData(file('parts'))).toThrow('1 of 2 blocks');
    file('parts/part-00001', bytes.subarray(0, split));
    expect(readData(file('parts'))).toEqual(data);
    writeData(file('parts'), matrix(1, 1, [5]));
    expect(readData(file('parts'))).toEqual(matrix(1, 1, [5]));
  });

  test('a failed write leaves the old files as they were', () => {
    writeData(file('keep/m'), matrix(1, 1, [5]));
    const long = { kind: 'frame', rows: 1, cols: 1, cells: ['é'.repeat(40_000)] } as const;
    expect(() => writeData(file('keep/m'), long)).toThrow('80000 bytes is beyond the 65535');
    expect(() => writeData(file('keep'), matrix(1, 1, [6]))).toThrow('it is a folder');
    expect(readData(file('keep/m'))).toEqual(matrix(1, 1, [5]));
    expect(fs.readdirSync(file('keep'))).toEqual(['m', 'm.mtd']);
  });
});

test('a few bytes cannot ask for a frame of billions of missing values', () => {
  const classes = { key: 'org.apache.hadoop.io.LongWritable', value: 'org.apache.sysds.runtime.frame.data.FrameBlock' };
  // No names, and a column of strings without an array.
  const records = encodeRecords(classes, [[ints(0, 1), [ints(2e9, 1), Uint8Array.of(1, -8)]]]);
  const metadata = { ...binary, data_type: 'frame', rows: 2e9, cols: 1 };
  expect(() => readDml(file('hollow', Buffer.concat([...records])), metadata)).toThrow('too small for the stated size');
});

describe.each(['dense', 'sparse', 'corners', 'people'])('a damaged %s file', (name) => {
  const whole = fs.readFileSync(sample(name));
  const metadata = readMetadata(sample(name))!;

  test('is refused when cut at any byte', () => {
    for (let end = 0; end < whole.length; end++) {
      expect(() => readDml(file('cut', whole.subarray(0, end)), metadata)).toThrow(InputError);
    }
  });

  test('is refused when its metadata states another size', () => {
    for (const size of [
      { rows: Number(metadata.rows) + 1 },
      { cols: Number(metadata.cols) - 1 },
      { rows: 2e9, cols: 2e9 },
    ]) {
      expect(() => readDml(sample(name), size)).toThrow(InputError);
    }
  });

  test('is refused, or keeps its size', () => {
    forDamagedCopies(whole, (bytes) => {
      expect(unlessRefused(() => readDml(file('damaged', bytes), metadata).rows) ?? metadata.rows).toBe(metadata.rows);
    });
  });
});
