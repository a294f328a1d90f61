// Operators that pool each region of interest into a fixed number of bins.
import { InputError } from '../../errors.ts';
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import * as R from '../rows.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Call } from './call.ts';
import { operator } from './operator.ts';
import type { Family } from './operator.ts';
import { unstack } from './sampling.ts';
import { perAxis } from './window-attributes.ts';

/** The columns of the boxes, each as [regions, 1]. */
export function boxColumns(node: Call, count: number): Tensor[] {
  const boxes = node.tensor(1, 2);
  t.check(D.equal(boxes.dims[1], count), `each region must have ${count} numbers`);
  return unstack(t.real(t.settle(boxes)), 1, count).map((column) => t.unsqueeze(column, 1));
}

/** The largest cell of a tensor of whole numbers, and at least 1. */
function mostOf(counts: Tensor): Dim {
  return D.max(t.sizeFrom(t.maximum(t.max(t.flatten(counts), [0]), 1)), 1);
}

/** Pools each region. `axes` has the taps, as [taps, regions, bins], of the rows and then of the columns. */
export function poolRegions(x: Tensor, images: Tensor, axes: readonly t.Taps[], combine: 'sum' | 'max'): Tensor {
  const taps = axes.map(({ index, weights }, axis) => ({
    index: t.unsqueeze(index, 3 - axis),
    weights: t.unsqueeze(weights, 3 - axis),
  }));
  return t.moveAxis(t.sample(x, t.reshape(images, [axes[0].index.dims[1], 1, 1]), taps, combine), 3, 1);
}

function roiAlign(node: Call): Tensor {
  const [x, images] = [node.tensor(0, 4), node.tensor(2, 1)];
  const [left, top, right, bottom] = boxColumns(node, 4);
  t.check(D.equal(images.dims[0], left.dims[0]), 'there must be one batch index for each region');
  const averages = node.choice('mode', ['avg', 'max'], 'avg') === 'avg';
  const centred =
    node.opset >= 16 &&
    node.choice('coordinate_transformation_mode', ['half_pixel', 'output_half_pixel'], 'half_pixel') === 'half_pixel';
  const [ratio, scale] = [node.int('sampling_ratio', 0), Math.fround(node.float('spatial_scale', 1))];
  // The last bit of a bin's size decides how many samples it gets.
  const round: t.Unary = ratio > 0 || x.type === 'float64' ? (value) => value : t.inFloat32;

  const along = (edges: readonly Tensor[], bins: number, length: Dim): t.Taps => {
    if (bins < 1) throw new InputError('output_height and output_width must be at least 1');
    const [start, end] = edges.map((edge) => round(t.sub(round(t.mul(edge, scale)), centred ? 0.5 : 0)));
    const extent = round(t.sub(end, start));
    const bin = round(t.div(centred ? extent : t.maximum(extent, 1), bins));
    const count = ratio > 0 ? t.real(ratio) : t.ceil(bin);
    const most = ratio > 0 ? ratio : mostOf(count);
    // A region that has fewer samples than the others repeats its last, which a mean then leaves out.
    const [sample, parts] = [t.steps(most, 2), t.maximum(count, 1)];
    const inBin = t.div(t.add(t.minimum(sample, t.sub(parts, 1)), 0.5), parts);
    const at = t.add(t.mul(t.add(inBin, t.steps(bins)), bin), start);
    const share = averages ? t.div(t.real(t.less(sample, count)), parts) : t.greater(count, 0);
    const inside = t.and(t.greaterOrEqual(at, -1), t.lessOrEqual(at, t.real(length)));
    const { index, weights } = t.clamped(t.tapsAround(t.clip(at, 0, t.real(D.sub(length, 1))), t.linearKernel), length);
    const dims = [D.mul(most, 2), ...at.dims.slice(1)];
    return { index: t.reshape(index, dims), weights: t.reshape(t.mul(weights, t.mul(t.real(inside), share)), dims) };
  };
  const rows = along([top, bottom], node.int('output_height', 1), x.dims[2]);
  const columns = along([left, right], node.int('output_width', 1), x.dims[3]);
  return poolRegions(x, images, [rows, columns], averages ? 'sum' : 'max');
}

function maxRoiPool(node: Call): Tensor {
  const x = node.tensor(0, 4);
  const [images, left, top, right, bottom] = boxColumns(node, 5);
  const scale = Math.fround(node.float('spatial_scale', 1));
  const along = (edges: readonly Tensor[], bins: number, length: Dim): t.Taps => {
    const [start, end] = edges.map((edge) => {
      const scaled = t.inFloat32(t.mul(edge, scale));
      return t.mul(t.sign(scaled), t.floor(t.add(t.abs(scaled), 0.5)));
    });
    const bin = t.inFloat32(t.div(t.maximum(t.add(t.sub(end, start), 1), 1), bins));
    const [first, after] = [t.floor, t.ceil].map((whole, side) =>
      t.clip(t.add(whole(t.inFloat32(t.mul(bin, t.add(t.steps(bins), side)))), start), 0, t.real(length)),
    );
    // A bin that is narrower than the others repeats its last cell, and an empty one gives 0.
    const index = t.minimum(t.add(t.steps(mostOf(t.sub(after, first)), 2), first), t.sub(after, 1));
    return t.clamped({ index, weights: t.unsqueeze(t.real(t.greater(after, first)), 0) }, length);
  };
  if (!node.has('pooled_shape')) throw new InputError('the attribute "pooled_shape" is missing');
  const [height, width] = perAxis(node, 'pooled_shape', 2, 1);
  return poolRegions(
    x,
    t.trunc(images),
    [along([top, bottom], height, x.dims[2]), along([left, right], width, x.dims[3])],
    'max',
  );
}

export const regions: Family = {
  RoiAlign: operator({ rows: R.mixes, inputs: 3 }, roiAlign),
  MaxRoiPool: operator({ rows: R.mixes, inputs: 2 }, maxRoiPool),
};
