import fc from 'fast-check';
import { expect, test } from 'vitest';
import { mapTuples } from '../../src/runtime/compress/cellwise.ts';
import { packCodes, unpackCodes } from '../../src/runtime/compress/codes.ts';
import { profileOf } from '../../src/runtime/compress/coded.ts';
import { indexColumns, listColumns } from '../../src/runtime/compress/columns.ts';
import type { CompressedMatrix } from '../../src/runtime/compress/compressed.ts';
import { decompress } from '../../src/runtime/compress/decompress.ts';
import { estimateCodes, sampleRows } from '../../src/runtime/compress/distinct.ts';
import { decodeCompressed, encodeCompressed } from '../../src/runtime/compress/file.ts';
import { compressedBytes, compressedWork } from '../../src/runtime/compress/measure.ts';
import { encodedMatrix } from '../../src/runtime/compress/one-hot.ts';
import { compress, plan, replan } from '../../src/runtime/compress/plan.ts';
import { reportOf } from '../../src/runtime/compress/report.ts';
import { consume, fromCells, toCells } from '../../src/runtime/matrix/matrix.ts';
import { dense, expectCells, holds, range, sparse, tabulate } from '../matrix/reference.ts';
import { generator } from './encodings.ts';

const ROWS = 20_000;
const next = generator(12345);
const planned = (cols: number, cell: (row: number, col: number) => number) => plan(dense(tabulate(ROWS, cols, cell)));
const bitsOf = (cells: Float64Array) => Buffer.from(cells.buffer).toString('hex');
const cellsOf = (matrix: CompressedMatrix) => consume(decompress(matrix), toCells);

test.each([
  [0, 7, 7],
  [1, 0, 1],
  [8, 2, 255],
  [16, 0, 256],
  [24, 3, 2 ** 24 - 1],
  [32, 0, 2 ** 24],
])('codes of %i bits hold %i and %i', (bits, least, greatest) => {
  const values = Int32Array.from(range(21), (i) => (i % 3 === 0 ? least : greatest));
  expect(packCodes(values).bits).toBe(bits);
  expect(unpackCodes(packCodes(values), 5, 19)).toEqual(values.slice(5, 19));
});

test.each([
  ['range', [4, 5, 6]],
  ['array', [7, 2, 9]],
  ['combined', [8, 9, 10, 0, 1, 2]],
])('columns are indexed as a %s', (kind, columns) => {
  expect(indexColumns(Int32Array.from(columns)).kind).toBe(kind);
  expect([...listColumns(indexColumns(Int32Array.from(columns)))]).toEqual(columns);
});

test.each<[string, (row: number) => number, number]>([
  ['empty', () => 0, 0],
  ['constant', () => 0.1, 0],
  ['DDC', () => next(2) * 0.1 + 1, 1 / 8],
  ['DDC', () => Math.sqrt(next(100)), 1],
  ['RLE', (row) => Math.sqrt(Math.floor(row / 500)), 0],
  ['OLE', () => (next(20) === 0 ? 7 : 0), 0.07],
  ['SDC', () => (next(10) === 0 ? next(200) : -1), 0.22],
  ['FOR', () => 1e9 + next(60_000), 2],
  ['FOR', () => next(60_000) / 100, 2],
  ['delta', (row) => 1.7e12 + row * 1000 + next(100), 1],
  ['uncompressed', (row) => Math.sin(row), 8],
])('a column becomes %s (case %#)', (encoding, cell, bytesPerRow) => {
  const plain = tabulate(ROWS, 1, cell);
  const matrix = plan(dense(plain));
  expect(reportOf(matrix).groups.map((group) => group.encoding)).toEqual([encoding]);
  expect(compressedBytes(matrix)).toBeLessThan(ROWS * bytesPerRow + 2500);
  expect(bitsOf(cellsOf(matrix))).toBe(bitsOf(Float64Array.from(plain.cells)));
});

test('columns that vary together share a map, and those that do not keep their own', () => {
  const [a, b] = [0, 1].map(() => range(ROWS).map(() => next(200)));
  const { groups } = reportOf(planned(4, (row, col) => Math.sqrt(col + (col % 2 === 0 ? a : b)[row])));
  expect(groups.map(({ columns, distinct }) => [columns, distinct])).toEqual([
    [[1, 3], 200],
    [[2, 4], 200],
  ]);
});

test.each([dense, sparse])('one-hot columns are found, and get an identity dictionary', (form) => {
  const codes = range(5000).map(() => next(100));
  const { groups } = reportOf(plan(form(tabulate(5000, 100, (row, col) => Number(codes[row] === col)))));
  expect(groups).toMatchObject([{ encoding: 'DDC', bits: 8, dictionary: 'identity', distinct: 100 }]);
});

