/** Convolution and pooling of images, one to a row, each stored channel by channel. */
import { ScriptError } from '../../errors.ts';
import { backend } from '../kernels/backend.ts';
import { applyFloatsPerChannel } from '../kernels/native/chain.ts';
import { poolFloats } from '../kernels/native/windows.ts';
import { applyPerChannel, poolCells, type Images, type Pooling, type WindowLayout } from '../kernels/windows.ts';
import {
  checkShape,
  computeDense,
  denseOver,
  narrowOf,
  describeShape,
  toDense,
  filledDense,
  withDense,
  type DenseMatrix,
  type Matrix,
} from './matrix.ts';
import { layoutOf, type Window } from './window-layout.ts';

export type { Window };

/** Each row of `filter` holds one filter, over the channels of its group. */
export function convolve(x: Matrix, filter: Matrix, window: Window, groups: number = 1): DenseMatrix {
  const layout = layoutOf(window);
  const channels = channelsOf(x, window, layout);
  const filters = filter.rows;
  if (!Number.isInteger(groups) || groups < 1 || channels % groups !== 0 || filters % groups !== 0) {
    throw new ScriptError(`${channels} channels and ${filters} filters cannot be split into ${groups} groups`);
  }
  if (filter.cols !== (channels / groups) * layout.taps.length) {
    const needed = `${channels / groups} channels of ${window.kernel.join(' x ')}`;
    throw new ScriptError(`each row of the filter must hold ${needed}, but the filter is ${describeShape(filter)}`);
  }
  const cols = filters * layout.positions.length;
  if (channels === 0 || x.rows * cols === 0) return filledDense(x.rows, cols, 0);
  checkShape(x.rows, cols);
  const count = x.rows;
  const result = withDense(filter, (weights) =>
    withDense(x, (images) =>
      backend().convolve({ input: images.storage, filter: weights.storage, count, channels, filters, groups, layout }),
    ),
  );
  return denseOver(x.rows, cols, result);
}

/** Padding never wins a maximum, and counts as zeros in an average. */
export function pool(x: Matrix, window: Window, op: Pooling): DenseMatrix {
  const layout = layoutOf(window);
  const channels = channelsOf(x, window, layout);
  const narrow = narrowOf(x);
  if (narrow?.origin === 'rounded') {
    return denseOver(x.rows, channels * layout.positions.length, poolFloats(op, narrow, layout));
  }
  return mapImages(x, channels, channels, channels * layout.positions.length, (images) =>
    poolCells(op, images, layout),
  );
}

export function biasAdd(x: Matrix, bias: Matrix): DenseMatrix {
  return applyBias('add', x, bias);
}

export function biasMultiply(x: Matrix, bias: Matrix): DenseMatrix {
  return applyBias('multiply', x, bias);
}

function applyBias(op: 'add' | 'multiply', x: Matrix, bias: Matrix): DenseMatrix {
  const channels = bias.rows;
  if (bias.cols !== 1 || (x.cols > 0 && x.cols % channels !== 0)) {
    throw new ScriptError(
      `a bias must be a column with one cell for each channel, but it is ${describeShape(bias)} for ${describeShape(x)}`,
    );
  }
  return withDense(bias, ({ storage }) => {
    // Converted scripts add zeros to a convolution that has no bias. That pass would add a fifth to a 1x1 convolution.
    if (op === 'add' && storage.cells.every((cell) => cell === 0)) return toDense(x);
    const floats = x.kind === 'dense' && applyFloatsPerChannel(op, x.storage, storage, x.cols / channels);
    if (floats) return denseOver(x.rows, x.cols, floats);
    return mapImages(x, channels, channels, x.cols, (images) => applyPerChannel(op, images, storage));
  });
}

function mapImages(
  x: Matrix,
  channels: number,
  filters: number,
  cols: number,
  compute: (images: Images) => void,
): DenseMatrix {
  return withDense(x, ({ storage: input }) =>
    computeDense(x.rows, cols, (output) => compute({ input, output, count: x.rows, channels, filters })),
  );
}

function channelsOf(x: Matrix, window: Window, { inputCells }: WindowLayout): number {
  if (x.cols % inputCells === 0) return x.cols / inputCells;
  throw new ScriptError(
    `the rows of a ${describeShape(x)} matrix are not whole channels of ${window.input.join(' x ')}`,
  );
}
