import fc from 'fast-check';
import { expect, test } from 'vitest';
import { cbind, rbind } from '../../src/runtime/matrix/bind.ts';
import { leftIndex, setCell, slice } from '../../src/runtime/matrix/indexing.ts';
import { cellAt, countNonZeros, filled, retain } from '../../src/runtime/matrix/matrix.ts';
import { order } from '../../src/runtime/matrix/order.ts';
import { diag, replace, reshape, reverseRows, transpose } from '../../src/runtime/matrix/reorganize.ts';
import { removeEmpty, selectColumns, selectRows } from '../../src/runtime/matrix/select.ts';
import { compact } from '../../src/runtime/matrix/sparse.ts';
import { table } from '../../src/runtime/matrix/table.ts';
import {
  at,
  dense,
  expectCells,
  expectOperation,
  flipped,
  holds,
  plains,
  random,
  range,
  rowOf,
  sizes,
  sparse,
  tabulate,
  textures,
} from './reference.ts';

const pickRows = (x, rows) => tabulate(rows.length, x.cols, (row, col) => at(x, rows[row], col));
const spans = (length) => fc.tuple(fc.nat(length), fc.nat(length)).map((ends) => ends.sort((a, b) => a - b));
const ranges = plains.chain((x) => fc.tuple(fc.constant(x), spans(x.rows), spans(x.cols), textures));

test('transpose, rev and compact move each cell to its place', () => {
  const check = (x) => {
    expectOperation([x], transpose, flipped(x));
    expectOperation([x], reverseRows, pickRows(x, range(x.rows).reverse()));
    expectOperation([x], compact, x);
  };
  holds(plains, check);
  check(random(301, 433));
});

test('reshape keeps the order of the cells, by rows or by columns', () => {
  holds(fc.tuple(sizes, fc.nat(4), sizes, textures), ([a, b, c, texture]) => {
    const x = random(a * b, c, texture);
    expectOperation([x], (matrix) => reshape(matrix, a, b * c), { ...x, rows: a, cols: b * c });
    const byColumns = flipped({ ...flipped(x), rows: b * c, cols: a });
    expectOperation([x], (matrix) => reshape(matrix, a, b * c, false), byColumns);
  });
});

test('diag goes both ways', () => {
  holds(fc.tuple(sizes, textures), ([n, texture]) => {
    const [column, square] = [random(n, 1, texture), random(n, n, texture)];
    expectOperation(
      [column],
      diag,
      tabulate(n, n, (row, col) => (row === col ? column.cells[row] : 0)),
    );
    expectOperation(
      [square],
      diag,
      tabulate(n, 1, (row) => at(square, row, row)),
    );
  });
});

test('replace finds zeros and NaN too', () => {
  const values = fc.constantFrom(0, 1, NaN, Infinity);
  holds(fc.tuple(plains, values, values), ([x, pattern, replacement]) => {
    const cells = x.cells.map((cell) => (Object.is(cell, pattern) ? replacement : cell));
    expectOperation([x], (matrix) => replace(matrix, pattern, replacement), { ...x, cells });
  });
});

test('slice and cellAt read a range', () => {
  holds(ranges, ([x, [top, bottom], [left, right]]) => {
    const expected = tabulate(bottom - top, right - left, (row, col) => at(x, top + row, left + col));
    expectOperation([x], (matrix) => slice(matrix, top, bottom, left, right), expected);
    if (top < x.rows && left < x.cols) expect(cellAt(sparse(x), top, left)).toBe(at(x, top, left));
  });
});

test('left indexing overwrites a range, and leaves other holders of the matrix their cells', () => {
  holds(ranges, ([x, [top, bottom], [left, right], texture]) => {
    const patch = random(bottom - top, right - left, texture);
    const patched = (value) =>
      tabulate(x.rows, x.cols, (row, col) =>
        row >= top && row < bottom && col >= left && col < right ? value(row - top, col - left) : at(x, row, col),
      );
    const assign = (target, source) => leftIndex(retain(target), source, top, bottom, left, right);
    expectOperation(
      [x, patch],
      assign,
      patched((row, col) => at(patch, row, col)),
    );
    expectOperation(
      [x],
      (target) => assign(target, 7),
      patched(() => 7),
    );
  });
});

test('a huge sparse matrix stays sparse under left indexing', () => {
  const patch = random(3, 4);
  let x = leftIndex(filled(100_000, 100_000, 0), 2, 10, 13, 0, 10);
  x = setCell(leftIndex(x, dense(patch), 11, 14, 3, 7), 10, 9, 0);
  const expected = tabulate(4, 10, (row, col) => {
    if (row >= 1 && col >= 3 && col < 7) return at(patch, row - 1, col - 3);
    return row === 3 || (row === 0 && col === 9) ? 0 : 2;
  });
  expect(x.kind).toBe('sparse');
  expectCells(slice(x, 10, 14, 0, 10), expected);
  expect(countNonZeros(x)).toBe(expected.cells.filter((cell) => cell !== 0).length);
});

test('cbind and rbind set matrices side by side', () => {
  holds(fc.tuple(sizes, fc.array(fc.tuple(sizes, textures), { minLength: 1, maxLength: 3 })), ([cols, specs]) => {
    const parts = specs.map(([rows, texture]) => random(rows, cols, texture));
    const rows = parts.reduce((sum, part) => sum + part.rows, 0);
    const stacked = { rows, cols, cells: parts.flatMap((part) => part.cells) };
    expectOperation(parts, (...matrices) => rbind(matrices), stacked);
    expectOperation(parts.map(flipped), (...matrices) => cbind(matrices), flipped(stacked));
  });
});

