// Sliding windows over the axes that follow a tensor's batch and channel axes.
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { ShapeError } from '../errors.ts';
import { dml, type Operand } from '../script/code.ts';
import { call, define, isDistributed } from '../script/recorder.ts';
import { snippet } from '../script/templates.ts';
import { add, mul } from './arithmetic.ts';
import { unlessEmpty } from './empty.ts';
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

/** The operands of DML's own `conv2d` and pools, which have two axes, even padding, no dilation and no Spark form. */
function builtinOperands(x: Tensor, windows: readonly Window[]): Record<string, Operand | Operand[]> | undefined {
  const fits = (window: Window, i: number): boolean => {
    const room = D.add(x.dims[i + 2], D.mul(window.before, 2), D.mul(window.kernel, -1), window.stride);
    const plain = window.dilation === 1 && D.atLeast(window.before, 0);
    return plain && D.same(window.count, D.asSize(D.floorDiv(room, window.stride)));
  };
  if (isDistributed() || windows.length > 2 || !windows.every(fits)) return undefined;
  const two = (dims: readonly Dim[], unit: number): Dim[] => (dims.length === 1 ? [unit, ...dims] : [...dims]);
  const { size, kernel, stride, before } = geometry(x.dims.slice(2), windows);
  const shape = [...x.dims.slice(0, 2), ...two(size, 1)];
  return { X: matrix(x, 1), shape, kernel: two(kernel, 1), stride: two(stride, 1), padding: two(before, 0) };
}

/** A vector with one entry a channel, shaped so that it broadcasts against `x`. */
export function byChannel(vector: Tensor, x: Tensor): Tensor {
  return reshape(vector, [sizeOf(vector), ...x.dims.slice(2).map(() => 1)]);
}

export function addBias(x: Tensor, bias: Tensor | undefined): Tensor {
  return bias ? add(x, byChannel(bias, x)) : x;
}

/** The cross-correlation of [N, C, ...] with filters [M, C / groups, ...], plus a bias for each filter. */
export function convolve(x: Tensor, filters: Tensor, windows: readonly Window[], groups: Dim, bias?: Tensor): Tensor {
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
  if (operands) {
    // Unless it can fuse conv2d with a bias_add, SystemDS gets an input that is nearly all zeros wrong.
    const column = matrix(bias ? expand(reshape(bias, [sizeOf(bias)]), [count]) : full(x.type, [count], 0), 1);
    const convolved = snippet('conv2d', { ...operands, W, filters: count, channels });
    return unlessEmpty(x.type, dims, 1, () => dml`bias_add(${define('matrix', convolved)}, ${column})`);
  }
  const Y = call(isDistributed() ? 'convolve_rows' : 'convolve', {
    X: matrix(images, 1),
    W,
    groups,
    ...geometry(x.dims.slice(2), windows),
  });
  return addBias(fromMatrix(x.type, dims, Y, 1), bias);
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
export function pool(kind: 'max' | 'sum', x: Tensor, windows: readonly Window[]): Tensor {
  const dims = resultDims(x, x.dims[1], windows);
  if (D.product(dims) === 0) return full(x.type, dims, 0);
  if (isDistributed()) {
    // With the channels as one more axis of the windows, an image stays in its row.
    const channels = { kernel: 1, stride: 1, dilation: 1, before: 0, count: x.dims[1] };
    const Y = call(`pool_${kind}`, { X: matrix(x, 1), ...geometry(x.dims.slice(1), [channels, ...windows]) });
    return fromMatrix(x.type, dims, Y, 1);
  }
  // `max_pool` turns -Inf into the lowest double, which only a float64 can tell from it.
  const operands = kind === 'max' && x.type !== 'float64' ? builtinOperands(x, windows) : undefined;
  return operands
    ? unlessEmpty(x.type, dims, 1, () => snippet('pool', { ...operands, pool: 'max_pool' }))
    : fromMatrix(x.type, dims, call(`pool_${kind}`, { X: matrix(x, 2), ...geometry(x.dims.slice(2), windows) }), 2);
}

/** The mean of each window with the padding counted as zeros, if DML's `avg_pool` can take these windows. */
export function builtinAverage(x: Tensor, windows: readonly Window[]): Tensor | undefined {
  const operands = sizeOf(x) === 0 ? undefined : builtinOperands(x, windows);
  const pooled = operands && snippet('pool', { ...operands, pool: 'avg_pool' });
  return pooled && unlessEmpty(x.type, resultDims(x, x.dims[1], windows), 1, () => pooled);
}

/** For each tap (rows) of each window (columns), its row-major place in `size`; for padding, one past the last. */
export function windowPlaces(size: readonly Dim[], windows: readonly Window[]): Tensor {
  const dims = [windows.map((window) => window.kernel), windows.map((window) => window.count)].map(D.product);
  return fromMatrix('int64', dims, call('window_places', geometry(size, windows)), 1);
}
