import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { expect, test } from 'vitest';
import { constantCodes } from '../../src/runtime/compress/codes.ts';
import { indexColumns } from '../../src/runtime/compress/columns.ts';
import { CompressedMatrix } from '../../src/runtime/compress/compressed.ts';
import { decompress } from '../../src/runtime/compress/decompress.ts';
import { decodeCompressed, encodeCompressed, writeCompressed } from '../../src/runtime/compress/file.ts';
import { isFiniteGroup } from '../../src/runtime/compress/loaded.ts';
import { reportOf } from '../../src/runtime/compress/report.ts';
import { vectorsTimes } from '../../src/runtime/compress/vector-products.ts';
import { consume, filledDense, toCells } from '../../src/runtime/matrix/matrix.ts';
import { expectCells, range, sumOver, tabulate } from '../matrix/reference.ts';
import { forDamagedCopies, unlessRefused } from '../mutations.ts';
import { runDml } from '../runtime/run-dml.ts';
import { emptyFolder } from '../scratch.ts';
import { build } from './encodings.ts';
import { SAMPLE_COLUMNS, SAMPLE_ROWS } from './sample.ts';

const sample = readFileSync(join(import.meta.dirname, 'version-1.cmp'));

/** The same bytes with a checksum that fits them, as a faulty writer would leave them. */
function sealed(bytes: Uint8Array) {
  const copy = Buffer.from(bytes);
  copy.writeUInt32LE(crc32(copy.subarray(0, -4)), copy.length - 4);
  return copy;
}

test('the sample of version 1 reads as the matrix that it was made from, and writes back the same', () => {
  const matrix = decodeCompressed(sample);
  const expected = tabulate(SAMPLE_ROWS, SAMPLE_COLUMNS.length, (row, col) => SAMPLE_COLUMNS[col](row));
  expect([...consume(decompress(matrix), toCells)]).toEqual(expected.cells);
  const encodings = new Set(reportOf(matrix).groups.map(({ encoding }) => encoding));
  expect([...encodings].sort()).toEqual(['DDC', 'FOR', 'OLE', 'RLE', 'SDC', 'constant', 'delta', 'empty']);
  expect(encodeCompressed(matrix).equals(sample)).toBe(true);
});

test('a file that is changed or cut short anywhere is refused', () => {
  forDamagedCopies(sample, (bytes) => {
    if (!sample.equals(bytes)) expect(unlessRefused(() => decodeCompressed(Buffer.from(bytes)))).toBeUndefined();
  });
  for (const length of [0, 5, 8, 12, 15, 16, 100, sample.length - 1]) {
    expect(() => decodeCompressed(sample.subarray(0, length))).toThrow(/damaged/);
  }
});

test('a later version is named as such', () => {
  const later = Buffer.from(sample);
  later.writeInt32LE(2, 8);
  expect(() => decodeCompressed(sealed(later))).toThrow('it has version 2 of the compressed format, not 1');
});

test('a NaN in a stored tuple that no row uses reaches no result', async () => {
  const values = { kind: 'plain', values: Float64Array.of(2, NaN) } as const;
  const group = {
    dictionary: { kind: 'dense', size: 2, width: 1, values },
    map: { kind: 'dense', codes: constantCodes(12, 0) },
    columns: indexColumns(Int32Array.of(0)),
  } as const;
  const file = join(emptyFolder(), 'twos.cmp');
  writeCompressed(file, new CompressedMatrix(12, 1, [group], false));
  const results = ['matrix(1, rows=1, cols=12) %*% X', 't(X) %*% X', 'X %*% matrix(3, rows=1, cols=1)', 'colSums(X)'];
  const script = ['X = read($file)', ...results.map((result) => `print(sum(${result}))`)].join('\n');
  expect(await runDml(script, { nvargs: { file } })).toEqual(['24.0', '48.0', '72.0', '24.0']);
});

test.each([
  ['rle', 'sparse'],
  ['sdc', 'quantised'],
  ['ole', 'slice'],
  ['ddc24', 'sparse'],
  ['identity', 'dense'],
] as const)(
  'with a right checksum, a broken %s map over a %s dictionary is refused or is a sound matrix',
  (map, dictionary) => {
    const groups = [
      { map, dictionary, width: 3 },
      { map: 'ddc8', dictionary: 'quantised', width: 2 },
    ] as const;
    const { matrix } = build({
      rows: 12,
      seed: 9999,
      groups: [...groups],
      wild: false,
      layout: 'shuffled',
      sparse: true,
    });
    forDamagedCopies(encodeCompressed(matrix), (bytes) => {
      const read = unlessRefused(() => decodeCompressed(sealed(bytes)));
      if (!read || read.groups.some((group) => group.dictionary.size > 1e5)) return;
      // The kernels and the decompressor read it each in their own way, and must agree.
      const cells = consume(decompress(read), toCells);
      // This kernel is only ever given finite tuples, used or not.
      if (!cells.every((cell) => Math.abs(cell) < 1e4) || !read.groups.every(isFiniteGroup)) return;
      const sums = range(read.cols).map((col) => sumOver(read.rows, (row) => cells[row * read.cols + col]));
      expectCells(vectorsTimes(filledDense(1, read.rows, 1), read), { rows: 1, cols: read.cols, cells: sums }, 1e-9);
      read.dispose();
    });
  },
);
