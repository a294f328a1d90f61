import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import * as R from '../rows.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Call } from './call.ts';
import type { Derivative } from './derivatives.ts';
import { operator, unary } from './operator.ts';
import type { Family } from './operator.ts';
import { onRows, templateOf } from './templated.ts';
import { perAxis, spatialDims, windowsOf } from './window-attributes.ts';

type Windows = ReturnType<typeof windowsOf>;

function poolWindows(node: Call, x: Tensor): Windows {
  const size = spatialDims(x);
  return windowsOf(node, size, perAxis(node, 'kernel_shape', node.ints('kernel_shape').length, 1));
}

export function spatialAxes(x: Tensor): number[] {
  return spatialDims(x).map((_, axis) => axis + 2);
}

/** For each window, how many of its taps lie inside the input, or inside the input and its declared padding. */
function tapCounts(size: readonly Dim[], windows: Windows, withPadding: boolean): Tensor {
  const counts = windows.map(({ kernel, stride, dilation, before, after, count }, axis) => {
    const at = t.add(t.unsqueeze(t.mul(t.range(count), stride), 1), t.mul(t.range(kernel), dilation));
    const [first, end] = withPadding ? [0, D.add(before, size[axis], after)] : [before, D.add(before, size[axis])];
    const inside = t.and(t.greaterOrEqual(at, t.scalarOf(first)), t.less(at, t.scalarOf(end)));
    return t.reshape(t.sum(t.retype(inside, 'int64'), [1]), [count, ...size.slice(axis + 1).map(() => 1)]);
  });
  return counts.reduce((a, b) => t.mul(a, b));
}

export function averagePool(x: Tensor, node: Call): Tensor {
  const windows = poolWindows(node, x);
  const taps = t.scalarOf(D.product(windows.map((window) => window.kernel)));
  const withPadding = node.flag('count_include_pad');
  const isPadded = windows.some(({ before, after }) => before !== 0 || after !== 0);
  const use = templateOf(node, 'AveragePool', [x]);
  const average = t.builtinAverage(x, windows, use);
  if (!node.flag('ceil_mode') && (withPadding || !isPadded))
    return average ?? t.div(t.pool('sum', x, windows, use), taps);
  return t.div(
    average ? t.mul(average, taps) : t.pool('sum', x, windows, use),
    tapCounts(spatialDims(x), windows, withPadding),
  );
}

/** Where in all of `x` each window's first largest cell is. */
function largestPlaces(x: Tensor, largest: Tensor, windows: Windows, columnMajor: boolean): Tensor {
  const size = spatialDims(x);
  const [planes, cells] = [x.dims.slice(0, 2), size].map(D.product);
  const places = t.windowPlaces(size, windows);
  const taps = t.take(t.pad(t.reshape(x, [planes, cells]), 1, 0, 1), 1, places);
  const isLargest = t.or(t.equal(taps, t.reshape(largest, [planes, 1, places.dims[1]])), t.isNaN(taps));
  let first = t.min(t.where(isLargest, places, t.scalarOf(cells)), [1]);
  if (columnMajor) {
    const transposed = t.transpose(t.reshape(t.range(cells), size.toReversed()), size.map((_, axis) => axis).reverse());
    first = t.take(t.reshape(transposed, [cells]), 0, first);
  }
  return t.reshape(t.add(first, t.reshape(t.mul(t.range(planes), t.scalarOf(cells)), [planes, 1, 1])), largest.dims);
}

function lpNorm(node: Call, x: Tensor, total: (powers: Tensor) => Tensor): Tensor {
  const p = node.opset < 2 ? node.float('p', 2) : node.int('p', 2);
  return t.pow(total(t.pow(t.abs(x), p)), 1 / p);
}

const globalAveragePoolDerivative: Derivative = ({ x, g }) =>
  t.expand(t.div(g, t.scalarOf(D.product(spatialDims(x)), 'float64')), x.dims);

export const pooling: Family = {
  MaxPool: operator({ rows: R.maxPool }, (node) => {
    const x = node.tensor(0);
    const windows = poolWindows(node, x);
    const y = t.pool('max', x, windows, templateOf(node, 'MaxPool', [x]));
    return node.wants(1) ? [y, largestPlaces(x, y, windows, node.flag('storage_order'))] : y;
  }),
  AveragePool: operator({ rows: R.byExample }, unary(averagePool)),
  LpPool: operator(
    { rows: R.byExample },
    unary((x, node) => lpNorm(node, x, (powers) => t.pool('sum', powers, poolWindows(node, x)))),
  ),
  GlobalMaxPool: operator(
    { rows: R.byExample },
    unary((x, node) => onRows('GlobalMaxPool', node, x, spatialAxes(x), true)),
  ),
  GlobalAveragePool: operator(
    { rows: R.byExample, derivative: globalAveragePoolDerivative },
    unary((x, node) => onRows('GlobalAveragePool', node, x, spatialAxes(x), true)),
  ),
  GlobalLpPool: operator(
    { rows: R.byExample },
    unary((x, node) => lpNorm(node, x, (powers) => t.sum(powers, spatialAxes(x)))),
  ),
};
