import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { applyCellwise, chainOf } from '../../src/runtime/cellwise/chain.ts';
import * as operations from '../../src/runtime/cellwise/operations.ts';
import { toCells } from '../../src/runtime/matrix/matrix.ts';
import { at, dense, expectCells, holds, random, range, tabulate } from './reference.ts';

const { BINARY_FUNCTIONS, BINARY_OPERATORS, IFELSE, UNARY_FUNCTIONS, functionOf } = operations;
const unary = Object.values({ ...operations.UNARY_OPERATORS, ...UNARY_FUNCTIONS, ...operations.LIBRARY_FUNCTIONS });
const binary = Object.values({ ...BINARY_OPERATORS, ...BINARY_FUNCTIONS });
const INEXACT = ['exp', 'tanh', 'log', '^'];

const edges = [0, Infinity, NaN, 5e-324, 1e-300, 1e-17, 1e300, 709.78, 709.79, 745.13, 745.14, 800];
const halves = [0.49999999999999994, 0.5, 1, 1.5, 2, 2.5, 3, 0.1, 2 ** 52 + 1];
const signed = (magnitudes: number[]) => [...magnitudes, ...magnitudes.map((x) => -x)];

function expectAsScalars(operation: operations.CellOperation, operands: number[][]) {
  const apply = functionOf(operation);
  const expected = tabulate(operands[0].length, 1, (i) => apply(...operands.map((cells) => cells[i])));
  const actual = applyCellwise(operation, ...operands.map((cells) => dense({ ...expected, cells })));
  if (INEXACT.includes(operation.name)) expectCells(actual, expected, 4 * Number.EPSILON);
  else expect(toCells(actual)).toEqual(Float64Array.from(expected.cells));
}

describe('a large matrix gets what JavaScript gives for each cell', () => {
  const cells = signed([...edges, ...halves, ...range(3000).map((i) => 700 * Math.exp(-i / 100))]);
  test.each(unary)('$name', (operation) => expectAsScalars(operation, [cells]));

  const values = signed([...edges, ...halves]);
  const left = values.flatMap((x) => values.map(() => x));
  const right = values.flatMap(() => values);
  test.each(binary)('$name of two', (operation) => expectAsScalars(operation, [left, right]));
  test.each([0, -0, 2, -2, NaN, Infinity])('min and max against the number %f', (number) => {
    for (const operation of [BINARY_FUNCTIONS.min, BINARY_FUNCTIONS.max]) {
      const actual = applyCellwise(operation, dense({ rows: left.length, cols: 1, cells: left }), number);
      expect(toCells(actual)).toEqual(Float64Array.from(left, (x) => functionOf(operation)(x, number)));
    }
  });
  test('ifelse', () => expectAsScalars(IFELSE, [left, right, right.toReversed()]));
});

test('powers of two are exact', () => {
  const exponents = tabulate(2098, 1, (i) => i - 1074);
  let power = Number.MIN_VALUE / 2;
  const powers = tabulate(2098, 1, () => (power = Math.max(2 * power, Number.MIN_VALUE)));
  expectCells(applyCellwise(BINARY_OPERATORS['^'], 2, dense(exponents)), powers);
});

test('a chain over cells, rows, columns and numbers equals its steps one by one, before and after it is planned', () => {
  const names = fc.constantFrom('+', '+', '-', '*', '*', '/', '<', '&', '%%');
  const steps = fc.array(fc.tuple(names, fc.nat(), fc.nat()), { minLength: 1, maxLength: 20 });
  const shapes = fc.constantFrom([3, 5], [1100, 2], [41, 37], [3, 701]);
  holds(
    fc.tuple(steps, shapes),
    ([picks, [rows, cols]]) => {
      const plains = [random(1, cols), random(rows, 1, { seed: 2 }), 0.3, random(rows, cols, { seed: 3, wild: true })];
      const chain = picks.map(([name, a, b], i) => ({
        operation: BINARY_OPERATORS[name],
        // Each step reads the one before it, so that none is dead, and has a whole matrix on its left.
        inputs: a % 2 === 0 ? [3 + i, b % (4 + i)] : [3 + (b % (1 + i)), 3 + i],
      }));
      const expected = tabulate(rows, cols, (i, j) => {
        const registers = plains.map((x) => (typeof x === 'number' ? x : at(x, i % x.rows, j % x.cols)));
        for (const { operation, inputs } of chain)
          registers.push(functionOf(operation)(...inputs.map((k) => registers[k])));
        return registers.at(-1);
      });
      const leaves = plains.map((x) => (typeof x === 'number' ? x : dense(x)));
      const { run } = chainOf(chain, (error) => error);
      const results = range(20).map(() => run(...leaves));
      expectCells(results[0], expected);
      expectCells(results[19], expected);
    },
    60,
  );
});

test('a planned chain notices leaves of another shape', () => {
  const { run } = chainOf([{ operation: BINARY_OPERATORS['+'], inputs: [0, 1] }], (error) => error);
  const ones = (rows: number, cols: number) => dense(tabulate(rows, cols, () => 1));
  for (let i = 0; i < 20; i++) run(ones(2, 3), ones(1, 3));
  expectCells(
    run(ones(2, 3), 4),
    tabulate(2, 3, () => 5),
  );
  expect(() => run(ones(2, 3), ones(1, 2))).toThrow(/do not match/);
});
