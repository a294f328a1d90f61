/** Norms, activations and softmax, for float32 activations. On doubles their bodies are a few fused passes already. */
import { assembleChain } from '../kernels/chain.ts';
import { currentDevice } from '../kernels/device.ts';
import { mapFloats } from '../kernels/native/chain.ts';
import { isRounded } from '../kernels/native/narrow-storage.ts';
import { normalizeRows, softmaxRows } from '../kernels/native/rows.ts';
import { GELU, GELU_TANH, SILU } from '../kernels/step-codes.ts';
import type { Storage } from '../kernels/storage.ts';
import { denseOver, release, toDense, type DenseMatrix, type Matrix } from '../matrix/matrix.ts';
import { intrinsic, type Intrinsic } from './define.ts';

/** A norm of fewer doubles stays in doubles, as a small product does. */
const FEWEST_ROUNDED_CELLS = 2 ** 12;

export function isActivation(x: Matrix): x is DenseMatrix {
  return x.kind === 'dense' && isRounded(x.storage);
}

export function shapedLike({ rows, cols }: Matrix, storage: Storage | undefined): Matrix | undefined {
  return storage && denseOver(rows, cols, storage);
}

/** Lends the matrices as dense ones. A mask, or a bias of zeros, may be sparse. */
export function withStorages<T>(matrices: readonly Matrix[], use: (storages: Storage[]) => T): T {
  const dense: DenseMatrix[] = [];
  try {
    for (const matrix of matrices) dense.push(toDense(matrix));
    return use(dense.map(({ storage }) => storage));
  } finally {
    dense.forEach(release);
  }
}

function normalize(x: Matrix, centers: boolean, epsilon: number, ...columns: Matrix[]): Matrix | undefined {
  const rounds = isActivation(x) || (currentDevice().roundsActivations && x.rows * x.cols >= FEWEST_ROUNDED_CELLS);
  const fits = columns.every(({ rows, cols }) => rows === 1 && cols === x.cols);
  if (!rounds || x.kind !== 'dense' || !fits) return undefined;
  return shapedLike(
    x,
    withStorages(columns, (storages) => normalizeRows(x.storage, x.cols, { centers, epsilon, columns: storages })),
  );
}

function activation(op: number): Intrinsic {
  const program = assembleChain([{ op, inputs: [0] }], ['cell']);
  return intrinsic((x: Matrix) => (isActivation(x) ? shapedLike(x, mapFloats(program, x.storage)) : undefined));
}

function softmax(hides: boolean): Intrinsic {
  return intrinsic((x: Matrix) => (isActivation(x) ? shapedLike(x, softmaxRows(x.storage, x.cols, hides)) : undefined));
}

export const layers = {
  layer_norm: intrinsic((x: Matrix, weight: Matrix, bias: Matrix, epsilon: number) =>
    normalize(x, true, epsilon, weight, bias),
  ),
  rms_norm: intrinsic((x: Matrix, weight: Matrix, epsilon: number) => normalize(x, false, epsilon, weight)),
  standardize_rows: intrinsic((x: Matrix, epsilon: number) => normalize(x, true, epsilon)),
  rms_normalize_rows: intrinsic((x: Matrix, epsilon: number) => normalize(x, false, epsilon)),
  gelu: activation(GELU),
  gelu_tanh: activation(GELU_TANH),
  silu: activation(SILU),
  softmax_rows: softmax(false),
  masked_softmax_rows: softmax(true),
};
