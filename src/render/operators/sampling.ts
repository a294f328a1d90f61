// Operators that read an image at points which another tensor gives.
import { InputError } from '../../errors.ts';
import * as D from '../dim.ts';
import type { Dim } from '../dim.ts';
import * as R from '../rows.ts';
import * as t from '../tensor/index.ts';
import type { Tensor } from '../tensor/index.ts';
import type { Call } from './call.ts';
import { groupsOf } from './convolution.ts';
import { operator } from './operator.ts';
import type { Family } from './operator.ts';
import { shapeInput } from './shapes.ts';
import { spatialDims, windowsOf } from './window-attributes.ts';

/** The entries of one axis, each without that axis. */
export function unstack(x: Tensor, axis: number, count: number): Tensor[] {
  const rows = t.moveAxis(t.reshape(x, x.dims.with(axis, count)), axis, 0);
  return Array.from({ length: count }, (_, i) => t.entry(rows, i));
}

/** Taps outside an axis are mirrored back into it: at its outer edges, or at the centres of its end cells. */
function reflected({ index, weights }: t.Taps, length: Dim, atCentres: boolean): t.Taps {
  const period = D.max(D.mul(D.sub(length, Number(atCentres)), 2), 1);
  const phase = t.remainder(t.abs(atCentres ? index : t.add(index, t.less(index, 0))), t.real(period));
  return { index: t.minimum(phase, t.sub(t.real(D.sub(period, Number(!atCentres))), phase)), weights };
}

function gridTaps(node: Call, grid: Tensor, length: Dim): t.Taps {
  const [linear, cubic] = node.opset < 20 ? ['bilinear', 'bicubic'] : ['linear', 'cubic'];
  const mode = node.choice('mode', [linear, 'nearest', cubic], linear);
  const padding = node.choice('padding_mode', ['zeros', 'border', 'reflection'], 'zeros');
  const corners = node.flag('align_corners');
  const round: t.Unary = mode === 'nearest' && grid.type !== 'float64' ? t.inFloat32 : (x) => x;
  const doubled = round(t.mul(round(t.add(t.real(grid), 1)), t.real(D.sub(length, Number(corners)))));
  const exact = t.div(t.sub(doubled, Number(!corners)), 2);
  // Farther out than a kernel reaches nothing changes, and an infinite coordinate would give NaN.
  const at = padding === 'reflection' ? exact : t.clip(exact, -3, t.real(D.add(length, 2)));
  const taps =
    mode === 'nearest'
      ? { index: t.unsqueeze(t.round(at), 0), weights: t.full('float64', [1, ...at.dims], 1) }
      : t.tapsAround(at, mode === cubic ? t.cubicKernel(-0.75) : t.linearKernel);
  if (padding === 'reflection') return reflected(taps, length, corners);
  return (padding === 'zeros' ? t.zeroPadded : t.clamped)(taps, length);
}

function gridSample(node: Call): Tensor {
  const x = node.tensor(0);
  const size = spatialDims(x);
  const grid = node.tensor(1, x.dims.length);
  t.check(
    D.min(D.equal(grid.dims[0], x.dims[0]), D.equal(grid.dims[size.length + 1], size.length)),
    `the grid ${D.describe(grid.dims)} does not fit the input ${D.describe(x.dims)}`,
  );
  const [batch, shape] = [x.dims[0], grid.dims.slice(1, -1)];
  const [each, total] = [D.product(shape), D.product([batch, ...shape])];
  return t.unlessEmpty(x.type, [batch, x.dims[1], ...shape], () => {
    // A point's coordinates start with the last axis.
    const coordinates = unstack(t.reshape(grid, [total, size.length]), 1, size.length).toReversed();
    const taps = size.map((length, axis) => gridTaps(node, coordinates[axis], length));
    const sampled = t.sample(x, t.quotient(t.steps(total), t.real(each)), taps);
    const y = t.moveAxis(t.reshape(sampled, [batch, ...shape, x.dims[1]]), size.length + 1, 1);
    return t.isFloat(x.type) ? y : t.cast(t.real(y), x.type);
  });
}