test('rows and columns are selected with repeats', () => {
  holds(
    fc.tuple(
      plains.filter((x) => x.rows > 0),
      fc.array(fc.nat(), { maxLength: 60, size: 'max' }),
    ),
    ([x, draws]) => {
      const picks = Int32Array.from(draws, (draw) => draw % x.rows);
      expectOperation([x], (matrix) => selectRows(matrix, picks), pickRows(x, picks));
      expectOperation([flipped(x)], (matrix) => selectColumns(matrix, picks), flipped(pickRows(x, picks)));
    },
  );
});

test('removeEmpty keeps what is occupied or selected', () => {
  holds(fc.tuple(plains, textures, fc.boolean()), ([x, texture, emptyReturn]) => {
    const select = random(x.rows, 1, texture);
    const keeping = (keeps) => {
      const rows = range(x.rows).filter(keeps);
      return rows.length === 0 && emptyReturn ? tabulate(1, x.cols, () => 0) : pickRows(x, rows);
    };
    const occupied = keeping((row) => rowOf(x, row).some((cell) => cell !== 0));
    expectOperation([x], (matrix) => removeEmpty(matrix, 'rows', undefined, emptyReturn), occupied);
    expectOperation([flipped(x)], (matrix) => removeEmpty(matrix, 'cols', undefined, emptyReturn), flipped(occupied));
    const selected = keeping((row) => select.cells[row] !== 0);
    expectOperation([x, select], (matrix, flags) => removeEmpty(matrix, 'rows', flags, emptyReturn), selected);
  });
});

test('order is stable, and NaN is the greatest value', () => {
  const compare = (a, b) => Number(Number.isNaN(a)) - Number(Number.isNaN(b)) || Number(a > b) - Number(a < b);
  const keys = fc.oneof(fc.double(), fc.constantFrom(0, -0, 1, 1 + 2 ** -52, -1, -1 - 2 ** -52, NaN));
  const columns = fc.array(keys, { maxLength: 500, size: 'max' });
  holds(fc.tuple(columns, fc.constantFrom([0], [1], [1, 0]), fc.boolean()), ([cells, by, decreasing]) => {
    const x = tabulate(cells.length, 2, (row, col) => (col === 0 ? cells[row] : row % 3));
    const rows = range(x.rows).sort(
      (a, b) => (decreasing ? -1 : 1) * by.reduce((sign, col) => sign || compare(at(x, a, col), at(x, b, col)), 0),
    );
    expectOperation([x], (matrix) => order(matrix, by, { decreasing }), pickRows(x, rows));
    const numbers = tabulate(x.rows, 1, (row) => rows[row] + 1);
    expectOperation([x], (matrix) => order(matrix, by, { decreasing, indexReturn: true }), numbers);
  });
});

test('table adds weights by their ids, and leaves out NaN and what lies beyond its size', () => {
  const ids = fc.oneof(fc.integer({ min: 1, max: 3 }), fc.integer({ min: 1, max: 60 }), fc.constantFrom(2.5, NaN));
  const triples = fc.array(fc.tuple(ids, ids, fc.constantFrom(1, -1, 0, 2.5, NaN)), { maxLength: 40, size: 'max' });
  holds(fc.tuple(triples, fc.option(fc.record({ rows: sizes, cols: sizes }), { nil: undefined })), ([all, size]) => {
    const valid = all
      .filter((triple) => !triple.some(Number.isNaN))
      .map(([i, j, w]) => [Math.floor(i), Math.floor(j), w]);
    const largest = (position) => Math.max(0, ...valid.map((triple) => triple[position]));
    const expected = tabulate(size?.rows ?? largest(0), size?.cols ?? largest(1), (row, col) =>
      valid.reduce((sum, [i, j, weight]) => sum + (i === row + 1 && j === col + 1 ? weight : 0), 0),
    );
    const operands = range(3).map((position) => tabulate(all.length, 1, (row) => all[row][position]));
    expectOperation(operands, (rows, cols, weights) => table(rows, cols, weights, size), expected);
  });
});

test('bad shapes and indexes are named', () => {
  const x = dense(random(2, 3));
  expect(() => reshape(x, 4, 2)).toThrow('cannot reshape a 2 x 3 matrix to 4 x 2');
  expect(() => filled(-1, 2, 0)).toThrow('a matrix cannot be -1 x 2');
  expect(() => filled(2e9, 2e9, 1)).toThrow('no memory for a dense matrix');
  expect(() => slice(x, 0, 3, 0, 1)).toThrow('[1:3, 1:1] must ascend and lie inside the 2 x 3 matrix');
  expect(() => cellAt(x, 0, 3)).toThrow('[1, 4] is outside');
  expect(() => leftIndex(x, x, 0, 1, 0, 1)).toThrow('cannot assign a 2 x 3 matrix to a range of 1 x 1');
  expect(() => cbind([x, transpose(x)])).toThrow('same number of rows, but got 2 x 3 and 3 x 2');
  expect(() => diag(x)).toThrow('a column or a square matrix');
  expect(() => order(x, [3])).toThrow('column 4');
  expect(() => removeEmpty(x, 'rows', x)).toThrow('one cell for each of the 2 rows');
  expect(() => table(1, 0, 1)).toThrow('pair 1 is (1, 0)');
  expect(() => table(x, dense(random(2, 1)), 1)).toThrow('arguments of one size');
});
