import fc from 'fast-check';
import { expect, test } from 'vitest';
import { numberPairs, numberValues } from '../../src/runtime/compress/distinct.ts';
import { frequenciesOfPairs } from '../../src/runtime/kernels/numbering.ts';
import { range } from '../matrix/reference.ts';
import { generator } from './encodings.ts';

function numbered(keys: readonly string[]) {
  const known = new Map<string, number>();
  const firsts: number[] = [];
  const codes = keys.map((key, i) => {
    if (!known.has(key)) known.set(key, firsts.push(i) - 1);
    return known.get(key)!;
  });
  return { codes: Int32Array.from(codes), firsts: Int32Array.from(firsts) };
}

const textOf = (value: number) => (Object.is(value, -0) ? '-0' : String(value));

test.each([7, -0, 0.5, NaN, Infinity, 2 ** 32 + 3, -(2 ** 32) + 3, 2 ** 52 + 3, 1e-320, 40_000])(
  'whole values are numbered in the order of their appearance, with a late %d among them',
  (late) => {
    const next = generator(3);
    const values = range(40_000).map((i) => (i === 35_000 ? late : next(600) - 300));
    expect(numberValues(Float64Array.from(values))).toEqual(numbered(values.map(textOf)));
  },
);

test.each([
  [40_000, 30, 50],
  [40_000, 3000, 3000],
  [5, 2, 1],
  [0, 1, 1],
])('%i pairs of codes below %i and %i are numbered likewise', (length, sizeA, sizeB) => {
  const next = generator(4);
  const [a, b] = [sizeA, sizeB].map((size) => Int32Array.from({ length }, () => next(size)));
  expect(numberPairs(a, sizeA, b, sizeB)).toEqual(numbered(range(length).map((i) => `${a[i]} ${b[i]}`)));
});

test("a sample's frequencies are those of its pairs", () => {
  const property = fc.property(fc.array(fc.tuple(fc.nat(9), fc.nat(5)), { maxLength: 120, size: 'max' }), (pairs) => {
    const counts = [...new Set(pairs.map(String))].map((key) => pairs.filter((pair) => String(pair) === key).length);
    const [a, b] = [0, 1].map((side) => Int32Array.from(pairs, (pair) => pair[side]));
    expect(frequenciesOfPairs(a, b)).toEqual({
      distinct: counts.length,
      once: counts.filter((count) => count === 1).length,
      twice: counts.filter((count) => count === 2).length,
      most: Math.max(0, ...counts),
    });
  });
  fc.assert(property, { seed: 11 });
});
