// Sliding windows over the axes that follow a tensor's batch and channel axes.
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { ShapeError } from '../errors.ts';
import type { Variable } from '../script/code.ts';
import { call, lowerings } from '../script/recorder.ts';
import { ourUse, written } from '../templates/use.ts';
import type { Use } from '../templates/use.ts';
import { add, mul } from './arithmetic.ts';
import { matrixUnlessEmpty } from './empty.ts';
import { matrix, matrixOf } from './layout.ts';
import { expand, reshape } from './movement.ts';
import { fromMatrix, full, sizeOf } from './tensor.ts';
import type { Tensor } from './tensor.ts';

/** The windows along one axis. Tap j of window i is at `i * stride + j * dilation - before`; outside the axis is padding. */
export interface Window {
  readonly kernel: Dim;
  readonly stride: number;
  readonly dilation: number;
  readonly before: Dim;
  readonly count: Dim;
}

/** How far a window reaches. */
export function span({ kernel, dilation }: Pick<Window, 'kernel' | 'dilation'>): Dim {
  return D.add(D.mul(D.sub(kernel, 1), dilation), 1);
}

function geometry(size: readonly Dim[], windows: readonly Window[]): Record<string, readonly Dim[]> {
  const each = (key: keyof Window): Dim[] => windows.map((window) => window[key]);
  return {
    size,
    kernel: each('kernel'),
    stride: each('stride'),
    dilation: each('dilation'),
    before: each('before'),
    count: each('count'),
  };
}

function resultDims(x: Tensor, channels: Dim, windows: readonly Window[]): Dim[] {
  return [x.dims[0], channels, ...windows.map((window) => window.count)];
}

interface BuiltinOperands {
  readonly X: Variable;
  readonly facts: Readonly<Record<string, boolean | readonly Dim[]>>;
}

/** The operands of DML's own `conv2d` and pools, which have two axes, even padding, no dilation and no Spark form. */
function builtinOperands(x: Tensor, windows: readonly Window[]): BuiltinOperands | undefined {
  const fits = (window: Window, i: number): boolean => {
    const room = D.add(x.dims[i + 2], D.mul(window.before, 2), D.mul(window.kernel, -1), window.stride);
    const plain = window.dilation === 1 && D.atLeast(window.before, 0);
    return plain && D.same(window.count, D.asSize(D.floorDiv(room, window.stride)));
  };
  if (!lowerings().hasNeuralBuiltins || windows.length > 2 || !windows.every(fits)) return undefined;
  const two = (dims: readonly Dim[], unit: number): Dim[] => (dims.length === 1 ? [unit, ...dims] : [...dims]);
  const { size, kernel, stride, before } = geometry(x.dims.slice(2), windows);
  const shape = [...x.dims.slice(0, 2), ...two(size, 1)];
  const facts = { builtin: true, shape, kernel: two(kernel, 1), stride: two(stride, 1), padding: two(before, 0) };
  return { X: matrix(x, 1), facts };
}

/** A vector with one entry a channel, shaped so that it broadcasts against `x`. */
export function byChannel(vector: Tensor, x: Tensor): Tensor {
  return reshape(vector, [sizeOf(vector), ...x.dims.slice(2).map(() => 1)]);
}

export function addBias(x: Tensor, bias: Tensor | undefined): Tensor {
  return bias ? add(x, byChannel(bias, x)) : x;
}

/** The cross-correlation of [N, C, ...] with filters [M, C / groups, ...], plus a bias for each filter. */
export function convolve(
  x: Tensor,
  filters: Tensor,
  windows: readonly Window[],
  groups: Dim,
  bias?: Tensor,
  use = ourUse('Conv'),
): Tensor {
  const [count, depth] = filters.dims;
  const channels = D.mul(depth, groups);
  if (D.differ(x.dims[1], channels) || (D.isKnown(count) && D.isKnown(groups) && count % groups !== 0)) {
    const what = `${D.describe(filters.dims)} in ${D.names([groups])[0]} group${groups === 1 ? '' : 's'}`;
    throw new ShapeError(`the filters ${what} do not fit the input ${D.describe(x.dims)}`);
  }
  const dims = resultDims(x, count, windows);
  if (sizeOf(x) === 0 || D.product(dims) === 0) return addBias(full(x.type, dims, 0), bias);
  const images = reshape(x, x.dims.with(1, channels));
  const W = matrix(filters, 1);
  const operands = groups === 1 ? builtinOperands(images, windows) : undefined;
  const column = (): Variable =>
    matrix(bias ? expand(reshape(bias, [sizeOf(bias)]), [count]) : full(x.type, [count], 0), 1);
  if (operands) {
    const inputs = [operands.X, W, column()];
    const facts = { ...operands.facts, filters: count, channels };
    return matrixUnlessEmpty(x.type, dims, 1, () => written(use, inputs, facts, dims, 1));
  }
  // The algebra has better ways to add a bias, but a user's template may go on from the sum.
  const addsBias = bias !== undefined && !use.template.isOurs;
  const facts = {
    builtin: false,
    distributed: lowerings().isDistributed,
    groups,
    ...geometry(x.dims.slice(2), windows),
  };
  const Y = written(use, [matrix(images, 1), W, addsBias ? column() : undefined], facts, dims, 1);
  return addBias(fromMatrix(x.type, dims, Y, 1), addsBias ? undefined : bias);
}

