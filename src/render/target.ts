// The forms that differ by where a script is to run. Each field is one choice, with the two answers side by side below.
import type { Dim } from './dim.ts';

export interface Target {
  /** What a template sees as `distributed`. */
  readonly isDistributed: boolean;
  /** Whether to use DML's `conv2d`, pools, `bias_add` and `bias_multiply`. */
  readonly hasNeuralBuiltins: boolean;
  /** The axis at which `pool_max` and `pool_sum` get an [N, C, ...] split into rows and columns. */
  readonly poolingSplit: 1 | 2;
  /** Whether a tensor of these dimensions is moved and multiplied within the rows of its first axis. */
  keepsRows(dims: readonly Dim[]): boolean;
  /** Whether attention may be a loop over sequences and heads. */
  readonly loopsOverHeads: boolean;
  /** The library function for a forest that `asSmallTrees` can lay out, if that is better than `walk_trees`. */
  readonly smallTrees: 'walk_small_trees' | undefined;
  /** Whether a function asks the engine to cache the parameter that its manifest entry `rereads`. */
  readonly cachesRereads: boolean;
}

/** One machine: the forms with the least arithmetic, which also read best. */
export const LOCAL: Target = {
  isDistributed: false,
  hasNeuralBuiltins: true,
  poolingSplit: 2,
  keepsRows: () => false,
  loopsOverHeads: true,
  smallTrees: undefined,
  cachesRereads: false,
};

/** The forms that Spark runs on each block of rows where it lies. */
export const SPARK: Target = {
  isDistributed: true,
  // SystemDS would fetch the batch to the driver for them.
  hasNeuralBuiltins: false,
  poolingSplit: 1,
  // A choice of rows would be a product with as many blocks as the square of the batch's.
  keepsRows: (dims) => dims.length > 1 && dims[0] !== 1 && dims.slice(1).every((dim) => typeof dim === 'number'),
  // Each turn would be several jobs.
  loopsOverHeads: false,
  smallTrees: 'walk_small_trees',
  cachesRereads: true,
};