test('columns of the same values share a dictionary, and still do after a scalar operation', () => {
  const matrix = planned(3, () => Math.sqrt(next(250)));
  const doubled = mapTuples(matrix, (tuples) =>
    fromCells(
      tuples.rows,
      tuples.cols,
      toCells(tuples).map((x) => 2 * x),
    ),
  );
  for (const { groups } of [matrix, doubled]) {
    expect([groups.length, new Set(groups.map(({ dictionary }) => dictionary)).size]).toEqual([3, 1]);
  }
});

test('a thousand columns that are seldom set end up in few groups, with sparse dictionaries', () => {
  const plain = sparse(tabulate(1500, 1000, () => (next(200) === 0 ? 1 + next(3) : 0)));
  const matrix = plan(plain);
  expect(matrix.groups.length).toBeLessThan(100);
  expect(matrix.groups.filter(({ dictionary }) => dictionary.width > 20 && dictionary.kind === 'dense')).toEqual([]);
  expect(decompress(matrix)).toEqual(plain);
});

test('planning for speed spends bytes on fewer passes', () => {
  const plain = dense(tabulate(ROWS, 8, () => (next(4) === 0 ? 1 + next(6) : 9)));
  const [small, fast] = [plan(plain, 'size'), plan(plain, 'speed')];
  expect(compressedBytes(small)).toBeLessThan(compressedBytes(fast));
  expect(compressedWork(fast)).toBeLessThan(compressedWork(small));
});

test('planning anew joins groups, and merges tuples that have become equal', () => {
  const codes = Int32Array.from(range(ROWS), () => 1 + next(50));
  const encoded = encodedMatrix(ROWS, [{ codes, width: 50 }, Float64Array.from(codes)], true);
  expect([encoded.groups.length, replan(encoded).groups.length]).toEqual([2, 1]);
  expect(bitsOf(cellsOf(replan(encoded)))).toBe(bitsOf(cellsOf(encoded)));
  const signs = mapTuples(
    planned(1, () => next(1000) - 499.5),
    (tuples) => fromCells(tuples.rows, 1, toCells(tuples).map(Math.sign)),
  );
  expect(reportOf(replan(signs)).groups).toMatchObject([{ bits: 1, distinct: 2 }]);
});

test('data that does not compress is left alone, after a look at only a sample', () => {
  const matrix = dense(tabulate(ROWS, 20, (row, col) => Math.sin(row * 20 + col)));
  let reads = 0;
  const cells = new Proxy(matrix.cells, { get: (target, key) => (reads++, target[key as never]) });
  expect(compress({ ...matrix, cells, storage: undefined as never })).toBeUndefined();
  expect(reads).toBeLessThan(matrix.cells.length / 10);
  expect(
    compress(sparse(tabulate(ROWS, 20, (row, col) => (next(10) === 0 ? Math.sin(row * 20 + col) : 0)))),
  ).toBeUndefined();
});

test.each([30, 3000, 30_000])('a sample of 4% tells within a quarter that 100,000 rows have %i values', (distinct) => {
  const all = range(100_000).map(() => next(distinct));
  const estimate = estimateCodes(
    sampleRows(all.length, 4000).map((row) => all[row]),
    all.length,
  );
  expect(Math.abs(estimate / new Set(all).size - 1)).toBeLessThan(0.25);
});

test('every bit survives planning, planning anew and a file: NaN payloads, infinities and -0 too', () => {
  const special = fc.constantFrom(0n, 0n, 1n << 63n, 0x7ff8000000000abcn, 0xfff8000000000000n, 0x7ff0000000000000n, 1n);
  const ordinary = fc.oneof(
    fc.double({ noNaN: true }),
    fc.integer(),
    fc.nat(9),
    fc.nat(999).map((x) => x / 100),
  );
  const pattern = fc.oneof(
    special,
    ordinary.map((x) => new BigUint64Array(Float64Array.of(x).buffer)[0]),
  );
  const column = fc.record({
    values: fc.array(pattern, { minLength: 1, maxLength: 12 }),
    stickiness: fc.constantFrom(1, 2, 50),
  });
  const matrices = fc.tuple(fc.constantFrom(1, 2, 40, 700, 3000), fc.array(column, { minLength: 1, maxLength: 7 }));
  holds(matrices, ([rows, columns]) => {
    const choose = generator(rows + columns.length);
    const patterns = new BigUint64Array(rows * columns.length);
    columns.forEach(({ values, stickiness }, col) => {
      for (let row = 0, value = values[0]; row < rows; row++) {
        if (choose(stickiness) === 0) value = values[choose(values.length)];
        patterns[row * columns.length + col] = value;
      }
    });
    const cells = new Float64Array(patterns.buffer);
    const matrix = consume(fromCells(rows, columns.length, cells), plan);
    for (const form of [matrix, replan(matrix, 'speed'), decodeCompressed(encodeCompressed(matrix))]) {
      expect(bitsOf(cellsOf(form)) === bitsOf(cells)).toBe(true);
    }
  });
});

