import { describe, expect, test, vi } from 'vitest';
import { systemBlas } from '../../src/runtime/kernels/blas-library.ts';
import { withPrecision } from '../../src/runtime/kernels/precision.ts';
import { multiply, multiplyBatched } from '../../src/runtime/matrix/multiply.ts';
import { convolve } from '../../src/runtime/matrix/windows.ts';
import { dense, expectCells, flipped, product, random, range, type Plain } from './reference.ts';

vi.stubEnv('ONNX2SYSDS_BLAS', process.env.TESTED_BLAS);
const blas = systemBlas();
const stacked = (...parts: Plain[]) => ({
  ...parts[0],
  rows: parts.length * parts[0].rows,
  cells: parts.flatMap(({ cells }) => cells),
});

describe.runIf(blas).each([
  ['double', 'dgemm'],
  ['single', 'sgemm'],
] as const)('OpenBLAS in %s precision', (precision, routine) => {
  const [a, b] = [random(131, 173, { wild: true }), random(173, 101, { seed: 2 })];
  const expected = product(a, b);
  /** Three times, since the third reads the kept float32 copies. */
  const expectThrice = (
    name: keyof NonNullable<typeof blas>,
    work: () => ReturnType<typeof multiply>,
    result: Plain,
  ) => {
    const spy = vi.spyOn(blas!, name);
    range(3).forEach(() => expectCells(withPrecision(precision, work), result));
    expect(spy).toHaveBeenCalled();
    spy.mockRestore();
  };

  test('multiplies operands that are transposed or not', () => {
    for (const transposeA of [false, true]) {
      for (const transposeB of [false, true]) {
        const [left, right] = [dense(transposeA ? flipped(a) : a), dense(transposeB ? flipped(b) : b)];
        expectThrice(routine, () => multiply(left, right, { transposeA, transposeB }), expected);
      }
    }
  });

  test('multiplies a matrix by its own transpose', () => {
    const x = dense(a);
    expectThrice('dsyrk', () => multiply(x, x, { transposeA: true }), product(flipped(a), a));
    expectThrice('dsyrk', () => multiply(x, x, { transposeB: true }), product(a, flipped(a)));
  });

  test('multiplies batches, and convolves with filters of one cell', () => {
    const other = random(173, 101, { seed: 3 });
    const [left, right, both] = [dense(a), dense(stacked(b, other)), stacked(expected, product(a, other))];
    expectThrice(routine, () => multiplyBatched(left, right, { m: 131, k: 173, n: 101 }), both);
    const images = { ...right, rows: 2, cols: 173 * 101 };
    expectThrice(routine, () => convolve(images, left, { input: [101], kernel: [1] }), {
      ...both,
      rows: 2,
      cols: 131 * 101,
    });
  });
});

test('a library that is named and does not load is an error', async () => {
  vi.resetModules();
  vi.stubEnv('ONNX2SYSDS_BLAS', './no-such-library.so');
  const fresh = await import('../../src/runtime/kernels/blas-library.ts');
  expect(fresh.systemBlas).toThrow(/ONNX2SYSDS_BLAS is .\/no-such-library.so, which does not load/);
});