function affineGrid(node: Call): Tensor {
  const size = shapeInput(node.tensor(1, 1)).slice(2);
  const [theta, rank] = [node.tensor(0, 3), size.length];
  const fits = D.min(D.equal(theta.dims[1], rank), D.equal(theta.dims[2], rank + 1));
  t.check(fits, `theta is ${D.describe(theta.dims)}, but size has ${rank} spatial axes`);
  const corners = Number(node.flag('align_corners'));
  const axes = size.map((length, axis) => {
    const fromCentre = t.sub(t.mul(t.steps(length, rank - axis - 1), 2), t.real(D.sub(length, 1)));
    return t.expand(t.div(fromCentre, t.real(D.max(D.sub(length, corners), 1))), size);
  });
  const points = t.reshape(t.stack([...axes.toReversed(), t.full('float64', size, 1)], 0), [rank + 1, D.product(size)]);
  const moved = t.matmul(t.reshape(theta, [theta.dims[0], rank, rank + 1]), points);
  return t.reshape(t.moveAxis(moved, 1, 2), [theta.dims[0], ...size, rank]);
}

/** For each cell of a grid, in row-major order, its coordinate on one axis times `step`. */
function coordinatesOn(grid: readonly Dim[], axis: number, step: number): Tensor {
  return t.flatten(t.expand(t.mul(t.steps(grid[axis], grid.length - axis - 1), step), grid));
}

function deformConv(node: Call): Tensor {
  const [x, filters, offsets] = [0, 1, 2].map((input) => node.tensor(input));
  const [bias, mask] = [node.optional(3), node.optional(4)];
  const [size, kernel] = [spatialDims(x), spatialDims(filters)];
  const windows = windowsOf(node, size, kernel);
  const counts = windows.map((window) => window.count);
  const [batch, channels] = x.dims;
  const sets = node.int('offset_group', 1);
  if (sets < 1) throw new InputError('offset_group must be at least 1');
  const depth = D.floorDiv(channels, sets);
  t.check(D.equal(D.mul(depth, sets), channels), `the channels do not split into ${sets} offset groups`);

  // Each offset group of each image is sampled as an image of its own.
  const points = [D.mul(batch, sets), D.product(kernel), D.product(counts)];
  const fitted = (given: Tensor, name: string, width: number): Tensor => {
    const dims = [batch, D.mul(points[1], sets * width), ...counts];
    const fits =
      given.dims.length === dims.length ? dims.map((dim, i) => D.equal(dim, given.dims[i])).reduce(D.min) : 0;
    t.check(fits, `the ${name} has the shape ${D.describe(given.dims)}, not ${D.describe(dims)}`);
    return t.reshape(t.real(given), points.toSpliced(2, 0, width));
  };
  const [moves, damping] = [fitted(offsets, 'offset', size.length), mask && fitted(mask, 'mask', 1)];
  return t.unlessEmpty(x.type, [batch, filters.dims[0], ...counts], () => {
    const shifts = unstack(moves, 2, size.length);
    const taps = windows.map(({ stride, dilation, before }, axis) => {
      const starts = t.sub(coordinatesOn(counts, axis, stride), t.real(before));
      const at = t.add(shifts[axis], t.add(t.unsqueeze(coordinatesOn(kernel, axis, dilation), 1), starts));
      return t.zeroPadded(t.tapsAround(at, t.linearKernel), size[axis]);
    });
    if (damping) taps[0] = { ...taps[0], weights: t.mul(taps[0].weights, t.reshape(damping, points)) };
    const sampled = t.sample(t.reshape(x, [points[0], depth, ...size]), t.steps(points[0], 2), taps);
    const cells = t.reshape(t.moveAxis(sampled, 3, 1), [batch, D.mul(channels, points[1]), points[2]]);
    const mixed = t.mixChannels(
      cells,
      t.reshape(filters, [filters.dims[0], D.product(filters.dims.slice(1))]),
      groupsOf(node),
    );
    const y = t.reshape(mixed, [batch, filters.dims[0], ...counts]);
    return t.addBias(y, bias);
  });
}

export const sampling: Family = {
  GridSample: operator(
    {
      rows: R.batched([0, 0]),
      inputs: 2,
      interpolates: true,
      rounding: (node) => (node.attributes.get('mode')?.value === 'nearest' ? 'jumps' : 'carries'),
    },
    gridSample,
  ),
  AffineGrid: operator({ rows: R.mixes, inputs: 2 }, affineGrid),
  DeformConv: operator({ rows: R.batched({ 0: 0, 2: 0, 4: 0 }), inputs: 5 }, deformConv),
};
