import { bindRoutines, type Koffi } from '../dist/runtime/kernels/blas-binding.js';
import { lazyPackage } from '../dist/runtime/lazy-package.js';
import { consume, fromCells, release, toCells } from '../dist/runtime/matrix/matrix.js';
import { multiply } from '../dist/runtime/matrix/multiply.js';
import { timeRounds, type Benchmark, type Measurement, type Side } from './benchmark.ts';
import { ownPeak } from './memory.ts';

const N = 1024;
// CBLAS's constants for row-major operands that are not transposed.
const PLAIN = [101, 111, 111];

async function measure(side: Side): Promise<Measurement> {
  const [a, b] = [Math.sin, Math.cos].map((wave) => Float64Array.from({ length: N * N }, (_, i) => wave(i * i)));
  if (side === 'rival') {
    const cells = new Float64Array(N * N);
    const koffi = lazyPackage<Koffi>('koffi')();
    const { dgemm } = bindRoutines(koffi, process.env.ONNX2SYSDS_BLAS!);
    const milliseconds = await timeRounds(() =>
      dgemm(...PLAIN, N, N, N, 1, koffi.address(a), N, koffi.address(b), N, 0, koffi.address(cells), N),
    );
    return { milliseconds, cells, peakBytes: ownPeak() };
  }
  const [left, right] = [fromCells(N, N, a), fromCells(N, N, b)];
  const milliseconds = await timeRounds(() => release(multiply(left, right)));
  return { milliseconds, cells: consume(multiply(left, right), toCells), peakBytes: ownPeak() };
}

export const AGAINST_BLAS: Benchmark = {
  name: 'multiply, 1024^3, beside OpenBLAS',
  rival: 'OpenBLAS',
  target: 0.9,
  tolerance: 1e-9,
  measure,
};
