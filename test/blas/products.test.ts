import { describe, expect, test, vi } from 'vitest';
import { systemBlas } from '../../src/runtime/kernels/blas-library.ts';
import { Device } from '../../src/runtime/kernels/device.ts';
import { CALL_BLAS } from '../../src/runtime/kernels/protocol.ts';
import { runJob } from '../../src/runtime/kernels/threads.ts';
import { consume, filledDense, release, toCells } from '../../src/runtime/matrix/matrix.ts';
import { multiply, multiplyBatched } from '../../src/runtime/matrix/multiply.ts';
import { convolve } from '../../src/runtime/matrix/windows.ts';
import { dense, expectCells, flipped, product, random, range, type Plain } from '../matrix/reference.ts';

vi.mock('../../src/runtime/kernels/threads.ts', { spy: true });
vi.mock('node:os', () => ({ availableParallelism: () => 3 }));

const stacked = (parts: Plain[]) => ({
  ...parts[0],
  rows: parts.length * parts[0].rows,
  cells: parts.flatMap(({ cells }) => cells),
});
const jobsOnBlas = () => vi.mocked(runJob).mock.calls.filter(([job]) => job.kernel === CALL_BLAS);

const [a, b] = [random(131, 173, { wild: true }), random(173, 101, { seed: 2 })];
const expected = product(a, b);

describe.each(['double', 'single'] as const)('in %s precision', (precision) => {
  /** Cut for several numbers of threads. From the third time on, it reads the kept float32 copies. */
  const expectOnBlas = (work: () => ReturnType<typeof multiply>, result: Plain) => {
    for (const threads of [1, 2, 3, 6, 32]) {
      vi.mocked(runJob).mockClear();
      expectCells(new Device({ precision, threads }).run(work), result);
      expect(jobsOnBlas()).toHaveLength(1);
    }
  };

  test('multiplies operands that are transposed or not', () => {
    for (const transposeA of [false, true]) {
      for (const transposeB of [false, true]) {
        const [left, right] = [dense(transposeA ? flipped(a) : a), dense(transposeB ? flipped(b) : b)];
        expectOnBlas(() => multiply(left, right, { transposeA, transposeB }), expected);
      }
    }
  });

  test('multiplies a matrix by its own transpose', () => {
    const x = dense(a);
    expectOnBlas(() => multiply(x, x, { transposeA: true }), product(flipped(a), a));
    expectOnBlas(() => multiply(x, x, { transposeB: true }), product(a, flipped(a)));
  });

  test('multiplies batches, and convolves with filters of one cell', () => {
    const other = random(173, 101, { seed: 3 });
    const [left, right, both] = [dense(a), dense(stacked([b, other])), stacked([expected, product(a, other)])];
    expectOnBlas(() => multiplyBatched(left, right, { m: 131, k: 173, n: 101 }), both);
    const images = { ...right, rows: 2, cols: 173 * 101 };
    const convolved = { ...both, rows: 2, cols: 131 * 101 };
    expectOnBlas(() => convolve(images, left, { input: [101], kernel: [1] }), convolved);
  });

  test('multiplies many small pairs', () => {
    const lefts = range(40).map((i) => random(63, 33, { seed: i + 1 }));
    const rights = range(40).map((i) => random(33, 65, { seed: i + 50 }));
    const [left, right] = [dense(stacked(lefts)), dense(stacked(rights))];
    const products = stacked(lefts.map((x, i) => product(x, rights[i])));
    expectOnBlas(() => multiplyBatched(left, right, { m: 63, k: 33, n: 65 }), products);
  });

  test('keeps the digits of its precision', () => {
    const thirds = filledDense(256, 256, 1 / 3);
    const [cell] = consume(
      new Device({ precision }).run(() => multiply(thirds, filledDense(256, 256, 0.1))),
      toCells,
    );
    expect(cell).toBeCloseTo(25.6 / 3, precision === 'single' ? 3 : 11);
    expect(Math.fround(cell) === cell).toBe(precision === 'single');
  });
});

test('workers take a share of the calls, also after the heap has grown', () => {
  const onThisThread = vi.spyOn(systemBlas()!, 'call');
  for (const n of [600, 1500]) {
    const ones = filledDense(n, n, 1);
    const twos = filledDense(n, n, 2);
    let shared = false;
    for (let round = 0; round < 200 && !shared; round++) {
      onThisThread.mockClear();
      expect(consume(multiply(ones, twos), toCells).every((cell) => cell === 2 * n)).toBe(true);
      shared = onThisThread.mock.calls.length < jobsOnBlas().at(-1)![0].units;
    }
    expect(shared).toBe(true);
    [ones, twos].forEach(release);
  }
});
