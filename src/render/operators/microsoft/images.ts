import * as D from '../../dim.ts';
import type { Dim } from '../../dim.ts';
import * as R from '../../rows.ts';
import * as t from '../../tensor/index.ts';
import type { Tensor } from '../../tensor/index.ts';
import type { Call } from '../call.ts';
import { jumps } from '../operator.ts';
import type { Family } from '../operator.ts';
import { boxColumns, poolRegions } from '../regions.ts';
import { strict } from './strict.ts';

/**
 * [regions, count] points from each start to its end, which are fractions of an axis. Every step is rounded, since the
 * last bit decides whether a point on the border is inside.
 */
function spreadPoints(start: Tensor, end: Tensor, count: Dim, length: Dim): Tensor {
  const scaled = (x: Tensor): Tensor => t.inFloat32(t.mul(x, t.real(D.sub(length, 1))));
  const [steps, last] = [t.withRank(t.steps(count), 2), t.real(D.sub(count, 1))];
  const stride = t.inFloat32(t.div(scaled(t.inFloat32(t.sub(end, start))), t.maximum(last, 1)));
  const spread = t.inFloat32(t.add(t.inFloat32(t.mul(stride, steps)), scaled(start)));
  // A single point lies in the middle.
  const final = t.where(t.greater(last, 0), end, t.div(t.inFloat32(t.add(start, end)), 2));
  return t.where(t.equal(steps, last), scaled(final), spread);
}

function cropAndResize(node: Call): Tensor {
  const [x, batchIndices] = [node.tensor(0, 4), node.tensor(2, 1)];
  const corners = boxColumns(node, 4);
  const regions = corners[0].dims[0];
  t.check(D.equal(batchIndices.dims[0], regions), 'there must be one batch index for each region');
  const size = t.integers(t.withLength(node.tensor(3), 2, 'crop_size')).map((count) => {
    t.check(D.less(0, count), 'crop_size must be at least 1');
    return D.asSize(count);
  });
  const isNearest = node.choice('mode', ['bilinear', 'nearest'], 'bilinear') === 'nearest';
  return t.unlessEmpty(x.type, [regions, x.dims[1], ...size], () => {
    const axes = size.map((count, axis) => {
      const length = x.dims[axis + 2];
      const points = spreadPoints(corners[axis], corners[axis + 2], count, length);
      const isInside = t.and(t.greaterOrEqual(points, 0), t.lessOrEqual(points, t.real(D.sub(length, 1))));
      const at = t.where(isInside, points, 0);
      const taps = isNearest
        ? { index: t.unsqueeze(t.floor(t.add(at, 0.5)), 0), weights: t.full('float64', [1, ...at.dims], 1) }
        : t.clamped(t.tapsAround(at, t.linearKernel), length);
      return { taps, isInside: t.reshape(isInside, [regions, 1, 1, 1].with(axis + 2, count)) };
    });
    const y = poolRegions(
      x,
      batchIndices,
      axes.map(({ taps }) => taps),
      'sum',
    );
    return t.where(t.and(axes[0].isInside, axes[1].isInside), y, node.float('extrapolation_value', 0));
  });
}

export const images: Family = {
  CropAndResize: jumps({ rows: R.mixes }, strict(4, ['mode', 'extrapolation_value'], cropAndResize)),
};
