/** Functions of the converter's tensor library that ONNX has an operator for. The others are exported as written. */
import type { UserFunction } from '../../dml/modules.ts';
import { implementations } from '../../tensor-library/manifest.ts';
import { isShipped } from '../../tensor-library/shipped.ts';
import type { Graph, Wire } from '../graph.ts';
import { reshape, sizeWire, times, vector, type Size } from '../sizes.ts';
import { matrixOf, matrixTerm, Refusal, sizesOf, wireOf, type Term, type Traced } from '../terms.ts';
import { attention, cachedAttention, extendCache, rotary } from './attention.ts';
import type { Rule, Rules } from './rule.ts';
import { convolve, fixedSizes, pool, type WindowAxis } from './windows.ts';

function windowAxes(g: Graph, [size, kernel, stride, dilation, before, count]: readonly Term[]): WindowAxis[] {
  const [sizes, pads, counts] = [size, before, count].map((term) => sizesOf(g, term));
  const [kernels, strides, dilations] = [kernel, stride, dilation].map((term) => fixedSizes(g, term, 'a window'));
  return sizes.map((each, i) => ({
    size: each,
    kernel: kernels[i],
    stride: strides[i],
    dilation: dilations[i],
    before: pads[i],
    count: counts[i],
  }));
}

function lastAxisInColumns(g: Graph, wire: Wire, dims: readonly Size[]): Traced {
  const [rows, cols] = [times(g, ...dims.slice(0, -1)), dims.at(-1)!];
  return matrixTerm(reshape(g, wire, [rows, cols]), rows, cols);
}

function take(axis: 0 | 1): Rule {
  return (g, target, index) => {
    const [x, { rows: count }] = [matrixOf(g, target), matrixOf(g, index)];
    const places = reshape(g, wireOf(g, index, 'int64'), [count]);
    // Gather would count a negative index from the end.
    const beyond = sizeWire(g, Number.MAX_SAFE_INTEGER);
    const checked = g.op('Where', [g.op('Less', [places, sizeWire(g, 0)]), beyond, places]);
    const wire = g.op('Gather', [x.wire, checked], { axis });
    return axis === 0 ? matrixTerm(wire, count, x.cols) : matrixTerm(wire, x.rows, count);
  };
}

const convolution: Rule = (g, x, filters, groups, ...window) => {
  const [count] = fixedSizes(g, { kind: 'items', items: [groups], names: [] }, 'the number of groups');
  return convolve(g, matrixOf(g, x), matrixOf(g, filters), count, windowAxes(g, window));
};

const RULES = implementations('exportRule', {
  attention,
  cached_attention: cachedAttention,
  extend_cache: extendCache,
  rotary,
  take_rows: take(0),
  take_columns: take(1),
  permute: (g, x, shape, axes) => {
    const dims = sizesOf(g, shape);
    const perm = fixedSizes(g, axes, 'the order of axes').map((axis) => axis - 1);
    const wire = g.op('Transpose', [reshape(g, wireOf(g, x), dims)], { perm });
    return lastAxisInColumns(
      g,
      wire,
      perm.map((axis) => dims[axis]),
    );
  },
  broadcast: (g, x, shape, target) => {
    const dims = sizesOf(g, target);
    return lastAxisInColumns(g, g.op('Expand', [reshape(g, wireOf(g, x), sizesOf(g, shape)), vector(g, dims)]), dims);
  },
  convolve: convolution,
  convolve_rows: convolution,
  pool_max: (g, x, ...window) => pool(g, matrixOf(g, x), 1, windowAxes(g, window), 'Max'),
  pool_sum: (g, x, ...window) => pool(g, matrixOf(g, x), 1, windowAxes(g, window), 'Sum'),
  round_float32: (g, target) => {
    const x = matrixOf(g, target);
    return { ...x, wire: g.cast(g.cast(x.wire, 'float32'), 'real') };
  },
  round_float: () => {
    throw new Refusal('this function rounds by way of doubles; leave out --float32');
  },
} satisfies Rules);

/** The rule for a function, if it has one and is the shipped one. */
export function libraryRule(g: Graph, user: UserFunction): Rule | undefined {
  const { name } = user.definition;
  // In doubles its body is right as it is.
  if (name === 'round_float' && g.precision !== 'float32') return undefined;
  const rule = RULES.get(name);
  return rule && isShipped(user) ? rule : undefined;
}
