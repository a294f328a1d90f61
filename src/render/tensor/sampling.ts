// Reading a tensor between its cells, as weighted sums of the cells around each point.
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import { dml } from '../script/code.ts';
import { call, define } from '../script/recorder.ts';
import { abs, add, and, clip, floor, greaterOrEqual, less, library, maximum, mul, sub } from './arithmetic.ts';
import type { Unary } from './arithmetic.ts';
import { matrix, matrixOf, scalar } from './layout.ts';
import { around, broadcastDims, expand, moveAxis, range, reshape, withRank } from './movement.ts';
import { roundToFloat } from './rounding.ts';
import { fromMatrix, full, knownCells, retype, scalarOf } from './tensor.ts';
import type { Tensor } from './tensor.ts';

/** The places along an axis that each point reads, and their weights. The taps are the first axis of both. */
export interface Taps {
  readonly index: Tensor;
  readonly weights: Tensor;
}

/** A weight for each distance. It is 0 from `radius` on. */
export interface Kernel {
  readonly radius: number;
  readonly weight: Unary;
}

export const linearKernel: Kernel = { radius: 1, weight: (distance) => maximum(sub(1, distance), 0) };

export function cubicKernel(a: number): Kernel {
  return { radius: 2, weight: library('cubic_kernel', undefined, a) };
}

/** Coordinates are doubles, whatever the type of the tensor that they point into. */
export function real(x: Tensor | Dim): Tensor {
  return typeof x === 'number' || x.kind === 'sum' ? scalarOf(x, 'float64') : retype(x, 'float64');
}

/** Doubles, rounded as float32 arithmetic leaves them. */
export function inFloat32(x: Tensor): Tensor {
  return real(roundToFloat(x, 'float32'));
}

/** The size that a tensor of one whole number holds. */
export function sizeFrom(x: Tensor): Dim {
  return knownCells(x)?.[0] ?? D.size(define('int', dml`as.integer(${scalar(x)})`));
}

/** 0, 1, ... count - 1 as doubles, followed by `after` axes of size 1. */
export function steps(count: Dim, after = 0): Tensor {
  return reshape(real(range(count)), [count, ...Array.from({ length: after }, () => 1)]);
}

/** The taps around the coordinates `at`: `reach` on each side, under a kernel that is `1 / scale` times as wide. */
export function tapsAround(at: Tensor, kernel: Kernel, reach: Dim = kernel.radius, scale: Tensor | number = 1): Taps {
  const index = add(sub(steps(D.mul(reach, 2), at.dims.length), real(D.sub(reach, 1))), floor(at));
  return { index, weights: kernel.weight(mul(abs(sub(index, at)), scale)) };
}

/** Taps outside an axis read its nearest end. */
export function clamped({ index, weights }: Taps, length: Dim): Taps {
  return { index: clip(index, 0, real(D.sub(length, 1))), weights };
}

/** Taps outside an axis read zeros. */
export function zeroPadded({ index, weights }: Taps, length: Dim): Taps {
  return clamped({ index, weights: mul(weights, and(greaterOrEqual(index, 0), less(index, real(length)))) }, length);
}

/** Replaces an axis by the points of `taps`, which are a list. */
export function resample(x: Tensor, axis: number, taps: Taps): Tensor {
  const dims = x.dims.with(axis, taps.index.dims[1]);
  if (D.product(dims) === 0) return full(x.type, dims, 0);
  const [outer, length, inner] = around(x, axis).dims;
  const [index, weights] = [taps.index, taps.weights].map((part) => matrix(part, 1));
  if (inner === 1) return fromMatrix(x.type, dims, call('mix_columns', [matrix(x, axis), index, weights]), axis);
  const X = matrix(x, axis + 1);
  const Y =
    outer === 1 ? call('mix_rows', [X, index, weights]) : call('mix_in_groups', [X, index, weights, outer, length]);
  return fromMatrix(x.type, dims, Y, axis + 1);
}

/**
 * Reads [N, C, ...] at points, each in the image that `images` names and with taps for each spatial axis. These all
 * broadcast against each other. The result has the points' axes, and then the channels.
 */
export function sample(x: Tensor, images: Tensor, axes: readonly Taps[], combine: 'sum' | 'max' = 'sum'): Tensor {
  const points = broadcastDims(
    images.dims,
    ...axes.flatMap((taps) => [taps.index.dims.slice(1), taps.weights.dims.slice(1)]),
  );
  const dims = [...points, x.dims[1]];
  if (D.product(dims) === 0) return full(x.type, dims, 0);
  // The taps of each spatial axis get an axis of their own, ahead of the points.
  const apart = (part: Tensor, axis: number): Tensor =>
    reshape(part, [...axes.map((_, i) => (i === axis ? part.dims[0] : 1)), ...part.dims.slice(1)]);
  const index = axes.reduce(
    (place, taps, axis) => add(mul(place, real(x.dims[axis + 2])), apart(taps.index, axis)),
    withRank(real(images), points.length),
  );
  const weights = axes.map((taps, axis) => apart(taps.weights, axis)).reduce((a, b) => mul(a, b));
  const all = [...axes.map((taps) => taps.index.dims[0]), ...points];
  const operands = [index, weights].map((part) => matrix(expand(part, all), axes.length));
  const pixels = matrixOf(moveAxis(x, 1, x.dims.length - 1), D.product(x.dims.toSpliced(1, 1)), x.dims[1]);
  const Y = call(combine === 'sum' ? 'mix_rows' : 'largest_of_rows', [pixels, ...operands]);
  return fromMatrix(x.type, dims, Y, points.length);
}