/** The convolution of [N, C, P] with filters [M, C / groups] of one cell each. */
export function mixChannels(x: Tensor, filters: Tensor, groups: number): Tensor {
  const [[batch, , count], [total, depth]] = [x.dims, filters.dims];
  if (depth === 1 && groups > 1) {
    const y = mul(reshape(x, [batch, groups, 1, count]), reshape(filters, [groups, D.floorDiv(total, groups), 1]));
    return reshape(y, [batch, total, count]);
  }
  return convolve(
    x,
    reshape(filters, [total, depth, 1]),
    [{ kernel: 1, stride: 1, dilation: 1, before: 0, count }],
    groups,
  );
}

/** `x` is [N, channels, taps, windows] in any shape. Adds its cells up where the taps lie in an image of `size`. */
export function addWindows(x: Tensor, channels: Dim, size: readonly Dim[], windows: readonly Window[]): Tensor {
  const dims = [x.dims[0], channels, ...size];
  if (sizeOf(x) === 0 || D.product(dims) === 0) return full(x.type, dims, 0);
  const X = matrixOf(
    x,
    D.mul(x.dims[0], channels),
    D.product(windows.flatMap((window) => [window.kernel, window.count])),
  );
  return fromMatrix(x.type, dims, call('add_windows', { X, ...geometry(size, windows) }), 2);
}

/** The largest cell or the sum of each window of [N, C, ...]. Padding takes no part. */
export function pool(
  kind: 'max' | 'sum',
  x: Tensor,
  windows: readonly Window[],
  use = ourUse(kind === 'max' ? 'MaxPool' : 'AveragePool'),
): Tensor {
  const dims = resultDims(x, x.dims[1], windows);
  if (D.product(dims) === 0) return full(x.type, dims, 0);
  // `max_pool` turns -Inf into the lowest double, which only a float64 can tell from it.
  const operands = kind === 'max' && x.type !== 'float64' ? builtinOperands(x, windows) : undefined;
  if (operands) return matrixUnlessEmpty(x.type, dims, 1, () => written(use, [operands.X], operands.facts, dims, 1));
  // With the channels as one more axis of the windows, an image stays in its row.
  const channels = { kernel: 1, stride: 1, dilation: 1, before: 0, count: x.dims[1] };
  const split = lowerings().poolingSplit;
  const all = [channels, ...windows].slice(split - 1);
  const facts = { builtin: false, ...geometry(x.dims.slice(split), all) };
  return fromMatrix(x.type, dims, written(use, [matrix(x, split)], facts, dims, split), split);
}

/** The mean of each window with the padding counted as zeros, if DML's `avg_pool` can take these windows. */
export function builtinAverage(
  x: Tensor,
  windows: readonly Window[],
  use: Use = ourUse('AveragePool'),
): Tensor | undefined {
  const operands = sizeOf(x) === 0 ? undefined : builtinOperands(x, windows);
  const dims = resultDims(x, x.dims[1], windows);
  return operands && matrixUnlessEmpty(x.type, dims, 1, () => written(use, [operands.X], operands.facts, dims, 1));
}

/** For each tap (rows) of each window (columns), its row-major place in `size`; for padding, one past the last. */
export function windowPlaces(size: readonly Dim[], windows: readonly Window[]): Tensor {
  const dims = [windows.map((window) => window.kernel), windows.map((window) => window.count)].map(D.product);
  return fromMatrix('int64', dims, call('window_places', geometry(size, windows)), 1);
}
