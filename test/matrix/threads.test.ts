import { readFileSync } from 'node:fs';
import { beforeEach, expect, test, vi } from 'vitest';
import { packageFile } from '../../src/package-files.ts';

const machine = vi.hoisted(() => ({ cores: 3, workers: 'sound', started: 0 }));

// The native back end has threads of its own.
vi.stubEnv('ONNX2SYSDS_KERNELS', 'wasm');
vi.mock('node:os', () => ({ availableParallelism: () => machine.cores }));
vi.mock('node:worker_threads', async (importOriginal) => {
  const { Worker } = await importOriginal();
  class FaultyWorker extends Worker {
    constructor(source, options) {
      if (machine.workers === 'forbidden') throw new Error('no threads');
      // With its scratch past the end of memory, a worker dies inside its first task.
      const scratch = machine.workers === 'dying' ? 2 ** 32 - 2 ** 20 : options.workerData.scratch;
      super(machine.workers === 'stillborn' ? 'throw 1' : source, {
        ...options,
        workerData: { ...options.workerData, scratch },
      });
      machine.started++;
    }
  }
  return { Worker: FaultyWorker };
});

beforeEach(() => {
  vi.restoreAllMocks();
  Object.assign(machine, { cores: 3, workers: 'sound', started: 0 });
});

/** A runtime of its own, and a product on it. Every cell of J J is n for the n x n matrix J of ones. */
async function freshRuntime() {
  vi.resetModules();
  const { filledDense, fromCells, release, toCells } = await import('../../src/runtime/matrix/matrix.ts');
  const { multiply } = await import('../../src/runtime/matrix/multiply.ts');
  return {
    squareOnes: (n) => {
      const ones = filledDense(n, n, 1);
      const square = multiply(ones, ones);
      expect(square.cells.every((cell) => cell === n)).toBe(true);
      [ones, square].forEach(release);
    },
    gram: (rows, cols) => {
      const x = fromCells(
        rows,
        cols,
        Float64Array.from({ length: rows * cols }, (_, i) => Math.sin(i)),
      );
      return toCells(multiply(x, x, { transposeA: true }));
    },
  };
}

test('workers start only for large work, and follow the heap as it grows', async () => {
  const { squareOnes } = await freshRuntime();
  squareOnes(100);
  expect(machine.started).toBe(0);
  for (const n of [600, 601, 1500]) squareOnes(n);
  expect(machine.started).toBe(2);
});

test('a worker that dies in a task is an error, and the next call works', async () => {
  machine.workers = 'dying';
  const { squareOnes } = await freshRuntime();
  expect(() => {
    for (let i = 0; i < 2000; i++) squareOnes(400);
  }).toThrow('a worker thread died');
  machine.workers = 'sound';
  squareOnes(600);
});

test.each(['stillborn', 'forbidden'])('the calling thread does the work of %s workers', async (kind) => {
  machine.workers = kind;
  (await freshRuntime()).squareOnes(600);
});

test('the number of threads does not change a bit of the result', async () => {
  const results = [];
  for (const cores of [1, 4]) {
    machine.cores = cores;
    results.push(Buffer.from((await freshRuntime()).gram(9000, 150).buffer));
  }
  expect(results[0].equals(results[1])).toBe(true);
});

/** The builds of the kernels that a fresh runtime compiles for a product. */
async function buildsCompiled() {
  const { Module } = WebAssembly;
  const compile = vi.spyOn(WebAssembly, 'Module').mockImplementation(function (bytes) {
    return new Module(bytes);
  });
  (await freshRuntime()).squareOnes(301);
  return compile.mock.calls.map(([bytes]) =>
    ['plain', 'fused'].find((name) => readFileSync(packageFile(`dist/runtime/kernels/${name}.wasm`)).equals(bytes)),
  );
}

test('an engine with relaxed SIMD gets the fused kernels', async () => {
  expect(await buildsCompiled()).toEqual(['fused']);
});

test('an engine without relaxed SIMD gets the plain kernels', async () => {
  vi.spyOn(WebAssembly, 'validate').mockReturnValue(false);
  expect(await buildsCompiled()).toEqual(['plain']);
});
