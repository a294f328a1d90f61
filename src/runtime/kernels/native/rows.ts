/** Aggregates, norms, softmax and rotations of float32 rows. Those that give undefined met a cell beyond its range. */
import { AGGREGATES, type KernelAggregate } from '../reduce.ts';
import type { Storage } from '../storage.ts';
import { CELL_COST, runKernel } from './addon.ts';
import { computeFloats, withNarrow, type NarrowStorage } from './narrow-storage.ts';

/** Writes the aggregate of each run of `cols` cells. Sums are in doubles. */
export function reduceFloatRows(op: KernelAggregate, source: NarrowStorage, cols: number, to: Float64Array): void {
  runKernel('reduce', { from: source.floats, to, cols, op: AGGREGATES[op] }, to.length, source.length * CELL_COST);
}

export interface Norm {
  /** Whether the mean is taken off. Without that the root mean square becomes 1. */
  readonly centers: boolean;
  readonly epsilon: number;
  /** A scale for each column and then a shift, or only the first, or none. */
  readonly columns: readonly Storage[];
}

export function normalizeRows(x: Storage, cols: number, { centers, epsilon, columns }: Norm): Storage | undefined {
  return withNarrow([x, ...columns], ([{ floats: from }, scale, shift]) =>
    computeFloats(from.length, 'rounded', (to) => {
      const job = { from, to, cols, centers, epsilon, scale: scale?.floats, shift: shift?.floats };
      runKernel('normalize', job, from.length / cols, from.length * 3 * CELL_COST);
    }),
  );
}

/** With `hides`, a row that is all -Inf gives zeros. */
export function softmaxRows(x: Storage, cols: number, hides: boolean): Storage | undefined {
  return withNarrow([x], ([{ floats: from }]) =>
    computeFloats(from.length, 'rounded', (to) =>
      runKernel('softmax', { from, to, cols, hides }, from.length / cols, from.length * 4 * CELL_COST),
    ),
  );
}

/** The angles have a row of `headSize` cells, which is even, for each row of x or one for all. */
export function rotateRows(
  x: Storage,
  cols: number,
  angles: readonly Storage[],
  headSize: number,
): Storage | undefined {
  return withNarrow([x, ...angles], ([{ floats: from }, { floats: cosines }, { floats: sines }]) =>
    computeFloats(from.length, 'rounded', (to) => {
      const job = { from, to, cols, cosines, sines, headSize, angleStride: cosines.length > headSize ? headSize : 0 };
      runKernel('rotate', job, from.length / cols, from.length * CELL_COST);
    }),
  );
}
