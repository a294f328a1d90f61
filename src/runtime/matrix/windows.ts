/** Convolution and pooling of images, one to a row, each stored channel by channel. */
import { ScriptError } from '../../errors.ts';
import { convolveCells, poolCells, type WindowLayout } from '../kernels/windows.ts';
import { allocateDense, describeShape, withDense, type DenseMatrix, type Matrix } from './matrix.ts';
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
  const result = allocateDense(x.rows, filters * layout.outputCells);
  withDense(x, ({ storage: input }) =>
    withDense(filter, ({ storage: weights }) =>
      convolveCells({ input, weights, output: result.storage, images: x.rows, channels, filters, groups }, layout),
    ),
  );
  return result;
}

/** Padding never wins a maximum, and counts as zeros in an average. */
export function pool(x: Matrix, window: Window, op: 'max' | 'average'): DenseMatrix {
  const layout = layoutOf(window);
  const channels = channelsOf(x, window, layout);
  const result = allocateDense(x.rows, channels * layout.outputCells);
  withDense(x, ({ storage }) => poolCells(op, storage, result.storage, x.rows * channels, layout));
  return result;
}

export function biasAdd(x: Matrix, bias: Matrix): DenseMatrix {
  return perChannel(x, bias, (source, target, start, end, value) => {
    for (let i = start; i < end; i++) target[i] = source[i] + value;
  });
}

export function biasMultiply(x: Matrix, bias: Matrix): DenseMatrix {
  return perChannel(x, bias, (source, target, start, end, value) => {
    for (let i = start; i < end; i++) target[i] = source[i] * value;
  });
}

function perChannel(
  x: Matrix,
  bias: Matrix,
  apply: (source: Float64Array, target: Float64Array, start: number, end: number, value: number) => void,
): DenseMatrix {
  const channels = bias.rows;
  if (bias.cols !== 1 || (x.cols > 0 && x.cols % channels !== 0)) {
    throw new ScriptError(
      `a bias must be a column with one cell for each channel, but it is ${describeShape(bias)} for ${describeShape(x)}`,
    );
  }
  const size = x.cols / channels;
  const result = allocateDense(x.rows, x.cols);
  withDense(x, ({ cells }) =>
    withDense(bias, ({ cells: values }) => {
      for (let plane = 0; plane < x.rows * channels; plane++) {
        apply(cells, result.cells, plane * size, (plane + 1) * size, values[plane % channels]);
      }
    }),
  );
  return result;
}

function channelsOf(x: Matrix, window: Window, { inputCells }: WindowLayout): number {
  if (x.cols % inputCells === 0) return x.cols / inputCells;
  throw new ScriptError(
    `the rows of a ${describeShape(x)} matrix are not whole channels of ${window.input.join(' x ')}`,
  );
}
