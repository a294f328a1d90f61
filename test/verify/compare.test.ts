import { expect, test } from 'vitest';
import type { Value } from '../../src/onnx/graph.ts';
import { compareValues } from '../../src/verify/compare.ts';
import { tensor } from '../models/builder.ts';
import { vector } from '../models/values.ts';

const sequence = (...items: Value[]): Value => ({ kind: 'sequence', items });
const loose = { rtol: 0.5, atol: 0.5 };

test('NaN equals NaN, an infinity itself, and 0 equals -0', () => {
  expect(compareValues(vector([NaN, Infinity, 0]), vector([NaN, Infinity, -0]), { rtol: 0, atol: 0 })).toEqual({
    maxError: 0,
  });
});

test.each<[string, Value, Value]>([
  ['NaN and a number', vector([NaN]), vector([1])],
  ['a number and NaN', vector([1]), vector([NaN])],
  ['a number and infinity', vector([1e38]), vector([Infinity])],
  ['the two infinities', vector([-Infinity]), vector([Infinity])],
  ['large integers', tensor('int64', [], [2n ** 60n]), tensor('int64', [], [2n ** 60n + 1n])],
  ['booleans', tensor('bool', [], [0]), tensor('bool', [], [1])],
  ['strings', tensor('string', [], ['1']), tensor('string', [], ['1.0'])],
  ['empty shapes', tensor('float32', [0, 2], []), tensor('float32', [2, 0], [])],
  ['lengths of sequences', sequence(vector([1])), sequence(vector([1]), vector([1]))],
  ['items of sequences', sequence(vector([1]), vector([9])), sequence(vector([1]), vector([1]))],
  ['an empty optional and a value', { kind: 'optional', value: undefined }, vector([1])],
])('%s differ under any tolerance', (_, actual, expected) => {
  expect(compareValues(actual, expected, loose).difference).toBeDefined();
});

test('the bound is atol + rtol * |expected|, and the worst cell is named', () => {
  const expected = tensor('float32', [2, 2], [2, 2, 2, 2]);
  expect(compareValues(tensor('float32', [2, 2], [3.5, 3.75, 4, 0.5]), expected, loose)).toEqual({
    maxError: 2,
    difference: 'differs in 2 of 4 values, by up to 2: at [1, 0] it is 4, expected 2',
  });
});

test('the default atol follows the typical value, and not an outlier', () => {
  expect(compareValues(vector([100, 100, 0.005]), vector([100, 100, 0]), {}).difference).toBeUndefined();
  expect(compareValues(vector([1e9, 1, 0.005]), vector([1e9, 1, 0]), {}).difference).toBeDefined();
});
