import * as D from '../dim.ts';
import * as R from '../rows.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Call } from './call.ts';
import { operator, unary } from './operator.ts';
import type { Family } from './operator.ts';
import { onCells } from './templated.ts';
import { spatialDims } from './window-attributes.ts';

function batchNormalization(node: Call): Tensor[] {
  const x = node.tensor(0);
  // With spatial=0, before opset 9, there are statistics for each cell of a sample and not for each channel.
  const shaped = (input: number): Tensor => {
    const values = node.tensor(input);
    const perCell = !node.flag('spatial', true) && !D.same(t.sizeOf(values), x.dims[1]);
    return t.reshape(values, perCell ? x.dims.slice(1) : [t.sizeOf(values), ...x.dims.slice(2).map(() => 1)]);
  };
  const [scale, bias, mean, variance] = [1, 2, 3, 4].map(shaped);
  const normalize = (center: Tensor, spread: Tensor): Tensor =>
    t.retype(onCells('BatchNormalization', node, [x, scale, bias, center, spread]), x.type);
  const isTraining = node.opset >= 14 ? node.flag('training_mode') : node.outputCount > 1 && !node.flag('is_test');
  if (!isTraining) return [normalize(mean, variance)];

  const axes = x.dims.flatMap((_, axis) => (axis === 0 || (axis > 1 && mean.dims[axis - 1] === 1) ? [axis] : []));
  const batchMean = t.reshape(t.mean(x, axes), mean.dims);
  const batchVariance = t.reshape(t.mean(t.pow(t.sub(x, batchMean), 2), axes), mean.dims);
  const momentum = node.float('momentum', 0.9);
  const running = (old: Tensor, now: Tensor): Tensor => t.add(t.mul(old, momentum), t.mul(now, 1 - momentum));
  const statistics = [running(mean, batchMean), running(variance, batchVariance), batchMean, batchVariance];
  return [normalize(batchMean, batchVariance), ...statistics.map((values) => t.reshape(values, node.tensor(3).dims))];
}

function localResponse(x: Tensor, node: Call): Tensor {
  const size = node.count('size');
  const [channels, cells] = [x.dims[1], D.product(spatialDims(x))];
  const squares = t.reshape(t.mul(x, x), [x.dims[0], 1, channels, cells]);
  const across = { kernel: size, stride: 1, dilation: 1, before: Math.floor((size - 1) / 2), count: channels };
  const windows = [across, { kernel: 1, stride: 1, dilation: 1, before: 0, count: cells }];
  const average = t.builtinAverage(squares, windows) ?? t.div(t.pool('sum', squares, windows), size);
  const base = t.add(t.mul(t.reshape(average, x.dims), node.float('alpha', 1e-4)), node.float('bias', 1));
  return t.div(x, t.pow(base, node.float('beta', 0.75)));
}

export const normalization: Family = {
  BatchNormalization: operator({ rows: R.batchNormalization, inputs: 5 }, batchNormalization),
  LRN: operator({ rows: R.byExample }, unary(localResponse)),
};
