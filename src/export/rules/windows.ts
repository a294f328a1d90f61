/** onnxruntime has no double Conv or AveragePool, so windows are gathered and then multiplied or reduced. */
import { ScriptError } from '../../errors.ts';
import type { Graph, Wire } from '../graph.ts';
import {
  allKnown,
  atLeast,
  countUp,
  minus,
  plus,
  quotient,
  reshape,
  sizeWire,
  times,
  vector,
  type Size,
} from '../sizes.ts';
import { matrixOf, matrixTerm, Refusal, requireAtMost, sizesOf, type Term, type Traced } from '../terms.ts';
import { reduce, reduceExtreme } from './aggregates.ts';
import type { Rule, Rules } from './rule.ts';

/** Along an axis of `size` there are `count` windows. Tap j of window i is at i * stride + j * dilation - before. */
export interface WindowAxis {
  readonly size: Size;
  readonly kernel: number;
  readonly stride: number;
  readonly dilation: number;
  readonly before: Size;
  readonly count: Size;
}

export function fixedSizes(g: Graph, term: Term, role: string): readonly number[] {
  const sizes = sizesOf(g, term);
  if (allKnown(sizes)) return sizes;
  throw new Refusal(`${role} must not depend on the inputs; --shape fixes a dimension`);
}

function total(g: Graph, axes: readonly WindowAxis[], field: keyof WindowAxis): Size {
  return times(g, ...axes.map((axis) => axis[field]));
}

function padding(g: Graph, axes: readonly WindowAxis[]): Size[] {
  const after = axes.map(({ size, kernel, stride, dilation, before, count }) => {
    requireAtMost(g, 1, count, 'the input is smaller than one window');
    const reach = plus(g, times(g, count, stride), (kernel - 1) * dilation + 1 - stride);
    return atLeast(g, minus(g, reach, plus(g, before, size)), 0);
  });
  return [...axes.map(({ before }) => before), ...after];
}

/** The planes of `x` as [plane, tap, window], without the last two being flattened. */
function patches(g: Graph, x: Traced, planes: Size, axes: readonly WindowAxis[], fill: number): Wire {
  const pads = padding(g, axes);
  let wire = reshape(g, x.wire, [planes, ...axes.map(({ size }) => size)]);
  if (pads.some((pad) => pad !== 0)) {
    wire = g.op('Pad', [wire, vector(g, pads), g.real(fill), g.integers(...axes.map((_, i) => i + 1))]);
  }
  axes.forEach(({ kernel, stride, dilation, count }, i) => {
    const taps = g.constant(
      'int64',
      [kernel, 1],
      Array.from({ length: kernel }, (_, j) => j * dilation),
    );
    const places = g.op('Add', [taps, g.op('Mul', [countUp(g, count), sizeWire(g, stride)])]);
    wire = g.op('Gather', [wire, places], { axis: 2 * i + 1 });
  });
  const perm = [0, ...axes.map((_, i) => 2 * i + 1), ...axes.map((_, i) => 2 * i + 2)];
  return g.op('Transpose', [wire], { perm });
}

/** The result has a row for each row of `x`. */
export function pool(g: Graph, x: Traced, channels: Size, axes: readonly WindowAxis[], kind: 'Max' | 'Sum'): Traced {
  const cells = patches(g, x, times(g, x.rows, channels), axes, kind === 'Max' ? -Infinity : 0);
  const taps = axes.map((_, i) => i + 1);
  const wire = kind === 'Max' ? reduceExtreme(g, kind, cells, taps) : reduce(g, kind, cells, taps);
  const cols = times(g, channels, total(g, axes, 'count'));
  return matrixTerm(reshape(g, wire, [x.rows, cols]), x.rows, cols);
}