test('tall columns keep every bit, with a few zeros, and with an odd value long after whole ones', () => {
  const odd = [0, -0, NaN, 0.5, 2 ** 20, -Infinity];
  const cell = (row: number, col: number) =>
    row > ROWS / 2 && row % 11 === 0 ? odd[col] : 1 + ((row * (col + 1)) % 7);
  const cells = Float64Array.from(range(ROWS * odd.length), (i) => cell(Math.floor(i / odd.length), i % odd.length));
  expect(bitsOf(cellsOf(plan(fromCells(ROWS, odd.length, cells))))).toBe(bitsOf(cells));
});

test("a profile counts a map's runs, and the rows outside its most frequent code", () => {
  const property = fc.property(fc.array(fc.integer({ min: 0, max: 2 }), { minLength: 1 }), (codes) => {
    const tuples = fromCells(3, 1, [4, 5, 6]);
    const coded = { height: codes.length, columns: Int32Array.of(0), tuples, codes: Int32Array.from(codes) };
    expect(profileOf(coded)).toMatchObject({
      runs: codes.filter((code, i) => code !== codes[i - 1]).length,
      exceptions: Math.min(...range(3).map((usual) => codes.filter((code) => code !== usual).length)),
    });
  });
  fc.assert(property, { seed: 7 });
});

test('a sparse matrix keeps its cells, whichever of its columns form one-hot blocks', () => {
  const level = fc.constantFrom(1, 1, -2, Infinity, NaN);
  const block = fc.record({ levels: fc.array(level, { minLength: 1, maxLength: 4 }), gaps: fc.nat(2), odd: fc.nat(3) });
  const property = fc.property(fc.array(block, { minLength: 1, maxLength: 5 }), fc.nat(), (blocks, seed) => {
    const draw = generator(seed + 1);
    const rows = range(60).map((row) =>
      blocks.flatMap(({ levels, gaps, odd }) => {
        const hot = draw(levels.length + gaps);
        return levels.map((value, col) => (odd === 0 && row === 50 ? col + 1 : col === hot ? value : 0));
      }),
    );
    const plain = tabulate(rows.length, rows[0].length, (row, col) => rows[row][col]);
    expect([...cellsOf(plan(sparse(plain)))]).toEqual(rows.flat());
  });
  fc.assert(property, { seed: 5, numRuns: 300 });
});

test('a tall matrix, which is planned from stretches of its rows, gets the encodings that suit all its rows', () => {
  const cell = (row: number, col: number) =>
    [Math.sqrt(next(200)), Math.sqrt(Math.floor(row / 9000)), row % 4096 > 300 && next(40) === 0 ? 7 : 0][col];
  const plain = tabulate(100_000, 3, cell);
  const matrix = plan(dense(plain));
  expect(reportOf(matrix).groups.map(({ encoding }) => encoding)).toEqual(['DDC', 'RLE', 'OLE']);
  consume(decompress(matrix), (cells) => expectCells(cells, plain));
});

/** Planning these took from 8 s to hours while each round made one join, so the test's time limit is part of the check. */
test.each([
  ['two rows of bits', 2, 50_000, () => next(2) - 1, 1 / 15],
  ['a short matrix of constants', 3, 1000, () => 7, 1 / 10],
  ['a tall matrix of constants', 1100, 3000, () => 7, 1 / 1000],
  ['short columns of small numbers', 30, 5000, () => next(100), 1 / 7],
  ['short columns of signed zeros', 30, 3000, () => (next(2) === 0 ? 0 : -0), 1.05],
  ['short columns, mostly empty', 10, 50_000, () => (next(50) === 0 ? 1 : 0), 1 / 50],
  ['bands of which one has doubles', 20, 5000, (_, col) => (col === 7 ? Math.sqrt(next(1000)) : next(2)), 1 / 10],
  ['equal columns', 600, 3000, (row) => row % 3, 1 / 100],
])('%s, very wide', (_, rows, cols, cell, share) => {
  const grid = dense(tabulate(rows, cols, cell));
  const compressed = plan(grid);
  expect(Buffer.from(cellsOf(compressed).buffer).equals(Buffer.from(toCells(grid).buffer))).toBe(true);
  expect(compressedBytes(compressed)).toBeLessThan(share * 8 * rows * cols);
});