export function convolve(g: Graph, x: Traced, filters: Traced, groups: number, axes: readonly WindowAxis[]): Traced {
  const field = (name: 'kernel' | 'stride' | 'dilation'): number[] => axes.map((axis) => axis[name]);
  const depth = quotient(g, filters.cols, Number(total(g, axes, 'kernel')));
  const channels = times(g, depth, groups);
  const [pads, windows] = [padding(g, axes), total(g, axes, 'count')];
  let wire: Wire;
  if (g.precision === 'float32' && allKnown(pads) && axes.every((axis) => fillsAxis(axis))) {
    const images = reshape(g, x.wire, [x.rows, channels, ...axes.map(({ size }) => size)]);
    const weights = reshape(g, filters.wire, [filters.rows, depth, ...field('kernel')]);
    wire = g.op('Conv', [images, weights], {
      group: groups,
      pads,
      strides: field('stride'),
      dilations: field('dilation'),
    });
  } else {
    const pointwise = axes.every((a) => a.kernel === 1 && a.stride === 1 && a.before === 0 && a.count === a.size);
    const cells = pointwise ? x.wire : patches(g, x, times(g, x.rows, channels), axes, 0);
    const weights = reshape(g, filters.wire, [groups, quotient(g, filters.rows, groups), filters.cols]);
    wire = g.op('MatMul', [weights, reshape(g, cells, [x.rows, groups, filters.cols, windows])]);
  }
  const cols = times(g, filters.rows, windows);
  return matrixTerm(reshape(g, wire, [x.rows, cols]), x.rows, cols);
}

/** Whether no further window fits, so that Conv, which takes all that do, takes `count`. */
function fillsAxis({ size, kernel, stride, dilation, before, count }: WindowAxis): boolean {
  return Number(count) * stride + (kernel - 1) * dilation >= Number(size) + Number(before);
}

function axesOf(g: Graph, shape: Term, kernel: readonly Size[], stride?: Term, pad?: Term): WindowAxis[] {
  const sizes = sizesOf(g, shape);
  const strides = stride === undefined ? [1, 1] : fixedSizes(g, stride, 'stride');
  const pads = pad === undefined ? [0, 0] : fixedSizes(g, pad, 'padding');
  if (!allKnown(kernel)) throw new Refusal('the size of a window must not depend on the inputs');
  if (sizes.length !== 4 || [kernel, strides, pads].some(({ length }) => length !== 2) || Math.min(...strides) < 1) {
    throw new ScriptError('a shape has 4 numbers; a window, its positive stride and its padding have 2');
  }
  return sizes.slice(2).map((size, i) => {
    const count = quotient(g, plus(g, size, 2 * pads[i] - kernel[i] + strides[i]), strides[i]);
    return { size, kernel: kernel[i], stride: strides[i], dilation: 1, before: pads[i], count };
  });
}

function pooling(kind: 'Max' | 'Sum'): Rule {
  return (g, input, stride, pad, shape, window) => {
    const axes = axesOf(g, shape, sizesOf(g, window), stride, pad);
    const y = pool(g, matrixOf(g, input), sizesOf(g, shape)[1], axes, kind);
    return kind === 'Max' ? y : { ...y, wire: g.op('Div', [y.wire, g.real(Number(total(g, axes, 'kernel')))]) };
  };
}

function byChannel(operator: string): Rule {
  return (g, input, bias) => {
    const [x, b] = [matrixOf(g, input), matrixOf(g, bias)];
    const planes = g.op('Reshape', [x.wire, vector(g, [x.rows, b.rows, -1])]);
    return { ...x, wire: reshape(g, g.op(operator, [planes, b.wire]), [x.rows, x.cols]) };
  };
}

export const windows: Rules = {
  conv2d: (g, input, filter, stride, pad, shape, filterShape) => {
    const axes = axesOf(g, shape, sizesOf(g, filterShape).slice(2), stride, pad);
    return convolve(g, matrixOf(g, input), matrixOf(g, filter), 1, axes);
  },
  max_pool: pooling('Max'),
  avg_pool: pooling('Sum'),
  bias_add: byChannel('Add'),
  bias_multiply: byChannel('Mul'),
};
